import { fail } from "../problems";
import type { Statement } from "../syntax";
import { bytesOf, spanOf, type Token } from "../tokens";
import type { AssemblyUnit } from "../unit";

export interface Directive {
  /** With their dots. They all mean the same. */
  readonly names: readonly string[];
  readonly usage: string;
  readonly summary: string;
  readonly run: (unit: AssemblyUnit, statement: Statement) => void;
}

export function directive(
  names: string,
  usage: string,
  summary: string,
  run: Directive["run"] = () => undefined,
): Directive {
  return { names: names.split(" ").map((name) => `.${name}`), usage, summary, run };
}

export function nameIn(tokens: readonly Token[] = []): Token {
  return tokens.length === 1 && tokens[0].kind === "name" ? tokens[0] : fail("expected a name", spanOf(tokens));
}

export function checkString(token: Token | undefined): Token {
  if (token?.kind !== "string") fail("expected a string in double quotes", token);
  return /^"(?:[^"\\]|\\.)*"$/.test(token.text) ? token : fail("the string is not closed", token);
}

export function stringIn(token: Token | undefined): string {
  return Buffer.from(bytesOf(checkString(token))).toString();
}

/** A backslash in a file's name is far more likely to be from Windows than an escape. */
export function pathIn(token: Token | undefined): string {
  return checkString(token).text.slice(1, -1).replaceAll("\\\\", "\\");
}

/** The constant in an operand that can be left out. */
export function optional(unit: AssemblyUnit, tokens: readonly Token[] | undefined): bigint | undefined {
  return tokens?.length ? unit.constant(tokens) : undefined;
}
