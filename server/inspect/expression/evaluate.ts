// Evaluates the C expressions of watches, hovers, breakpoint conditions and scenarios. Start here: this file parses the
// tokens from tokens.ts into a tree of closures, and calls its root. lookup.ts resolves names, operators.ts implements
// C's operators, and type-names.ts parses the types in casts. macros.ts expands macros beforehand. No expression runs
// code on the host, and one can call the firmware's functions only if its context has a `caller` (../call/).
import { REGISTERS } from "../../../emulator/spec/registers";
import { ignoreInputError, InputError } from "../../common/errors";
import { didYouMean } from "../../common/suggest";
import { arrayOf, typeName } from "../../program/types";
import { type Callee, resolveCallee, resolveMethod } from "../call/callees";
import { viewpointOf } from "../names/viewpoint";
import { findDynamicMember, overloadsArrow } from "../values/classes";
import { type Radix, RADIX_LETTERS } from "../values/format";
import { followReference, memberNames, readScalar, storeValue, type Value } from "../values/value";
import { type CallingContext, type Evaluator, firmwareCall, namedCall } from "./calls";
import { type EvaluationContext, findStaticMemberValue, resolveRegister, resolveValue } from "./lookup";
import { expandMacros } from "./macro-expander";
import { mayUseMacros, preprocess } from "./macros";
import {
  applyBinary,
  applyUnary,
  booleanValue,
  cast,
  convertBranch,
  convertImplicitly,
  convertToBasePointer,
  dereference,
  isTrue,
  requireInteger,
  sizeOf,
  subscript,
} from "./operators";
import { equalsLiteral, fitLiteral, isStringLiteral, STRING_FUNCTIONS, stringLiteral } from "./strings";
import { isIdentifier, isString, parseLiteral, parseString, TokenStream } from "./tokens";
import { parseParenthesizedType, parseQualifiedName } from "./type-names";

/** C's binary operators and GDB's `@`, from the lowest precedence to the highest. */
const PRECEDENCE_LEVELS = [
  ["||"],
  ["&&"],
  ["|"],
  ["^"],
  ["&"],
  ["==", "!="],
  ["<", "<=", ">", ">="],
  ["<<", ">>"],
  ["@"],
  ["+", "-"],
  ["*", "/", "%"],
];
const ASSIGNMENT_OPERATORS = ["=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>="];

/** A recursive-descent parser. It needs the context because, as in C, `(name)` is a cast only if `name` is a type. */
class Parser {
  private readonly tokens: TokenStream;
  /** How many calls and assignments have been parsed so far. */
  private effectCount = 0;

  constructor(
    private readonly context: CallingContext,
    tokens: string[],
  ) {
    this.tokens = new TokenStream(tokens);
  }

  parse(): Evaluator {
    const expression = this.parseAssignment();
    const extra = this.tokens.peek();
    if (this.context.caller && ASSIGNMENT_OPERATORS.includes(extra ?? ""))
      throw new InputError("this would assign on a copy of the chip; put .call before it to keep the effects");
    if (extra !== undefined) throw new InputError(`unexpected "${extra}"`);
    return expression;
  }

  private parseAssignment(): Evaluator {
    const { tokens, context } = this;
    const start = tokens.position;
    const left = this.parseConditional();
    const leftText = tokens.textSince(start);
    const operator = context.mayAssign && tokens.accept(...ASSIGNMENT_OPERATORS);
    if (!operator) return left;
    this.effectCount++;
    const right = this.parseAssignment();
    return () => {
      const lvalue = left();
      const value =
        operator === "=" ? fitLiteral(right(), lvalue.type) : applyBinary(operator.slice(0, -1), lvalue, right());
      storeValue(lvalue, convertImplicitly(context.target, value, lvalue.type), leftText);
      return lvalue;
    };
  }

  private parseConditional(): Evaluator {
    const condition = this.parseBinary(0);
    if (!this.tokens.accept("?")) return condition;
    const ifTrue = this.parseBranch(() => this.parseAssignment());
    this.tokens.expect(":");
    const ifFalse = this.parseBranch(() => this.parseConditional());
    return () => {
      const [chosen, other] = isTrue(condition()) ? [ifTrue, ifFalse] : [ifFalse, ifTrue];
      return convertBranch(chosen.evaluate(), other.hasEffects ? undefined : ignoreInputError(other.evaluate));
    };
  }

  /** The branch of `?:` that is not chosen is evaluated for its type, unless that would have effects. */
  private parseBranch(parse: () => Evaluator): { evaluate: Evaluator; hasEffects: boolean } {
    const before = this.effectCount;
    return { evaluate: parse(), hasEffects: this.effectCount > before };
  }

  private parseBinary(level: number): Evaluator {
    if (level === PRECEDENCE_LEVELS.length) return this.parseUnary();
    let result = this.parseBinary(level + 1);
    for (;;) {
      const operator = this.tokens.accept(...PRECEDENCE_LEVELS[level]);
      if (!operator) return result;
      const left = result;
      const right = this.parseBinary(level + 1);
      if (operator === "&&") result = () => booleanValue(isTrue(left()) && isTrue(right()));
      else if (operator === "||") result = () => booleanValue(isTrue(left()) || isTrue(right()));
      else if (operator === "@") result = () => artificialArray(left(), right());
      else result = () => this.combine(operator, left(), right());
    }
  }

  private combine(operator: string, left: Value, right: Value): Value {
    const comparesText = (operator === "==" || operator === "!=") && [left, right].some(isStringLiteral);
    const { target } = this.context;
    if (comparesText) return booleanValue(equalsLiteral(target, left, right) === (operator === "=="));
    return applyBinary(
      operator,
      convertToBasePointer(target, left, right.type),
      convertToBasePointer(target, right, left.type),
    );
  }

  private parseUnary(): Evaluator {
    const { tokens, context } = this;
    if (tokens.accept("sizeof")) {
      const type = parseParenthesizedType(tokens, context);
      const operand = type ? () => ({ type }) : this.parseUnary();
      return () => sizeOf(operand(), viewpointOf(context.target, context.frame).unit?.isCpp ?? false);
    }
    const operator = tokens.accept("-", "+", "~", "!", "*", "&");
    if (operator) {
      const operand = this.parseUnary();
      return () => applyUnary(context.target, operator, operand());
    }
    const castType = parseParenthesizedType(tokens, context);
    if (castType) {
      const operand = this.parseUnary();
      return () => cast(context.target, operand(castType), castType);
    }
    return this.parsePostfix();
  }

  private parsePostfix(): Evaluator {
    const { tokens } = this;
    const { target } = this.context;
    let result = this.parsePrimary();
    for (;;) {
      // A field whose name starts with a digit, as in `SRAMMCR.2CY`, has been read as a number with its dot.
      const operator = /^\.\d/.test(tokens.peek() ?? "") ? tokens.next() : tokens.accept(".", "->", "[", "(");
      if (!operator) return result;
      const operand = operator === "->" ? withBuiltInArrow(result) : result;
      if (operator === "(")
        result = firmwareCall(this.context, this.parseArguments(), (args) =>
          resolveCallee(target, operand(), args, false),
        );
      else if (operator === "[") {
        const index = this.parseAssignment();
        tokens.expect("]");
        result = () => subscript(target, operand(), index());
      } else {
        const name = /\d/.test(operator) ? operator.slice(1) : tokens.next();
        result = tokens.accept("(")
          ? firmwareCall(this.context, this.parseArguments(), (args) => this.selectMethod(operand(), name, args))
          : () => followReference(target, this.selectMember(operand(), name));
      }
    }
  }

  /** Parses what follows the opening parenthesis of a call. */
  private parseArguments(): Evaluator[] {
    this.effectCount++;
    const args: Evaluator[] = [];
    if (this.tokens.accept(")")) return args;
    do args.push(this.parseAssignment());
    while (this.tokens.accept(","));
    this.tokens.expect(")");
    return args;
  }

  /** A method, or else a member that points to a function. */
  private selectMethod(operand: Value, name: string, args: Value[]): Callee {
    const { target } = this.context;
    const object = operand.type.kind === "pointer" ? dereference(target, operand) : operand;
    return (
      resolveMethod(target, object, name, args) ?? resolveCallee(target, this.selectMember(operand, name), args, false)
    );
  }

  /** As in GDB, `.` and `->` are interchangeable. An integer is not dereferenced, so that the error names its type. */
  private selectMember(operand: Value, name: string): Value {
    const { target } = this.context;
    if (operand.register && !operand.field) return resolveRegister(this.context, `$${operand.register.name}.${name}`);
    const { kind, size } = operand.type;
    // A header's macro for a register, as in `SCCR.MF`, has expanded to the word at the register's address.
    const address = kind === "integer" && size === 4 ? operand.storage.address : undefined;
    const register = address === undefined ? undefined : REGISTERS.find((each) => each.address === address);
    if (register) return resolveRegister(this.context, `$${register.name}.${name}`);
    const record = kind === "record" || kind === "integer" ? operand : dereference(target, operand);
    const member = findStaticMemberValue(this.context, record.type, name) ?? findDynamicMember(target, record, name);
    if (member) return member;
    const hint = didYouMean(name, memberNames(target, record));
    throw new InputError(`${typeName(record.type)} has no member named ${name}${hint}`);
  }

  private parsePrimary(): Evaluator {
    const { tokens, context } = this;
    const token = tokens.next();
    if (token === "(") {
      const inner = this.parseAssignment();
      tokens.expect(")");
      return inner;
    }
    const literal = parseLiteral(token);
    if (literal) return () => literal;
    if (isString(token)) {
      const parts = [token];
      while (isString(tokens.peek())) parts.push(tokens.next());
      return () => stringLiteral(Buffer.concat(parts.map(parseString)));
    }
    if (STRING_FUNCTIONS.has(token) && tokens.accept("(")) return namedCall(context, token, this.parseArguments());
    if (token.startsWith("$")) return () => resolveRegister(context, token);
    if (token === "%" && isIdentifier(tokens.peek())) {
      const register = `%${tokens.next()}`;
      return () => resolveRegister(context, register);
    }
    // As in GDB, single quotes allow any characters in the name of a symbol or a file.
    const isQuotedName = /^'.+'$/.test(token);
    if (!isIdentifier(token) && token !== "::" && !isQuotedName) throw new InputError(`unexpected "${token}"`);
    tokens.position--;
    const name = parseQualifiedName(tokens);
    if (tokens.accept("(")) return namedCall(context, name, this.parseArguments());
    return () => followReference(context.target, resolveValue(context, name));
  }
}

/** Refuses an operand of `->` whose class gives that operator a meaning of its own. */
function withBuiltInArrow(operand: Evaluator): Evaluator {
  return () => {
    const value = operand();
    if (!overloadsArrow(value.type)) return value;
    throw new InputError(`the operator-> of ${typeName(value.type)} is not called; use . to reach its own members`);
  };
}

/** GDB's `first@count`: the array of `count` elements that starts at `first`. */
function artificialArray({ type, storage }: Value, count: Value): Value {
  const length = Number(requireInteger(readScalar(count).value, "@"));
  if (length < 1 || length >= 2 ** 31) throw new InputError(`an array cannot have ${length} elements`);
  return { type: arrayOf(type, length), storage };
}

export function evaluate(context: CallingContext, text: string): Value {
  const evaluator = new Parser(context, preprocess(context, text)).parse();
  return evaluator();
}

/** Throws if an expression is malformed. Its variables need not exist yet, and its macros are not known yet. */
export function checkSyntax(context: EvaluationContext, text: string): void {
  try {
    new Parser(
      context,
      expandMacros(text, () => undefined),
    ).parse();
  } catch (error) {
    if (!(error instanceof InputError) || !mayUseMacros(context.target, text)) throw error;
  }
}

/** Splits a trailing format specifier, such as `,x` for hex, from an expression. */
export function splitRadix(text: string): { expression: string; radix?: Radix } {
  const match = /^(.*),\s*([a-z])\s*$/is.exec(text);
  const radix = (Object.keys(RADIX_LETTERS) as Radix[]).find(
    (each) => RADIX_LETTERS[each] === match?.[2].toLowerCase(),
  );
  return match && radix ? { expression: match[1], radix } : { expression: text };
}

/**
 * Assigns what the user has entered in an edit box. The box starts with the value as it was shown, so an annotation
 * after the number, as in `66 'A'` or `0x1000 <buffer>`, is ignored. `name` is for messages.
 */
export function assignFromText(context: EvaluationContext, lvalue: Value, name: string, text: string): void {
  const expression = text.replace(/^(\s*-?\w+) (\(.*\)|<.*>|".*"\u2026?|'.*')\s*$/, "$1");
  const value = fitLiteral(evaluate({ ...context, mayAssign: false }, expression), lvalue.type);
  storeValue(lvalue, convertImplicitly(context.target, value, lvalue.type), name);
}
