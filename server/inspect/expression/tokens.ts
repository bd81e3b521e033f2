import { InputError } from "../../common/errors";
import { CHAR, DOUBLE, FLOAT, INT, LONG_LONG, UNSIGNED, UNSIGNED_LONG_LONG } from "../../program/types";
import { scalarValue, type Value } from "../values/value";

const TOKEN =
  /\s*(\$[\w.]*|0[xb]\w*|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?\w*|[a-z_][\w$]*|'(?:[^'\\]|\\.)*'|::|->|(?:<<|>>|[-+*/%&|^<>=!])=|<<|>>|&&|\|\||\S)/giy;
const LONGEST_EXPRESSION = 1000;
const ESCAPES: Partial<Record<string, number>> = { n: 10, t: 9, r: 13, a: 7, b: 8, f: 12, v: 11 };

export const isName = (token = ""): boolean => /^[a-z_]/i.test(token);

export class Tokens {
  position = 0;
  private readonly tokens: string[];

  constructor(text: string) {
    if (text.length > LONGEST_EXPRESSION)
      throw new InputError(`an expression can have ${LONGEST_EXPRESSION} characters at most`);
    this.tokens = [...text.matchAll(TOKEN)].map((match) => match[1]);
  }

  peek(ahead = 0): string | undefined {
    return this.tokens.at(this.position + ahead);
  }

  next(): string {
    const token = this.tokens.at(this.position++);
    if (token === undefined) throw new InputError("the expression ends too soon");
    return token;
  }

  accept(...choices: string[]): string | undefined {
    return choices.includes(this.peek() ?? "") ? this.next() : undefined;
  }

  expect(token: string): void {
    if (!this.accept(token)) throw new InputError(`a "${token}" is missing`);
  }

  since(start: number): string {
    return this.tokens.slice(start, this.position).join("");
  }
}

function character(text: string): number | undefined {
  const [, digits, other] = (/^\\(?:(x[\da-f]{1,2}|[0-7]{1,3})|(.))$/i.exec(text) ?? []) as (string | undefined)[];
  if (digits) return Number(digits.startsWith("x") ? `0${digits}` : `0o${digits}`);
  return other ? (ESCAPES[other] ?? other.charCodeAt(0)) : text.length === 1 ? text.charCodeAt(0) : undefined;
}

/** A number or a character, with the type that C gives it. */
export function literal(token: string): Value | undefined {
  const code = token.startsWith("'") ? character(token.slice(1, -1)) : undefined;
  if (code !== undefined) return scalarValue(BigInt(code), CHAR);
  if (token === "true" || token === "false")
    return scalarValue(BigInt(token === "true"), { ...CHAR, prefix: "bool", shownAs: "truth" });
  if (token === "NULL" || token === "nullptr") return scalarValue(0n, INT);
  const whole = /^(0x[\da-f]+|0b[01]+|0[0-7]*|[1-9]\d*)([ul]*)$/i.exec(token);
  if (whole) {
    const value = BigInt(whole[1].replace(/^0(?=\d)/, "0o"));
    const [isUnsigned, isLong] = [/u/i.test(whole[2]), /ll/i.test(whole[2])];
    const type = [
      ...(isLong || isUnsigned ? [] : [INT]),
      ...(!isLong && (isUnsigned || token.startsWith("0")) ? [UNSIGNED] : []),
      ...(isUnsigned ? [] : [LONG_LONG]),
      UNSIGNED_LONG_LONG,
    ].find(({ size, signed }) => value < 2n ** BigInt(8 * size - Number(signed)));
    if (!type) throw new InputError(`${token} does not fit 64 bits`);
    return scalarValue(value, type, /^0x/i.test(token) ? 1 : undefined);
  }
  const value = /^\d*(\.|\de)|^Infinity$/i.test(token) ? Number(token.replace(/[fl]$/i, "")) : NaN;
  return !Number.isNaN(value) || token === "NaN" ? scalarValue(value, /f$/i.test(token) ? FLOAT : DOUBLE) : undefined;
}
