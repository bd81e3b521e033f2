import { InputError } from "../../common/errors";
import { suggestion } from "../../common/suggest";
import { arrayOf, typeName, UNSIGNED } from "../../program/types";
import type { Radix } from "../values/format";
import {
  memberNamed,
  namedMembers,
  neighbour,
  operandOf,
  referent,
  scalarValue,
  store,
  type Value,
} from "../values/value";
import { registerNamed, type Scope, valueNamed } from "./lookup";
import { binary, cast, dereference, isTrue, truth, unary, wholeNumber } from "./operators";
import { isName, literal, Tokens } from "./tokens";
import { readBracketedType, readName } from "./type-names";

/** Works out a part of an expression. `&&`, `||` and `?:` leave some parts alone. */
type Node = () => Value;

/** C's binary operators, loosest first, and GDB's `@`, which makes an array of so many from one. */
const LEVELS = ["||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "@", "+ -", "* / %"].map((level) =>
  level.split(" "),
);
const ASSIGNMENTS = "= += -= *= /= %= &= |= ^= <<= >>=".split(" ");

/** Reads an expression. Nothing in one can run code, on the chip or on the host. */
class Parser {
  private readonly tokens: Tokens;

  constructor(
    private readonly scope: Scope,
    text: string,
  ) {
    this.tokens = new Tokens(text);
  }

  whole(): Node {
    const node = this.assignment();
    const extra = this.tokens.peek();
    if (extra !== undefined) throw new InputError(`unexpected "${extra}"`);
    return node;
  }

  private assignment(): Node {
    const { tokens, scope } = this;
    const start = tokens.position;
    const left = this.conditional();
    const name = tokens.since(start);
    const operator = scope.mayAssign && tokens.accept(...ASSIGNMENTS);
    if (!operator) return left;
    const right = this.assignment();
    return () => {
      const place = left();
      store(place, operator === "=" ? right() : binary(operator.slice(0, -1), place, right()), name);
      return place;
    };
  }

  private conditional(): Node {
    const condition = this.binary(0);
    if (!this.tokens.accept("?")) return condition;
    const yes = this.assignment();
    this.tokens.expect(":");
    const no = this.conditional();
    return () => (isTrue(condition()) ? yes() : no());
  }

  private binary(level: number): Node {
    if (level === LEVELS.length) return this.unary();
    let node = this.binary(level + 1);
    for (;;) {
      const operator = this.tokens.accept(...LEVELS[level]);
      if (!operator) return node;
      const [left, right] = [node, this.binary(level + 1)];
      if (operator === "&&") node = () => truth(isTrue(left()) && isTrue(right()));
      else if (operator === "||") node = () => truth(isTrue(left()) || isTrue(right()));
      else if (operator === "@") node = () => repeated(left(), right());
      else node = () => binary(operator, left(), right());
    }
  }

  private unary(): Node {
    const { tokens, scope } = this;
    if (tokens.accept("sizeof")) {
      const type = readBracketedType(tokens, scope);
      const operand = type ? () => ({ type }) : this.unary();
      return () => scalarValue(BigInt(operand().type.size), UNSIGNED);
    }
    const operator = tokens.accept("-", "+", "~", "!", "*", "&");
    const type = operator ? undefined : readBracketedType(tokens, scope);
    if (!operator && !type) return this.postfix();
    const operand = this.unary();
    return () => (type ? cast(scope.target, operand(), type) : unary(scope.target, operator ?? "", operand()));
  }

  private postfix(): Node {
    const { tokens } = this;
    const { target } = this.scope;
    let node = this.primary();
    for (;;) {
      const [outer, operator] = [node, tokens.accept(".", "->", "[", "(")];
      if (!operator) return node;
      if (operator === "(") throw new InputError("an expression cannot call a function");
      if (operator === "[") {
        const index = this.assignment();
        tokens.expect("]");
        node = () => {
          const first = dereference(target, outer());
          return { ...first, ...neighbour(first, Number(wholeNumber(operandOf(index()).value, "[]"))) };
        };
      } else {
        const name = tokens.next();
        node = () => referent(target, this.member(outer(), name));
      }
    }
  }

  /** `.` and `->` are alike. */
  private member(outer: Value, name: string): Value {
    const { target } = this.scope;
    const record =
      outer.type.kind === "record" ? outer : outer.type.kind === "integer" ? outer : dereference(target, outer);
    const found = memberNamed(target, record, name);
    if (found) return found;
    const known = [...namedMembers(target, record)].map(([each]) => each);
    throw new InputError(`${typeName(record.type)} has no member named ${name}${suggestion(name, known)}`);
  }

  private primary(): Node {
    const { tokens, scope } = this;
    const token = tokens.next();
    if (token === "(") {
      const inner = this.assignment();
      tokens.expect(")");
      return inner;
    }
    const value = literal(token);
    if (value) return () => value;
    if (token.startsWith("$")) return () => registerNamed(scope, token);
    if (!isName(token) && token !== "::" && !/^'.+'$/.test(token)) throw new InputError(`unexpected "${token}"`);
    tokens.position--;
    const name = readName(tokens);
    return () => referent(scope.target, valueNamed(scope, name));
  }
}

function repeated({ type, storage }: Value, count: Value): Value {
  const length = Number(wholeNumber(operandOf(count).value, "@"));
  if (length < 1 || length >= 2 ** 31) throw new InputError(`an array cannot have ${length} elements`);
  return { type: arrayOf(type, length), storage };
}

export const evaluate = (scope: Scope, text: string): Value => new Parser(scope, text).whole()();

export const checkSyntax = (scope: Scope, text: string): void => void new Parser(scope, text).whole();

/** Splits a closing `,x` or `,d` from an expression. */
export function splitRadix(text: string): { expression: string; radix?: Radix } {
  const [, expression = text, letter] = /^(.*),\s*([xd])\s*$/is.exec(text) ?? ([] as undefined[]);
  return { expression, radix: letter === undefined ? undefined : letter.toLowerCase() === "x" ? "hex" : "decimal" };
}

/** For an edit box, which starts with the old value and whatever was shown after it. */
export function assign(scope: Scope, place: Value, name: string, text: string): void {
  const value = text.replace(/^(\s*-?\w+) (\(.*\)|<.*>|".*"\u2026?|'.*')\s*$/, "$1");
  store(place, evaluate({ ...scope, mayAssign: false }, value), name);
}
