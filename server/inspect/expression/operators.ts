import { InputError } from "../../common/errors";
import type { Target } from "../../launch/target";
import {
  DOUBLE,
  FLOAT,
  INT,
  isScalar,
  LONG_LONG,
  pointerTo,
  type Scalar,
  type ScalarType,
  type Type,
  typeName,
  UNSIGNED,
  UNSIGNED_LONG_LONG,
} from "../../program/types";
import { addressOf, memberOf, operandOf, pointee, scalarValue, type Value } from "../values/value";

export const truth = (holds: boolean): Value => scalarValue(BigInt(holds), INT);
export const isTrue = (datum: Value): boolean => Number(operandOf(datum).value) !== 0;

export function wholeNumber(value: Scalar, operator: string): bigint {
  if (typeof value !== "bigint") throw new InputError(`${operator} needs whole numbers`);
  return value;
}

/** C's usual arithmetic conversions. */
function commonType(...types: ScalarType[]): ScalarType {
  const floats = types.filter(({ kind }) => kind === "float");
  if (floats.length > 0) return floats.some(({ size }) => size > 4) ? DOUBLE : FLOAT;
  const size = Math.max(4, ...types.map((type) => type.size));
  const isUnsigned = types.some((type) => type.size === size && !(type.kind === "integer" && type.signed));
  return size > 4 ? (isUnsigned ? UNSIGNED_LONG_LONG : LONG_LONG) : isUnsigned ? UNSIGNED : INT;
}

const converted = (value: Scalar, type: ScalarType): Scalar => operandOf(scalarValue(value, type)).value;

/** A bit field narrower than an int is promoted to one. */
function promoted(datum: Value): { value: Scalar; type: ScalarType } {
  const operand = operandOf(datum);
  return (datum.bits ?? 32) < 32 ? { ...operand, type: INT } : operand;
}

function compare(operator: string, a: Scalar, b: Scalar): boolean | undefined {
  const results: Partial<Record<string, boolean>> = {
    "==": a === b,
    "!=": a !== b,
    "<": a < b,
    "<=": a <= b,
    ">": a > b,
    ">=": a >= b,
  };
  return results[operator];
}

function arithmetic(operator: string, x: Scalar, y: Scalar): Scalar {
  if (typeof x === "number" && typeof y === "number" && "+-*/".includes(operator))
    return [x + y, x - y, x * y, x / y]["+-*/".indexOf(operator)];
  const [a, b] = [wholeNumber(x, operator), wholeNumber(y, operator)];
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

export function binary(operator: string, left: Value, right: Value): Value {
  const [a, b] = [promoted(left), promoted(right)];
  if (operator === "+" && b.type.kind === "pointer" && a.type.kind !== "pointer") return binary(operator, right, left);
  if (a.type.kind === "pointer" && (operator === "+" || operator === "-")) {
    const [address, other] = [a, b].map(({ value }) => wholeNumber(value, "a pointer's arithmetic"));
    const size = BigInt(a.type.target.size || 1);
    if (b.type.kind !== "pointer") return scalarValue(address + (operator === "+" ? other : -other) * size, a.type);
    if (operator === "-") return scalarValue(BigInt.asIntN(32, address - other) / size, INT);
  }
  const isShift = operator === "<<" || operator === ">>";
  const type = isShift ? commonType(a.type) : commonType(a.type, b.type);
  const [x, y] = [converted(a.value, type), isShift ? b.value : converted(b.value, type)];
  const holds = compare(operator, x, y);
  if (holds !== undefined) return truth(holds);
  const result = converted(arithmetic(operator, x, y), type);
  // An address plus an offset is still shown as an address.
  return scalarValue(result, type, result >= 0 ? (left.digits ?? right.digits) : undefined);
}

/** A plain number points to a word. */
export function dereference(target: Target, datum: Value): Value {
  const { type } = datum;
  if (type.kind === "function") return datum;
  if (type.kind === "array") return pointee(target, datum, type.element);
  if (type.kind === "pointer" && type.target.kind !== "void") return pointee(target, datum, type.target);
  wholeNumber(operandOf(datum).value, "*");
  return { ...pointee(target, datum, UNSIGNED), digits: 8 };
}

export function unary(target: Target, operator: string, datum: Value): Value {
  if (operator === "*") return dereference(target, datum);
  if (operator === "!") return truth(!isTrue(datum));
  if (operator === "&") {
    const { register, field, storage } = datum;
    if (register?.address !== undefined && !field) return scalarValue(BigInt(register.address), UNSIGNED, 8);
    // A bare symbol is its address already.
    if (!storage.write && !register && datum.digits === 8) return datum;
    return scalarValue(BigInt(addressOf(datum)), pointerTo(datum.type));
  }
  const { value, type } = promoted(datum);
  if (operator === "~") return scalarValue(~wholeNumber(value, "~"), commonType(type), datum.digits && 8);
  return scalarValue(operator === "-" ? -value : value, commonType(type));
}

function baseOf(target: Target, record: Value, name: string, depth = 0): Value | undefined {
  if (record.type.kind !== "record" || depth > 32) return undefined;
  for (const member of record.type.members().filter(({ isBase }) => isBase)) {
    const base = memberOf(target, record, member);
    const found = member.name === name ? base : baseOf(target, base, name, depth + 1);
    if (found) return found;
  }
  return undefined;
}

export function cast(target: Target, datum: Value, type: Type): Value {
  if (type.kind === "integer" && type.shownAs === "truth") return scalarValue(BigInt(isTrue(datum)), type);
  if (type.kind === "pointer" && datum.type.kind === "pointer" && type.target.kind === "record" && isTrue(datum)) {
    const base = baseOf(target, dereference(target, datum), typeName(type.target));
    if (base) return scalarValue(BigInt(addressOf(base)), type);
  }
  if (isScalar(type)) return scalarValue(operandOf(datum).value, type);
  if (isScalar(datum.type) && datum.storage.address === undefined && datum.type.size !== type.size)
    throw new InputError(`a number cannot be cast to ${typeName(type)}; cast it to a pointer`);
  return baseOf(target, datum, typeName(type)) ?? { type, storage: datum.storage };
}
