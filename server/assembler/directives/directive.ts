// The `Directive` type, and parsers for the operands that many directives take.

import { fail } from "../problems";
import type { Statement } from "../syntax";
import { decodeLiteral, spanOf, type Token } from "../tokens";
import type { AssemblyUnit } from "../unit";

export interface DirectiveHelp {
  /** The operands, as hovers and signature help show them. */
  readonly usage: string;
  /** A description for hovers and completion. */
  readonly summary: string;
}

export interface Directive extends DirectiveHelp {
  /** The directive's name and its synonyms, each with its leading dot. */
  readonly names: readonly string[];
  readonly run: (unit: AssemblyUnit, statement: Statement) => void;
}

/** `names` are separated by spaces, and have no dots. Without `run`, the directive is accepted and ignored. */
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

/**
 * Parses a quoted file name. Escapes are not decoded, since a backslash is far more likely to be a Windows separator.
 */
export function parsePath(token: Token | undefined): string {
  return expectString(token).text.slice(1, -1).replaceAll("\\\\", "\\");
}
