import { resolve } from "node:path";
import { evaluate } from "../../inspect/expression/evaluate";
import { wholeNumber } from "../../inspect/expression/operators";
import { operandOf } from "../../inspect/values/value";
import type { Debugger } from "../debugger";

export interface Command {
  /** Those in square brackets may be left out. */
  readonly parameters: string;
  readonly summary: string;
  run(debug: Debugger, args: string[]): string;
}

export const countOf = (debug: Debugger, text: string): bigint =>
  wholeNumber(operandOf(evaluate(debug.scope(), text)).value, "an address or a length");
export const numberOf = (debug: Debugger, text: string): number => Number(BigInt.asUintN(32, countOf(debug, text)));
export const pathOf = (debug: Debugger, name: string): string => resolve(debug.options.cwd ?? ".", name);
