// The `call` step, which runs one routine on a copy of the chip and tests what it did.
import { DEFAULT_CYCLE_LIMIT } from "../inspect/call/sandbox";
import { evaluate } from "../inspect/expression/evaluate";
import { applyBinary, cast, isTrue } from "../inspect/expression/operators";
import { equalsLiteral, isStringLiteral } from "../inspect/expression/strings";
import type { CallRequest } from "../inspect/routine/attempt";
import { type CallOrigin, callRoutine } from "../inspect/routine/call-routine";
import { formatUnset } from "../inspect/routine/report";
import { formatValueOrError } from "../inspect/values/format";
import type { Value } from "../inspect/values/value";
import type { Target } from "../launch/target";
import { expressionExpectation } from "./expectations";
import type { Scenario } from "./file";
import type { Step } from "./schema";

/** What the owner of a scenario gives its `call` steps. */
export interface CallHost {
  readonly origin: CallOrigin;
  /** Shows what a routine printed, and the notes on its call. */
  print(text: string): void;
}

/** Such a scenario never starts the firmware, and so needs no board. */
export const onlyCalls = ({ steps }: Scenario): boolean =>
  steps.every(({ call, at, after }) => call !== undefined && at === undefined && after === undefined);

function isEqual(target: Target, actual: Value, expected: Value): boolean {
  if (isStringLiteral(expected)) return equalsLiteral(target, actual, expected);
  // No `float` equals the `double` 0.1.
  return isTrue(
    applyBinary("==", actual, actual.type.kind === "float" ? cast(target, expected, actual.type) : expected),
  );
}

/** Returns why the step has failed, if it has. */
export function runCallStep(original: Target, host: CallHost, request: CallRequest, step: Step): string | undefined {
  const { returns, leaves = [], maxCycles = 0, allowUnset } = step;
  // A routine that is too slow runs on to its end if it can, so that the message can say how slow it is.
  const limit = Math.max(2 * maxCycles, DEFAULT_CYCLE_LIMIT);
  const { report, target, value } = callRoutine(original, host.origin, { ...request, maxCycles: limit });
  const { routine, cycles } = report;
  for (const text of [report.output, ...report.notes.map((note) => `${routine}: ${note}\n`)])
    if (text) host.print(text);
  const unset = formatUnset(report).join("\n");
  if (!value) return [report.message, unset].filter(Boolean).join("\n");
  if (unset && !allowUnset) return `${routine} read what was never set; set it, or add "allowUnset": true\n${unset}`;
  if (returns !== undefined && value.type.kind === "void")
    return `expected ${routine} to return ${returns}, but it is void`;
  if (returns !== undefined && !isEqual(target, value, evaluate({ target }, String(returns))))
    return `expected ${routine} to return ${returns}, but it returned ${formatValueOrError(target, value)}`;
  const unmet = leaves.map((condition) => expressionExpectation(target, condition)).find((each) => !each.isMet());
  if (unmet) return `expected ${unmet.description} after ${routine}, but ${unmet.describeActual()}`;
  if (maxCycles > 0 && cycles > maxCycles)
    return `expected ${routine} to take at most ${maxCycles} cycles, but it took ${cycles}, assuming ${report.timing}`;
  return undefined;
}
