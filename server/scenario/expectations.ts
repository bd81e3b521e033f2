import type { ResetSource } from "../../emulator/spec/reset-sources";
import { InputError } from "../common/errors";
import { evaluate } from "../inspect/expression/evaluate";
import { isTrue } from "../inspect/expression/operators";
import { safeTextOf } from "../inspect/values/format";
import type { Target } from "../launch/target";
import type { Step } from "./schema";

/** What the firmware has done, and no step has yet expected. */
export interface Observed {
  output: string;
  readonly resets: { readonly source: ResetSource; readonly text: string }[];
}

export interface Expectation {
  readonly text: string;
  /** Nothing tells when it changes, so it has to be looked at again and again. */
  readonly isPolled?: boolean;
  /** It is something that happens, and not something that is. */
  readonly isEvent?: boolean;
  /** An event that it finds is used up. */
  isMet(): boolean;
  /** What is so in its place. */
  found(): string;
}

const SHOWN_OUTPUT = 400;

function ofExpression(target: Target, expression: string, equals?: number | string): Expectation {
  const test = equals === undefined ? expression : `(${expression}) == (${equals})`;
  const valueOf = (text: string): string => {
    try {
      const value = safeTextOf(target, evaluate({ target }, text));
      return value === text ? "" : `${text} is ${value}`;
    } catch (error) {
      if (error instanceof InputError) return "";
      throw error;
    }
  };
  const names = new Set(expression.match(/(?<![\w'])[$A-Za-z_]\w*((\.|->|::)\w+|\[[^\][]*\])*/g));
  const parts = equals === undefined && names.size > 0 ? [...names] : [expression];
  return {
    text: equals === undefined ? expression : `${expression} to equal ${equals}`,
    isPolled: true,
    isMet: () => isTrue(evaluate({ target }, test)),
    found: () => parts.map(valueOf).filter(Boolean).join(", ") || "it is false",
  };
}

function ofOutput(observed: Observed, wanted: string): Expectation {
  return {
    text: `the output ${JSON.stringify(wanted)}`,
    isEvent: true,
    isMet() {
      const at = observed.output.indexOf(wanted);
      // What cannot be the start of a match is kept only to be shown.
      observed.output = observed.output.slice(at < 0 ? -(SHOWN_OUTPUT + wanted.length) : at + wanted.length);
      return at >= 0;
    },
    found: () =>
      observed.output
        ? `the firmware printed ${JSON.stringify(observed.output.slice(-SHOWN_OUTPUT))}`
        : "the firmware printed nothing more",
  };
}

export function expectationOf(step: Step, target: Target, observed: Observed): Expectation | undefined {
  const { machine } = target;
  const { expect, expectOutput, expectPin, expectReset, expectExit, level } = step;
  if (expect !== undefined) return ofExpression(target, expect, step.equals);
  if (expectOutput !== undefined) return ofOutput(observed, expectOutput);
  if (expectPin !== undefined) {
    const isMet = (): boolean => machine.pins.level(expectPin) === level;
    return { text: `${expectPin} to be ${level}`, isMet, found: () => `it is ${machine.pins.level(expectPin)}` };
  }
  if (expectReset !== undefined) {
    const isMet = (): boolean => observed.resets.at(0)?.source === expectReset && !!observed.resets.shift();
    return { text: `a reset from the source "${expectReset}"`, isEvent: true, isMet, found: () => "there was none" };
  }
  if (expectExit === undefined) return undefined;
  const isMet = (): boolean => machine.halted?.kind === "exit" && machine.halted.code === expectExit;
  return { text: `an exit with code ${expectExit}`, isEvent: true, isMet, found: () => "there was none" };
}
