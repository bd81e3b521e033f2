import { fail } from "./problems";
import { decodeLiteral, type Span, spanOf, type Token } from "./tokens";

export type Expression =
  | bigint
  /** Also `.`, and `1f`. With `%` before it, it can only be a register. */
  | { readonly kind: "name"; readonly token: Token; readonly percent: boolean }
  | { readonly kind: "operation"; readonly operator: string; readonly operands: readonly Expression[] };

const ranks = (...levels: string[]): ReadonlyMap<string, number> =>
  new Map(levels.flatMap((level, rank) => level.split(" ").map((operator) => [operator, rank + 1] as const)));

/** From the loosest to the tightest. GNU as binds its bit operators more tightly than a sum; C does not. */
const GNU_RANKS = ranks("||", "&&", "== != <> < > <= >=", "+ -", "| & ^ !", "* / % << >>");
const C_RANKS = ranks("||", "&&", "|", "^", "&", "== != <>", "< > <= >=", "<< >>", "+ -", "* / %");

export const MODIFIERS = ["l", "h", "ha", "sdarel", "sda21", "got", "plt", "local"];
/** Diab's and CodeWarrior's ways to write three of them. */
const FUNCTIONS = new Map(Object.entries({ "%lo": "l", "%hi": "h", "%hiadj": "ha", lo16: "l", hi16: "h", ha16: "ha" }));
const LONGEST = 1000;

const operation = (operator: string, ...operands: Expression[]): Expression => ({
  kind: "operation",
  operator,
  operands,
});

function numberOf(token: Token): Expression {
  const digits = /^(0x[\da-f]+|0b[01]+|0[0-7]*|[1-9]\d*)(?:u?l{0,2}|ll?u)$/i.exec(token.text)?.[1];
  if (digits) return BigInt.asIntN(64, BigInt(digits.replace(/^0(?=\d)/, "0o")));
  if (/^\d+[bf$]$/.test(token.text)) return { kind: "name", token, percent: false };
  return fail(`${token.text} is not a number`, token);
}

class Parser {
  private at = 0;

  constructor(
    private readonly tokens: readonly Token[],
    private readonly cSyntax: boolean,
  ) {}

  whole(): Expression {
    const expression = this.modified();
    const extra = this.tokens.at(this.at);
    if (extra)
      fail(
        extra.kind === "punctuation"
          ? `unexpected ${extra.text}`
          : `expected an operator or a comma before ${extra.text}`,
        extra,
      );
    return expression;
  }

  private take(text: string): boolean {
    return this.tokens.at(this.at)?.text === text && ++this.at > 0;
  }

  private next(): Token {
    return this.tokens.at(this.at++) ?? fail("the expression is incomplete", spanOf(this.tokens));
  }

  /** A modifier covers the whole sum, whichever side of it a term stands on. */
  private modified(): Expression {
    const before = this.binary(1);
    if (this.cSyntax && this.take("?")) {
      const whenTrue = this.modified();
      if (!this.take(":")) fail("? has no :", spanOf(this.tokens));
      return operation("?", before, whenTrue, this.modified());
    }
    if (!this.take("@")) return before;
    const token = this.next();
    const name = token.text.toLowerCase();
    if (!MODIFIERS.includes(name)) fail(`@${token.text} is not known; there are @l, @h and @ha`, token);
    const continues = ["+", "-"].includes(this.tokens.at(this.at)?.text ?? "");
    return operation(`@${name}`, continues ? operation("+", before, this.binary(1)) : before);
  }

  private binary(least: number): Expression {
    let left = this.unary();
    for (;;) {
      const operator = this.tokens.at(this.at)?.text ?? "";
      const rank = (this.cSyntax ? C_RANKS : GNU_RANKS).get(operator) ?? 0;
      if (rank < least) return left;
      this.at++;
      left = operation(operator, left, this.binary(rank + 1));
      // GNU as has all ones for "true".
      if (!this.cSyntax && rank === GNU_RANKS.get("==")) left = operation("-", 0n, left);
    }
  }

  private unary(): Expression {
    const token = this.next();
    const { kind, text } = token;
    if (kind === "number") return numberOf(token);
    if (kind === "character") return BigInt(decodeLiteral(token, "latin1")[0]);
    if (text === "-" || text === "+") return operation(text, 0n, this.unary());
    if (text === "~") return operation("^", -1n, this.unary());
    if (text === "!") return operation("==", 0n, this.unary());
    if (text === "(" || text === "[") return this.bracketed(token, text === "(" ? ")" : "]");
    const percent = text === "%";
    const name = percent ? this.next() : token;
    if (name.kind !== "name") fail(`expected a number or a name, not ${name.text}`, name);
    if (this.cSyntax && /^\$[\da-f]+$/i.test(name.text)) return BigInt(`0x${name.text.slice(1)}`);
    const modifier = FUNCTIONS.get((percent ? "%" : "") + name.text.toLowerCase());
    if (modifier && this.take("(")) return operation(`@${modifier}`, this.bracketed(name, ")"));
    return { kind: "name", token: name, percent };
  }

  private bracketed(opening: Span, closing: string): Expression {
    const inner = this.modified();
    return this.take(closing) ? inner : fail(`expected ${closing}`, this.tokens.at(this.at) ?? opening);
  }
}

/** Statements are remembered from one assembly to the next, and their expressions with them. */
const parsed = new WeakMap<readonly Token[], Expression>();

export function parseExpression(tokens: readonly Token[], cSyntax: boolean): Expression {
  let expression = parsed.get(tokens);
  if (expression !== undefined) return expression;
  if (tokens.length === 0) fail("an operand is missing");
  if (tokens.length > LONGEST) fail(`an expression can have ${LONGEST} parts at most`, spanOf(tokens));
  expression = new Parser(tokens, cSyntax).whole();
  parsed.set(tokens, expression);
  return expression;
}

/** On 64 bits, as GNU as works. */
export function calculate(operator: string, [a, b, c]: readonly bigint[]): bigint {
  if ((operator === "/" || operator === "%") && b === 0n) fail("division by zero");
  return BigInt.asIntN(64, BigInt(OPERATORS[operator](a, b, c)));
}

const isShift = (count: bigint): boolean => count >= 0n && count < 64n;

const OPERATORS: Record<string, (a: bigint, b: bigint, c: bigint) => bigint | boolean> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "%": (a, b) => a % b,
  "<<": (a, b) => isShift(b) && a << b,
  ">>": (a, b) => isShift(b) && BigInt.asUintN(64, a) >> b,
  "&": (a, b) => a & b,
  "|": (a, b) => a | b,
  "^": (a, b) => a ^ b,
  "!": (a, b) => a | ~b,
  "==": (a, b) => a === b,
  "!=": (a, b) => a !== b,
  "<>": (a, b) => a !== b,
  "<": (a, b) => a < b,
  ">": (a, b) => a > b,
  "<=": (a, b) => a <= b,
  ">=": (a, b) => a >= b,
  "&&": (a, b) => a !== 0n && b !== 0n,
  "||": (a, b) => a !== 0n || b !== 0n,
  "?": (a, b, c) => (a !== 0n ? b : c),
  "@l": (a) => a & 0xffffn,
  "@h": (a) => (a >> 16n) & 0xffffn,
  "@ha": (a) => ((a + 0x8000n) >> 16n) & 0xffffn,
};
