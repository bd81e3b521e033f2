// C's operators and conversions, for a target on which `int`, `long` and pointers all have 32 bits.
import { InputError } from "../../common/errors";
import type { Target } from "../../launch/target";
import { completeType } from "../../program/dwarf/complete-type";
import {
  DOUBLE,
  FLOAT,
  INT,
  isScalar,
  knownSize,
  LONG_LONG,
  pointerTo,
  type Scalar,
  type ScalarType,
  type Type,
  type TypedScalar,
  typeName,
  UNSIGNED,
  UNSIGNED_LONG_LONG,
} from "../../program/types";
import { castClass, isDerivedFrom } from "../values/classes";
import { addressOf, elementAt, pointeeOf, readScalar, scalarValue, type Value, WORD_HEX_DIGITS } from "../values/value";

/** As in C, the result of a comparison is an `int`. It has the size of a `bool` in C++. */
export const booleanValue = (condition: boolean): Value => ({
  ...scalarValue(BigInt(condition), INT),
  sizeIn: { c: 4, cpp: 1 },
});
export const isTrue = (value: Value): boolean => Number(readScalar(value).value) !== 0;

/** Throws for a floating-point value, with a message that blames `operation`. */
export function requireInteger(value: Scalar, operation: string): bigint {
  if (typeof value !== "bigint") throw new InputError(`${operation} needs whole numbers`);
  return value;
}

/** The type that C's usual arithmetic conversions give. For one operand, this is the integer promotion. */
function commonType(...types: ScalarType[]): ScalarType {
  const floats = types.filter(({ kind }) => kind === "float");
  if (floats.length > 0) return floats.some(({ size }) => size > 4) ? DOUBLE : FLOAT;
  const size = Math.max(4, ...types.map((type) => type.size));
  const isUnsigned = types.some((type) => type.size === size && !(type.kind === "integer" && type.signed));
  if (size > 4) return isUnsigned ? UNSIGNED_LONG_LONG : LONG_LONG;
  return isUnsigned ? UNSIGNED : INT;
}

/** Wraps or rounds a value to what a type can hold. */
const convert = (value: Scalar, type: ScalarType): Scalar => readScalar(scalarValue(value, type)).value;

/** Like `readScalar`, but promotes a bit field that is narrower than `int` to `int`, even if it is unsigned. */
function readOperand(value: Value): TypedScalar {
  const operand = readScalar(value);
  return (value.bitSize ?? 32) < 32 ? { ...operand, type: INT } : operand;
}

/** Undefined if the operator is not a comparison. */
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

function integerArithmetic(operator: string, a: bigint, b: bigint): bigint {
  switch (operator) {
    case "+":
      return a + b;
    case "-":
      return a - b;
    case "*":
      return a * b;
    case "/":
    case "%":
      if (b === 0n) throw new InputError("division by zero");
      return operator === "/" ? a / b : a % b;
    case "<<":
    case ">>":
      if (b < 0n || b > 63n) throw new InputError("a shift count must be from 0 to 63");
      return operator === "<<" ? a << b : a >> b;
    case "&":
      return a & b;
    case "|":
      return a | b;
    default:
      return a ^ b;
  }
}

function arithmetic(operator: string, a: Scalar, b: Scalar): Scalar {
  if (typeof a === "number" && typeof b === "number") {
    if (operator === "+") return a + b;
    if (operator === "-") return a - b;
    if (operator === "*") return a * b;
    if (operator === "/") return a / b;
  }
  return integerArithmetic(operator, requireInteger(a, operator), requireInteger(b, operator));
}

/** Of the two results of `?:`, the chosen one takes the arithmetic type that both convert to. */
export function convertBranch(chosen: Value, other: Value | undefined): Value {
  const [a, b] = [chosen, other].map((value) => {
    const type = value?.type;
    if (type?.kind !== "integer" && type?.kind !== "float") return undefined;
    return (value?.bitSize ?? 32) < 32 ? INT : type;
  });
  if (!a || !b) return chosen;
  const type = commonType(a, b);
  if (type !== commonType(a)) return scalarValue(readScalar(chosen).value, type, chosen.hexDigits);
  // C always promotes the result. C++ does so only if the two types differ.
  const [size, otherSize] = [chosen.sizeIn?.cpp ?? a.size, other?.sizeIn?.cpp ?? b.size];
  const isSigned = (each: ScalarType): boolean => each.kind === "integer" && each.signed;
  const isSameType = size === otherSize && isSigned(a) === isSigned(b);
  return { ...chosen, sizeIn: { c: type.size, cpp: isSameType ? size : type.size } };
}

/** The conversions that C++ makes unasked and that change the bits: to `bool`, and to a pointer to a base class. */
export function convertImplicitly(target: Target, value: Value, type: Type): Value {
  const isToBoolean = type.kind === "integer" && type.shownAs === "boolean";
  return isToBoolean ? cast(target, value, type) : convertToBasePointer(target, value, type);
}

/** Any value but a pointer to a class that derives from the one that `type` points to is returned unchanged. */
export function convertToBasePointer(target: Target, value: Value, type: Type): Value {
  const from = value.type;
  if (type.kind !== "pointer" || (from.kind !== "pointer" && from.kind !== "array")) return value;
  const pointee = from.kind === "array" ? from.element : from.target;
  if (!isDerivedFrom(pointee, type.target)) return value;
  return cast(target, scalarValue(readScalar(value).value, pointerTo(pointee)), type);
}

/** Any binary operator but `&&`, `||`, `@` and the assignments, which the parser handles. */
export function applyBinary(operator: string, left: Value, right: Value): Value {
  const a = readOperand(left);
  const b = readOperand(right);
  if (operator === "+" && b.type.kind === "pointer" && a.type.kind !== "pointer")
    return applyBinary(operator, right, left);
  if (a.type.kind === "pointer" && (operator === "+" || operator === "-")) {
    const address = requireInteger(a.value, "pointer arithmetic");
    const other = requireInteger(b.value, "pointer arithmetic");
    const stride = BigInt(knownSize(completeType(a.type.target)) || 1);
    if (b.type.kind !== "pointer") return scalarValue(address + (operator === "+" ? other : -other) * stride, a.type);
    if (operator === "-") return scalarValue(BigInt.asIntN(32, address - other) / stride, INT);
  }
  // The type of a shift depends on its left operand alone.
  const isShift = operator === "<<" || operator === ">>";
  const type = isShift ? commonType(a.type) : commonType(a.type, b.type);
  const x = convert(a.value, type);
  const y = isShift ? b.value : convert(b.value, type);
  const comparison = compare(operator, x, y);
  if (comparison !== undefined) return booleanValue(comparison);
  const result = convert(arithmetic(operator, x, y), type);
  // The result is shown in hex if either operand is, so that an address plus an offset still looks like an address.
  return scalarValue(result, type, result >= 0 ? (left.hexDigits ?? right.hexDigits) : undefined);
}

/** The `*` operator. Unlike in C, an integer or a `void *` can be dereferenced too, and gives a 32-bit word. */
export function dereference(target: Target, value: Value): Value {
  const { type } = value;
  if (type.kind === "function") return value;
  if (type.kind === "array") return pointeeOf(target, value, type.element);
  if (type.kind === "pointer" && type.target.kind !== "void") return pointeeOf(target, value, type.target);
  requireInteger(readScalar(value).value, "*");
  return { ...pointeeOf(target, value, UNSIGNED), hexDigits: WORD_HEX_DIGITS };
}

/** The `[]` operator. As in C, the index may come first. */
export function subscript(target: Target, left: Value, right: Value): Value {
  const isSwapped = left.type.kind === "integer" && (right.type.kind === "pointer" || right.type.kind === "array");
  const [base, index] = isSwapped ? [right, left] : [left, right];
  // Spreading the first element keeps its display format.
  const first = dereference(target, base);
  return { ...first, ...elementAt(first, Number(requireInteger(readScalar(index).value, "[]"))) };
}

/** The `&` operator, which also gives the address of a memory-mapped register. */
function takeAddress(value: Value): Value {
  const { register, field, storage } = value;
  if (register?.address !== undefined && !field)
    return scalarValue(BigInt(register.address), UNSIGNED, WORD_HEX_DIGITS);
  // A symbol without debug information has already evaluated to its address: a constant that is shown as a full word.
  if (!storage.write && !register && value.hexDigits === WORD_HEX_DIGITS) return { ...value, untypedSymbol: undefined };
  return scalarValue(BigInt(addressOf(value)), pointerTo(value.type));
}

export function applyUnary(target: Target, operator: string, operand: Value): Value {
  if (operator === "*") return dereference(target, operand);
  if (operator === "&") return takeAddress(operand);
  if (operator === "!") return booleanValue(!isTrue(operand));
  const { value, type } = readOperand(operand);
  if (operator === "~")
    return scalarValue(~requireInteger(value, "~"), commonType(type), operand.hexDigits && WORD_HEX_DIGITS);
  return scalarValue(operator === "-" ? -value : value, commonType(type));
}

/** The `sizeof` operator, for a value or for a type alone. */
export function sizeOf({ type, untypedSymbol, sizeIn }: Omit<Value, "storage">, isCpp: boolean): Value {
  if (sizeIn) return scalarValue(BigInt(isCpp ? sizeIn.cpp : sizeIn.c), UNSIGNED);
  if (untypedSymbol && untypedSymbol.size === undefined)
    throw new InputError(`${untypedSymbol.name} has no type, so its size is not known`);
  return scalarValue(BigInt(untypedSymbol?.size ?? knownSize(completeType(type))), UNSIGNED);
}

/** Throws if a cast names a type that several files define. */
function checkDecided(type: Type): void {
  if (type.kind === "pointer") checkDecided(type.target);
  else if (type.kind === "array") checkDecided(type.element);
  else if (type.refusal && type.isSizeUnknown) throw new InputError(type.refusal);
}

/** A cast to a record or an array type converts between related classes, and otherwise reinterprets the bytes. */
export function cast(target: Target, value: Value, type: Type): Value {
  checkDecided(type);
  if (type.kind === "integer" && type.shownAs === "boolean") return scalarValue(BigInt(isTrue(value)), type);
  // A cast between related classes moves a pointer to where the other class lies, unless the pointer is null.
  if (type.kind === "pointer" && value.type.kind === "pointer" && type.target.kind === "record" && isTrue(value)) {
    const object = castClass(target, dereference(target, value), type.target);
    if (object) return scalarValue(BigInt(addressOf(object)), type);
  }
  if (isScalar(type)) return scalarValue(readScalar(value).value, type);
  if (isScalar(value.type) && value.storage.address === undefined && value.type.size !== type.size)
    throw new InputError(`a number cannot be cast to ${typeName(type)}; cast it to a pointer`);
  return castClass(target, value, type) ?? { type, storage: value.storage };
}
