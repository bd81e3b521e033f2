// Parses operand expressions, and does their arithmetic. Names are left unbound: see evaluate.ts.

import { MODIFIER_OPERATORS, REFUSED_MODIFIERS } from "./modifiers";
import { fail } from "./problems";
import { decodeLiteral, type Span, spanOf, type Token } from "./tokens";

export type Expression =
  | bigint
  /**
   * A symbol, a register, `.` or a reference such as `1f`. `percent` means that it follows `%`, and so is a register.
   */
  | { readonly kind: "name"; readonly token: Token; readonly percent: boolean }
  | { readonly kind: "operation"; readonly operator: string; readonly operands: readonly Expression[] };

const precedenceTable = (...levels: string[]): ReadonlyMap<string, number> =>
  new Map(
    levels.flatMap((level, precedence) => level.split(" ").map((operator) => [operator, precedence + 1] as const)),
  );

/** Lowest precedence first. Unlike C, GNU as binds the bitwise operators more tightly than `+` and `-`. */
const GNU_PRECEDENCE = precedenceTable("||", "&&", "== != <> < > <= >=", "+ -", "| & ^ !", "* / % << >>");
const C_PRECEDENCE = precedenceTable("||", "&&", "|", "^", "&", "== != <>", "< > <= >=", "<< >>", "+ -", "* / %");

/** The relocation modifiers that can follow `@`, as in `symbol@ha`. */
export const RELOCATION_MODIFIERS = [
  ...new Set([...MODIFIER_OPERATORS.keys(), ...REFUSED_MODIFIERS.keys()].flatMap((name) => name.split("@"))),
];
/** Diab's and CodeWarrior's function-style spellings of `@l`, `@h` and `@ha`. */
const MODIFIER_FUNCTIONS = new Map(
  Object.entries({ "%lo": "l", "%hi": "h", "%hiadj": "ha", lo16: "l", hi16: "h", ha16: "ha" }),
);
const MAX_TOKENS = 1000;

const operation = (operator: string, ...operands: Expression[]): Expression => ({
  kind: "operation",
  operator,
  operands,
});

/** Parses an integer in C's notation, ignoring a `U` or `L` suffix. */
export function parseInteger(text: string): bigint | undefined {
  const digits = /^(0x[\da-f]+|0b[01]+|0[0-7]*|[1-9]\d*)(?:u?l{0,2}|ll?u)$/i.exec(text)?.[1];
  return digits ? BigInt(digits.replace(/^0(?=\d)/, "0o")) : undefined;
}

/** Parses an integer, or a reference to a label such as `1f` or `1$`. */
function parseNumber(token: Token): Expression {
  const number = parseInteger(token.text);
  if (number !== undefined) return BigInt.asIntN(64, number);
  if (/^\d+[bf$]$/.test(token.text)) return { kind: "name", token, percent: false };
  return fail(`${token.text} is not a number`, token);
}

/**
 * A precedence-climbing parser. `cSyntax` selects the rules of the vendors' assemblers over those of GNU as.
 */
class Parser {
  private at = 0;

  constructor(
    private readonly tokens: readonly Token[],
    private readonly cSyntax: boolean,
  ) {}

  parseAll(): Expression {
    const expression = this.parseWithModifier();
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

  /** Consumes the next token if it is `text`. */
  private accept(text: string): boolean {
    if (this.tokens.at(this.at)?.text !== text) return false;
    this.at++;
    return true;
  }

  private next(): Token {
    return this.tokens.at(this.at++) ?? fail("the expression is incomplete", spanOf(this.tokens));
  }

  /**
   * Parses `a ? b : c`, or an expression with an optional modifier, which covers the whole sum: `a@l+4` is `(a+4)@l`.
   */
  private parseWithModifier(): Expression {
    const left = this.parseBinary(1);
    if (this.cSyntax && this.accept("?")) {
      const whenTrue = this.parseWithModifier();
      if (!this.accept(":")) fail("this ? has no matching :", spanOf(this.tokens));
      return operation("?", left, whenTrue, this.parseWithModifier());
    }
    if (!this.accept("@")) return left;
    const first = this.next();
    let name = first.text.toLowerCase();
    while (this.accept("@")) name += `@${this.next().text.toLowerCase()}`;
    if (!MODIFIER_OPERATORS.has(name) && !REFUSED_MODIFIERS.has(name))
      fail(`@${name} is not a known modifier, such as @l, @h or @ha`, spanOf([first, this.tokens[this.at - 1]]));
    const continues = ["+", "-"].includes(this.tokens.at(this.at)?.text ?? "");
    const sum = continues ? operation("+", left, this.parseBinary(1)) : left;
    return (MODIFIER_OPERATORS.get(name) ?? [`@${name}`]).reduce((inner, operator) => operation(operator, inner), sum);
  }

  private parseBinary(minPrecedence: number): Expression {
    let left = this.parseUnary();
    for (;;) {
      const operator = this.tokens.at(this.at)?.text ?? "";
      const precedence = (this.cSyntax ? C_PRECEDENCE : GNU_PRECEDENCE).get(operator) ?? 0;
      if (precedence < minPrecedence) return left;
      this.at++;
      left = operation(operator, left, this.parseBinary(precedence + 1));
      // In GNU as, a true comparison is -1.
      if (!this.cSyntax && precedence === GNU_PRECEDENCE.get("==")) left = operation("-", 0n, left);
    }
  }

  private parseUnary(): Expression {
    const token = this.next();
    const { kind, text } = token;
    if (kind === "number") return parseNumber(token);
    if (kind === "character") return BigInt(decodeLiteral(token, "latin1")[0]);
    // Unary operators are rewritten as binary ones.
    if (text === "-" || text === "+") return operation(text, 0n, this.parseUnary());
    if (text === "~") return operation("^", -1n, this.parseUnary());
    if (text === "!") return operation("==", 0n, this.parseUnary());
    if (text === "(" || text === "[") return this.parseBracketed(token, text === "(" ? ")" : "]");
    const percent = text === "%";
    const name = percent ? this.next() : token;
    if (name.kind !== "name") fail(`expected a number or a name, not ${name.text}`, name);
    // `$FF` is Motorola's notation for a hexadecimal number.
    if (this.cSyntax && /^\$[\da-f]+$/i.test(name.text)) return BigInt(`0x${name.text.slice(1)}`);
    const modifier = MODIFIER_FUNCTIONS.get((percent ? "%" : "") + name.text.toLowerCase());
    if (modifier && this.accept("(")) return operation(`@${modifier}`, this.parseBracketed(name, ")"));
    // A call for thread-local storage names its variable in parentheses: `bl __tls_get_addr(x@tlsgd)`.
    if (name.text === "__tls_get_addr" && this.accept("(")) return this.parseBracketed(name, ")");
    return { kind: "name", token: name, percent };
  }

  private parseBracketed(opening: Span, closing: string): Expression {
    const inner = this.parseWithModifier();
    return this.accept(closing) ? inner : fail(`expected ${closing}`, this.tokens.at(this.at) ?? opening);
  }
}

/** `parseLine` caches statements between assemblies, so their token arrays make stable keys. */
const expressionCache = new WeakMap<readonly Token[], Expression>();

export function parseExpression(tokens: readonly Token[], cSyntax: boolean): Expression {
  let expression = expressionCache.get(tokens);
  if (expression !== undefined) return expression;
  if (tokens.length === 0) fail("an operand is missing");
  if (tokens.length > MAX_TOKENS) fail(`an expression can have ${MAX_TOKENS} tokens at most`, spanOf(tokens));
  expression = new Parser(tokens, cSyntax).parseAll();
  expressionCache.set(tokens, expression);
  return expression;
}

/** Applies an operator to numbers, in signed 64-bit arithmetic as GNU as does. */
export function calculate(operator: string, [a, b, c]: readonly bigint[]): bigint {
  if ((operator === "/" || operator === "%") && b === 0n) fail("division by zero");
  return BigInt.asIntN(64, BigInt(OPERATORS[operator](a, b, c)));
}

const isValidShift = (count: bigint): boolean => count >= 0n && count < 64n;

const OPERATORS: Record<string, (a: bigint, b: bigint, c: bigint) => bigint | boolean> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "%": (a, b) => a % b,
  "<<": (a, b) => isValidShift(b) && a << b,
  ">>": (a, b) => isValidShift(b) && BigInt.asUintN(64, a) >> b,
  "&": (a, b) => a & b,
  "|": (a, b) => a | b,
  "^": (a, b) => a ^ b,
  // GNU as's binary `!` is "or not".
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
  // "High adjusted": one more than `@h` if the lower half is negative when `addi` or a displacement sign-extends it.
  "@ha": (a) => ((a + 0x8000n) >> 16n) & 0xffffn,
};
