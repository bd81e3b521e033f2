import { REGISTERS } from "../../emulator/spec/registers";
import { InputError } from "../input";
import { suggestion } from "../suggest";
import { memoryPlace, namedPlace, type Place, type Radix, type Value } from "./places";
import type { Target } from "./target";

const TOKEN = /\s*(\$[\w.]*|0[xb]\w*|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|[a-z_][\w.]*|<<|>>|[<>=!]=|&&|\|\||\S)/giy;
const LONGEST_EXPRESSION = 1000;

/** C's binary operators, loosest first. */
const LEVELS = [
  ["||"],
  ["&&"],
  ["|"],
  ["^"],
  ["&"],
  ["==", "!="],
  ["<", "<=", ">", ">="],
  ["<<", ">>"],
  ["+", "-"],
  ["*", "/", "%"],
];

const constant = (value: Value, digits?: number): Place => ({ read: () => value, digits });
const truth = (holds: boolean): bigint => (holds ? 1n : 0n);

function integer(value: Value, operator: string): bigint {
  if (typeof value !== "bigint") throw new InputError(`${operator} needs whole numbers`);
  return value;
}

function apply(operator: string, a: Value, b: Value): Value {
  const [less, greater] = [a < b, a > b];
  const equal = a >= b && a <= b;
  const comparisons: Partial<Record<string, boolean>> = {
    "||": Boolean(a) || Boolean(b),
    "&&": Boolean(a) && Boolean(b),
    "==": equal,
    "!=": !equal,
    "<": less,
    "<=": less || equal,
    ">": greater,
    ">=": greater || equal,
  };
  const holds = comparisons[operator];
  if (holds !== undefined) return truth(holds);
  if ((typeof a === "number" || typeof b === "number") && "+-*/".includes(operator)) {
    const [x, y] = [Number(a), Number(b)];
    return [x + y, x - y, x * y, x / y]["+-*/".indexOf(operator)];
  }
  return BigInt.asIntN(64, applyToIntegers(operator, integer(a, operator), integer(b, operator)));
}

function applyToIntegers(operator: string, a: bigint, b: bigint): bigint {
  if (operator === "/" || operator === "%") {
    if (b === 0n) throw new InputError("division by zero");
    return operator === "/" ? a / b : a % b;
  }
  if (operator === "<<" || operator === ">>") {
    if (b < 0n || b > 63n) throw new InputError("a shift count must be from 0 to 63");
    return operator === "<<" ? a << b : a >> b;
  }
  return [a + b, a - b, a * b, a & b, a | b, a ^ b]["+-*&|^".indexOf(operator)];
}

/** Reads an expression and works it out as it goes. Nothing in it can change the chip or reach the host. */
class Evaluator {
  private readonly tokens: string[];

  constructor(
    private readonly target: Target,
    text: string,
  ) {
    if (text.length > LONGEST_EXPRESSION)
      throw new InputError(`an expression can have ${LONGEST_EXPRESSION} characters at most`);
    this.tokens = [...text.matchAll(TOKEN)].map((match) => match[1]).reverse();
  }

  whole(): Place {
    const place = this.binary(0);
    const extra = this.tokens.pop();
    if (extra !== undefined) throw new InputError(`unexpected "${extra}"`);
    return place;
  }

  private accept(choices: readonly string[]): string | undefined {
    return choices.includes(this.tokens.at(-1) ?? "") ? this.tokens.pop() : undefined;
  }

  private binary(level: number): Place {
    if (level === LEVELS.length) return this.unary();
    let left = this.binary(level + 1);
    for (let operator = this.accept(LEVELS[level]); operator; operator = this.accept(LEVELS[level])) {
      const right = this.binary(level + 1);
      const value = apply(operator, left.read(), right.read());
      // An address plus an offset is still shown as an address; a truth value is not.
      const keepsForm = value >= 0n && !/^(\|\||&&|[<>]=?|[=!]=)$/.test(operator);
      left = constant(value, keepsForm ? (left.digits ?? right.digits) : undefined);
    }
    return left;
  }

  private unary(): Place {
    const operator = this.accept(["-", "+", "~", "!", "*"]);
    if (!operator) return this.primary();
    const operand = this.unary();
    const value = operand.read();
    if (operator === "*") return memoryPlace(this.target.machine, Number(BigInt.asUintN(32, integer(value, "*"))));
    if (operator === "~") return constant(BigInt.asUintN(32, ~integer(value, "~")), 8);
    return constant(operator === "!" ? truth(!value) : operator === "-" ? -value : value);
  }

  private primary(): Place {
    const token = this.tokens.pop();
    if (token === undefined) throw new InputError("the expression ends too soon");
    if (token === "(") {
      const inner = this.binary(0);
      if (!this.accept([")"])) throw new InputError('a ")" is missing');
      return inner;
    }
    if (/^(0x[\da-f]+|0b[01]+|\d+)$/i.test(token)) return constant(BigInt(token), /^0x/i.test(token) ? 1 : undefined);
    if (!Number.isNaN(Number(token)) || token === "NaN") return constant(Number(token));
    if (token.startsWith("$")) return this.register(token.slice(1));
    if (!/^[a-z_]/i.test(token)) throw new InputError(`unexpected "${token}"`);
    return this.symbol(token);
  }

  private register(name: string): Place {
    const place = namedPlace(this.target.machine, name);
    if (place) return place;
    throw new InputError(
      `no register or field is named $${name}${suggestion(
        `$${name}`,
        REGISTERS.map((register) => `$${register.name}`),
      )}`,
    );
  }

  private symbol(name: string): Place {
    const symbol = this.target.symbols.named(name);
    if (symbol) return constant(BigInt(symbol.address), 8);
    const hint = namedPlace(this.target.machine, name) ? `; the register is $${name}` : "";
    throw new InputError(`no symbol is named ${name}${hint}`);
  }
}

export function evaluate(target: Target, text: string): Place {
  return new Evaluator(target, text).whole();
}

/** Splits a closing `,x` or `,d` from an expression. */
export function splitRadix(text: string): { expression: string; radix?: Radix } {
  const [, expression = text, letter] = /^(.*),\s*([xd])\s*$/is.exec(text) ?? ([] as undefined[]);
  return { expression, radix: letter === undefined ? undefined : letter.toLowerCase() === "x" ? "hex" : "decimal" };
}

/** Splits `place = value`. */
export function splitAssignment(text: string): [string, string] | undefined {
  const sign = /(?<![<>=!])=(?!=)/.exec(text);
  return sign ? [text.slice(0, sign.index), text.slice(sign.index + 1)] : undefined;
}

export function assign(target: Target, name: string, valueText: string): Place {
  const place = evaluate(target, name);
  if (!place.write) throw new InputError(`${name.trim()} cannot be written`);
  // An edit box starts with the old value, and a field's is followed by its meaning.
  place.write(evaluate(target, valueText.replace(/^(\s*\w+) \(.*\)\s*$/, "$1")).read());
  return place;
}
