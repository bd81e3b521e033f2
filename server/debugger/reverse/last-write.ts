// "Who Last Wrote This?" and the `who` command.
import { InputError } from "../../common/errors";
import { parseWord } from "../../common/parse-word";
import type { Moment } from "../../history/moment";
import { evaluate } from "../../inspect/expression/evaluate";
import type { EvaluationContext } from "../../inspect/expression/lookup";
import { dereference } from "../../inspect/expression/operators";
import { formatValueOrError } from "../../inspect/values/format";
import type { Value } from "../../inspect/values/value";
import { HitCounter } from "../breakpoints/conditions";
import { createWatchpoint, formatWatchpointId, isBareAddress, type Watchpoint } from "../breakpoints/watchpoints";
import type { ThreadPlan } from "../run-control";
import { describeWrite } from "./describe-write";
import type { Rewinder } from "./rewinder";

/** Returns undefined for a value that can change but cannot be watched, such as one in a CPU register. */
function tryCreateWatchpoint(value: Value, scope: EvaluationContext): Watchpoint | undefined {
  try {
    return createWatchpoint(value, scope);
  } catch (error) {
    if (error instanceof InputError && (value.storage.write || value.isOfDevice)) return undefined;
    throw error;
  }
}

/** Finds the start of the last instruction before `origin` that wrote to what `watchpoint` covers. */
function* findLastWrite(rewinder: Rewinder, origin: Moment, watchpoint: Watchpoint): ThreadPlan<Moment | undefined> {
  const request = { kind: "data", id: formatWatchpointId(watchpoint), access: "write" } as const;
  const breakpoint = { id: 0, request, watchpoint, hitCounter: new HitCounter(), locations: [] };
  const match = yield* rewinder.findLastMatch(origin, { onlyBreakpoints: [breakpoint] });
  return match && (yield* rewinder.findLastInstruction(match.moment));
}

/**
 * Goes back to the instruction that last wrote `expression` or, for a CPU register or a device, that last changed it.
 * This is not itself a generator, so that a bad expression throws at once, before the plan starts.
 */
export function goToLastWrite(rewinder: Rewinder, scope: EvaluationContext, expression: string): ThreadPlan {
  const result = evaluate(scope, expression);
  const isAddress = isBareAddress(result) || parseWord(expression) !== undefined;
  const value = isAddress ? dereference(scope.target, result) : result;
  if (value.isOfDevice && !value.register && value.storage.write)
    throw new InputError(`${expression} is an input, which no instruction writes; plot it to see its changes`);
  const watchpoint = tryCreateWatchpoint(value, scope);
  const readValue = (): string => value.storage.read(0, value.type.size).join();
  // Throws now if the value cannot be read.
  if (!watchpoint) readValue();
  const origin = rewinder.history.now;

  function* plan(): ThreadPlan {
    rewinder.setTitle(`Looking for the last write to ${expression}`);
    const presentText = formatValueOrError(scope.target, value);
    const moment = watchpoint
      ? yield* findLastWrite(rewinder, origin, watchpoint)
      : yield* rewinder.findLastInstruction(origin, readValue, value.isOfDevice);
    yield* rewinder.seek(moment ?? origin);
    const note = moment
      ? yield* describeWrite(rewinder, { name: expression, value }, { presentText, hasChanged: !watchpoint })
      : `No instruction in the history ${value.isOfDevice ? "changes" : "writes"} ${expression}`;
    return { kind: "step", note };
  }
  return plan();
}
