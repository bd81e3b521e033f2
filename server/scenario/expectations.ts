// Turns a scenario's `expect...` steps into conditions that `ScenarioRunner` can wait for.
import type { ResetSource } from "../../emulator/spec/reset-sources";
import { InputError } from "../common/errors";
import { evaluate } from "../inspect/expression/evaluate";
import { isTrue } from "../inspect/expression/operators";
import { formatValueOrError } from "../inspect/values/format";
import type { Target } from "../launch/target";
import type { Step } from "./schema";
import { valueExpectation } from "./value-expectation";

/** The output and the resets that have occurred, and that no step has matched yet. */
export interface UnmatchedEvents {
  output: string;
  readonly resets: { readonly source: ResetSource; readonly description: string }[];
}

/** A condition, and the two halves of its failure message: "expected DESCRIPTION, but at TIME ACTUAL". */
export interface Expectation {
  readonly description: string;
  /** True if nothing signals a change of the condition, so that it has to be polled. */
  readonly isPolled?: boolean;
  /** True for an event (output, a reset, an exit), which by default is waited for. A state is tested at once. */
  readonly isEvent?: boolean;
  /** Matching output or a reset consumes it, so that the next step cannot match it again. */
  isMet(): boolean;
  describeActual(): string;
  /** Calls `onChange` whenever a state may have changed. Returns the function that stops this. */
  watch?(onChange: () => void): () => void;
}

const MAX_OUTPUT_IN_MESSAGE = 400;

/** A variable or a register in an expression, with its members and subscripts: `$SCCR.MF`, `next->samples[2]`. */
const VARIABLE_REFERENCE = /(?<![\w'])(\$'([^'\\]|\\.)*'|[$A-Za-z_]\w*)((\.|->|::)\w+|\.'([^'\\]|\\.)*'|\[[^\][]*\])*/g;

/** Returns "x is 3". Returns "" for an expression that cannot be evaluated, or whose value is spelled like itself. */
function describeValue(target: Target, expression: string): string {
  try {
    const value = formatValueOrError(target, evaluate({ target }, expression));
    return value === expression ? "" : `${expression} is ${value}`;
  } catch (error) {
    if (error instanceof InputError) return "";
    throw error;
  }
}

export function expressionExpectation(target: Target, expression: string, equals?: number | string): Expectation {
  const condition = equals === undefined ? expression : `(${expression}) == (${equals})`;
  // That a condition is false says little, so the failure message gives the value of each variable in it.
  const variables = new Set(expression.match(VARIABLE_REFERENCE));
  const shownExpressions = equals === undefined && variables.size > 0 ? [...variables] : [expression];
  return {
    description: equals === undefined ? expression : `${expression} to equal ${equals}`,
    isPolled: true,
    isMet: () => isTrue(evaluate({ target }, condition)),
    describeActual() {
      const values = shownExpressions.map((shown) => describeValue(target, shown)).filter(Boolean);
      return values.join(", ") || "it is false";
    },
  };
}

function outputExpectation(unmatched: UnmatchedEvents, expected: string): Expectation {
  return {
    description: `the output ${JSON.stringify(expected)}`,
    isEvent: true,
    isMet() {
      const index = unmatched.output.indexOf(expected);
      if (index >= 0) {
        unmatched.output = unmatched.output.slice(index + expected.length);
        return true;
      }
      // Keep only the tail: enough for the start of a later match, and for the failure message.
      unmatched.output = unmatched.output.slice(-(MAX_OUTPUT_IN_MESSAGE + expected.length));
      return false;
    },
    describeActual: () =>
      unmatched.output
        ? `the firmware printed ${JSON.stringify(unmatched.output.slice(-MAX_OUTPUT_IN_MESSAGE))}`
        : "the firmware printed nothing more",
  };
}

/** Only the oldest unmatched reset can match, so resets must be expected in order. */
function resetExpectation({ resets }: UnmatchedEvents, source: ResetSource): Expectation {
  return {
    description: `a reset from the source "${source}"`,
    isEvent: true,
    isMet() {
      if (resets.at(0)?.source !== source) return false;
      resets.shift();
      return true;
    },
    describeActual: () => "there was none",
  };
}

/** Returns undefined for a step that expects nothing. */
export function createExpectation(step: Step, target: Target, unmatched: UnmatchedEvents): Expectation | undefined {
  const { machine } = target;
  const { expect, expectOutput, expectPin, expectValue, expectReset, expectExit, level } = step;
  if (expect !== undefined) return expressionExpectation(target, expect, step.equals);
  if (expectOutput !== undefined) return outputExpectation(unmatched, expectOutput);
  if (expectReset !== undefined) return resetExpectation(unmatched, expectReset);
  if (expectValue !== undefined) return valueExpectation(machine, expectValue, step);
  if (expectPin !== undefined)
    return {
      description: `${expectPin} to be ${level}`,
      isMet: () => machine.pins.level(expectPin) === level,
      describeActual: () => `it is ${machine.pins.level(expectPin)}`,
      watch: (onChange) => machine.pins.watch(expectPin, onChange),
    };
  if (expectExit !== undefined)
    return {
      description: `an exit with code ${expectExit}`,
      isEvent: true,
      isMet: () => machine.halted?.kind === "exit" && machine.halted.code === expectExit,
      describeActual: () => "there was none",
    };
  return undefined;
}
