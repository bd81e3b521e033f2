// The lexer for expressions, and the values of literals.
import { InputError } from "../../common/errors";
import {
  CHAR,
  DOUBLE,
  FLOAT,
  INT,
  type IntegerType,
  LONG_LONG,
  UNSIGNED,
  UNSIGNED_LONG_LONG,
} from "../../program/types";
import { scalarValue, type Value } from "../values/value";

/** Tried in order. A number takes any letters that follow it, so that a bad suffix makes one bad token. */
const TOKEN_PATTERNS = [
  /\$(?:[\w.]|(?<=[$.])'(?:[^'\\]|\\.)*')*/, // a register, perhaps with a field; a device's names may be in quotes
  /0[xb]\w*/, // a hex or binary number
  /(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?\w*/, // a decimal, octal or floating-point number
  /[a-z_][\w$]*/, // an identifier
  /'(?:[^'\\]|\\.)*'/, // a character, or a quoted name
  /"(?:[^"\\]|\\.)*"/, // a string
  /::|->|(?:<<|>>|[-+*/%&|^<>=!])=|<<|>>|&&|\|\|/, // an operator of several characters
  /\S/,
];
const anyToken = (patterns: RegExp[]): RegExp =>
  new RegExp(`\\s*(${patterns.map(({ source }) => source).join("|")})`, "giy");
const TOKEN = anyToken(TOKEN_PATTERNS);
/** `++` and `--` are tokens here, so that the parser refuses a macro's `++count` and does not read it as `+(+count)`. */
const MACRO_BODY_TOKEN = anyToken([/##|\+\+|--/, ...TOKEN_PATTERNS]);

/** This also bounds the parser's recursion. */
const MAX_EXPRESSION_LENGTH = 1000;
const ESCAPE_CODES: Partial<Record<string, number>> = { n: 10, t: 9, r: 13, a: 7, b: 8, f: 12, v: 11, e: 27 };

export const isIdentifier = (token = ""): boolean => /^[a-z_]/i.test(token);

export interface Token {
  readonly text: string;
  readonly hasSpaceBefore: boolean;
}

const scan = (text: string, pattern: RegExp): Token[] =>
  [...text.matchAll(pattern)].map((match) => ({ text: match[1], hasSpaceBefore: match[0] !== match[1] }));

export function tokenize(text: string): Token[] {
  if (text.length > MAX_EXPRESSION_LENGTH)
    throw new InputError(`an expression can have ${MAX_EXPRESSION_LENGTH} characters at most`);
  return scan(text, TOKEN);
}

export const tokenizeMacroBody = (text: string): Token[] => scan(text, MACRO_BODY_TOKEN);

/** Rewrites each token of a text, and keeps the spaces. `previous` is the token before, as it was written. */
export function replaceTokens(text: string, replace: (token: string, previous?: string) => string): string {
  return scan(text, TOKEN)
    .map(
      (token, i, all) => (token.hasSpaceBefore ? " " : "") + replace(token.text, i > 0 ? all[i - 1].text : undefined),
    )
    .join("");
}

export class TokenStream {
  /** The index of the next token. A parser backtracks by setting it. */
  position = 0;
  private readonly tokens: string[];

  /** Takes an expression, or its tokens. */
  constructor(source: string | string[]) {
    this.tokens = typeof source === "string" ? tokenize(source).map(({ text }) => text) : source;
  }

  peek(ahead = 0): string | undefined {
    return this.tokens.at(this.position + ahead);
  }

  next(): string {
    const token = this.tokens.at(this.position++);
    if (token === undefined) throw new InputError("the expression ends too soon");
    return token;
  }

  /** Consumes and returns the next token only if it is one of `choices`. */
  accept(...choices: string[]): string | undefined {
    return choices.includes(this.peek() ?? "") ? this.next() : undefined;
  }

  expect(token: string): void {
    if (!this.accept(token)) throw new InputError(`a "${token}" is missing`);
  }

  /** The tokens that have been consumed since an earlier `position`, joined without spaces. */
  textSince(start: number): string {
    return this.tokens.slice(start, this.position).join("");
  }
}

/** The code of the text between single quotes. Undefined if that is not one character or one escape sequence. */
function parseCharacter(text: string): number | undefined {
  const numericEscape = /^\\(x[\da-fA-F]{1,2}|[0-7]{1,3})$/.exec(text)?.[1];
  if (numericEscape) return Number(numericEscape.startsWith("x") ? `0${numericEscape}` : `0o${numericEscape}`);
  const escaped = /^\\(.)$/.exec(text)?.[1];
  if (escaped) return ESCAPE_CODES[escaped] ?? escaped.charCodeAt(0);
  return text.length === 1 ? text.charCodeAt(0) : undefined;
}

export const isString = (token = ""): boolean => token.length > 1 && token.startsWith('"');

/** The bytes of a string literal in UTF-8, without the NUL at its end. */
export function parseString(token: string): Uint8Array {
  const pieces = token.slice(1, -1).match(/\\(?:x[\da-fA-F]{1,2}|[0-7]{1,3}|.)|[^\\]+/gs) ?? [];
  return Buffer.concat(
    pieces.map((piece) => (piece.startsWith("\\") ? Buffer.of(parseCharacter(piece) ?? 0) : Buffer.from(piece))),
  );
}

/** The types that an integer literal may have, in C's order of preference. `long` is no wider than `int` here. */
function candidateTypes(suffix: string, isDecimal: boolean): IntegerType[] {
  const isLongLong = /ll/i.test(suffix);
  if (/u/i.test(suffix)) return isLongLong ? [UNSIGNED_LONG_LONG] : [UNSIGNED, UNSIGNED_LONG_LONG];
  if (isLongLong) return [LONG_LONG, UNSIGNED_LONG_LONG];
  return isDecimal ? [INT, LONG_LONG, UNSIGNED_LONG_LONG] : [INT, UNSIGNED, LONG_LONG, UNSIGNED_LONG_LONG];
}

function parseInteger(token: string): Value | undefined {
  const match = /^(0x[\da-f]+|0b[01]+|0[0-7]*|[1-9]\d*)([ul]*)$/i.exec(token);
  if (!match) return undefined;
  const [, digits, suffix] = match;
  const value = BigInt(digits.replace(/^0(?=\d)/, "0o"));
  const type = candidateTypes(suffix, !digits.startsWith("0")).find(
    ({ size, signed }) => value < 2n ** BigInt(8 * size - Number(signed)),
  );
  if (!type) throw new InputError(`${token} does not fit 64 bits`);
  // A number that is written in hex is shown in hex, without padding.
  return scalarValue(value, type, /^0x/i.test(token) ? 1 : undefined);
}

/** `Infinity` and `NaN` are accepted because that is how such values are shown. */
function parseFloatingPoint(token: string): Value | undefined {
  const value = /^\d*(\.|\de)|^Infinity$/i.test(token) ? Number(token.replace(/[fl]$/i, "")) : NaN;
  if (Number.isNaN(value) && token !== "NaN") return undefined;
  return scalarValue(value, /f$/i.test(token) ? FLOAT : DOUBLE);
}

/** The value of a literal, with the type that C or C++ gives it. Undefined if the token is not a literal. */
export function parseLiteral(token: string): Value | undefined {
  const code = token.startsWith("'") ? parseCharacter(token.slice(1, -1)) : undefined;
  if (code !== undefined) return { ...scalarValue(BigInt(code), CHAR), sizeIn: { c: 4, cpp: 1 } };
  if (token === "true" || token === "false")
    return scalarValue(BigInt(token === "true"), { ...CHAR, prefix: "bool", shownAs: "boolean" });
  if (token === "NULL" || token === "nullptr") return scalarValue(0n, INT);
  return parseInteger(token) ?? parseFloatingPoint(token);
}
