// The arithmetic of `#if`. It is C's, on 64 bits: unlike in the assembler's expressions, a value can be unsigned.
// It also takes the assembler's `$FF`, `[ ]`, `@l`, `@h` and `@ha`.

import { calculate, parseInteger } from "../expression";
import { fail } from "../problems";
import { decodeLiteral } from "../tokens";
import { isName } from "./pieces";

interface Value {
  readonly number: bigint;
  readonly unsigned: boolean;
}

const MAX_PIECES = 2000;
/** The binary operators, lowest precedence first. */
const LEVELS = ["||", "&&", "|", "^", "&", "== !=", "< > <= >=", "<< >>", "+ -", "* / %"].map((each) =>
  each.split(" "),
);

const OPERATORS: Record<string, (a: bigint, b: bigint) => bigint | boolean> = {
  "||": (a, b) => a !== 0n || b !== 0n,
  "&&": (a, b) => a !== 0n && b !== 0n,
  "|": (a, b) => a | b,
  "^": (a, b) => a ^ b,
  "&": (a, b) => a & b,
  "==": (a, b) => a === b,
  "!=": (a, b) => a !== b,
  "<": (a, b) => a < b,
  ">": (a, b) => a > b,
  "<=": (a, b) => a <= b,
  ">=": (a, b) => a >= b,
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  // A division by zero gets this far only in an operand that is not evaluated.
  "/": (a, b) => b && a / b,
  "%": (a, b) => b && a % b,
};

function valueOf(number: bigint | boolean, unsigned = false): Value {
  if (typeof number === "boolean") return { number: BigInt(number), unsigned: false };
  return { number: unsigned ? BigInt.asUintN(64, number) : BigInt.asIntN(64, number), unsigned };
}

function apply(operator: string, left: Value, right: Value): Value {
  if (operator === "<<" || operator === ">>") {
    // A negative count shifts the other way.
    const count = operator === "<<" ? right.number : -right.number;
    return valueOf(left.number << BigInt(Math.max(-64, Math.min(64, Number(count)))), left.unsigned);
  }
  const unsigned = left.unsigned || right.unsigned;
  const [a, b] = [left, right].map(({ number }) => valueOf(number, unsigned).number);
  return valueOf(OPERATORS[operator](a, b), unsigned);
}

function parseLiteral(text: string): Value {
  if (/^'.+'$/.test(text)) {
    const bytes = decodeLiteral({ kind: "character", text: text.replace("\\a", "\\7"), start: 0, end: 0 });
    const number = bytes.reduce((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
    // PowerPC's char is unsigned. Several characters make an int.
    return valueOf(BigInt.asIntN(32, number), bytes.length === 1);
  }
  const number = parseInteger(text.replace(/^\$/, "0x")) ?? fail(`expected an integer or a name, not ${text}`);
  return valueOf(number, /u/i.test(text) || number >> 63n === 1n);
}

/** Evaluates the pieces of a condition whose macros have been expanded. The names that remain are 0. */
export function evaluateIfExpression(pieces: readonly string[]): boolean {
  if (pieces.length > MAX_PIECES) fail(`a condition can have ${MAX_PIECES} tokens at most`);
  let at = 0;
  const accept = (text: string): boolean => pieces.at(at) === text && ++at > 0;

  // `isLive` is false in an operand that `&&`, `||` or `?:` skips.
  function parseUnary(isLive: boolean): Value {
    const text = pieces.at(at++) ?? fail("the expression is incomplete");
    if (text === "(" || text === "[") {
      const closing = text === "(" ? ")" : "]";
      const inner = parseList(isLive);
      return accept(closing) ? inner : fail(`expected ${closing}`);
    }
    if (!["+", "-", "~", "!"].includes(text)) return isName(text) ? valueOf(0n) : parseLiteral(text);
    const { number, unsigned } = parseUnary(isLive);
    return valueOf({ "-": -number, "~": ~number, "!": number === 0n }[text] ?? number, unsigned);
  }

  function parseBinary(minLevel: number, isLive: boolean): Value {
    for (let left = parseUnary(isLive); ;) {
      const operator = pieces.at(at) ?? "";
      const level = LEVELS.findIndex((operators) => operators.includes(operator));
      if (level < minLevel) return left;
      at++;
      const right = parseBinary(level + 1, isLive && operator !== (left.number === 0n ? "&&" : "||"));
      if (isLive && right.number === 0n && (operator === "/" || operator === "%")) fail("division by zero");
      left = apply(operator, left, right);
    }
  }

  function parseConditional(isLive: boolean): Value {
    const test = parseBinary(0, isLive);
    if (!accept("?")) return test;
    const isTrue = test.number !== 0n;
    const first = parseList(isLive && isTrue);
    if (!accept(":")) fail("this ? has no matching :");
    const second = parseConditional(isLive && !isTrue);
    return valueOf((isTrue ? first : second).number, first.unsigned || second.unsigned);
  }

  function parseList(isLive: boolean): Value {
    let value = parseConditional(isLive);
    while (accept(",")) value = parseConditional(isLive);
    if (!accept("@")) return value;
    const modifier = ["l", "h", "ha"].find(accept) ?? fail("expected @l, @h or @ha");
    return valueOf(calculate(`@${modifier}`, [value.number]));
  }

  const { number } = parseList(true);
  if (at < pieces.length) fail(`expected an operator before ${pieces[at]}`);
  return number !== 0n;
}
