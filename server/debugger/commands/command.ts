import { resolve } from "node:path";
import { evaluate } from "../../inspect/expression/evaluate";
import { requireInteger } from "../../inspect/expression/operators";
import type { LogicalFrame } from "../../inspect/stack/call-stack";
import { readScalar } from "../../inspect/values/value";
import type { Debugger } from "../debugger";

/** A text command, typed as `.name` in the Debug Console and as `monitor name` in GDB. */
export interface Command {
  /** Such as "FILE [ADDRESS]", where brackets mark an optional parameter. Also used to check the argument count. */
  readonly parameters: string;
  readonly summary: string;
  /** The rest of the line is the one argument, with its spaces and quotes. */
  readonly takesWholeLine?: boolean;
  /**
   * Returns the text to show to the user. `prefix` is what this front end's user types before a command's name, and
   * `frame` is the one that the user has selected.
   */
  run(backend: Debugger, args: string[], prefix: string, frame?: LogicalFrame): string;
  /** The choices for the first argument. */
  complete?(backend: Debugger): string[];
}

const ESCAPES: Partial<Record<string, string>> = { n: "\n", r: "\r", t: "\t" };

/** Splits a line at spaces. A word in double quotes may contain spaces and backslash escapes. */
export function splitWords(line: string): string[] {
  return [...line.matchAll(/"((?:[^"\\]|\\.)*)"|\S+/g)].map((match) => {
    const quoted = match.at(1);
    return quoted?.replace(/\\(.)/g, (_all, letter: string) => ESCAPES[letter] ?? letter) ?? match[0];
  });
}

export const evaluateInteger = (backend: Debugger, text: string): bigint =>
  requireInteger(readScalar(evaluate(backend.scope(), text)).value, "an address or a length");

/** Evaluates an argument as an unsigned 32-bit number. */
export const evaluateWord = (backend: Debugger, text: string): number =>
  Number(BigInt.asUintN(32, evaluateInteger(backend, text)));

export const resolvePath = (backend: Debugger, name: string): string => resolve(backend.options.cwd ?? ".", name);
