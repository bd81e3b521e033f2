import { fail } from "../problems";
import type { Statement } from "../syntax";
import { decodeLiteral, spanOf, type Token } from "../tokens";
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

export function expectName(tokens: readonly Token[] = []): Token {
  return tokens.length === 1 && tokens[0].kind === "name" ? tokens[0] : fail("expected a name", spanOf(tokens));
}

export function expectString(token: Token | undefined): Token {
  if (token?.kind !== "string") fail("expected a string in double quotes", token);
  return /^"(?:[^"\\]|\\.)*"$/.test(token.text) ? token : fail("the string is not closed", token);
}

export function parseString(token: Token | undefined): string {
  return Buffer.from(decodeLiteral(expectString(token))).toString();
}

/** A backslash in a file's name is far more likely to be from Windows than an escape. */
export function parsePath(token: Token | undefined): string {
  return expectString(token).text.slice(1, -1).replaceAll("\\\\", "\\");
}
