// String literals, and the string functions that the debugger works out itself, so that conditions can use them.
import { InputError } from "../../common/errors";
import type { Target } from "../../launch/target";
import { arrayOf, CHAR, INT, type Type, typeName, UNSIGNED } from "../../program/types";
import { isCharacter } from "../values/format";
import { constantStorage } from "../values/storage";
import { pointeeOf, readScalar, scalarValue, type Value } from "../values/value";
import { booleanValue, isTrue, requireInteger } from "./operators";

const MAX_STRING_LENGTH = 2 ** 16;

const literals = new WeakSet<Value>();

/** An array of `size` characters that starts with `bytes`. It is not in the chip's memory, so it has no address. */
export function stringLiteral(bytes: Uint8Array, size = bytes.length + 1): Value {
  const value = { type: arrayOf(CHAR, size), storage: constantStorage(Buffer.concat([bytes], size)) };
  literals.add(value);
  return value;
}

export const isStringLiteral = (value: Value): boolean => literals.has(value);

/** Pads a literal with zeros, to assign it to an array of characters. Any other value is returned unchanged. */
export function fitLiteral(value: Value, destination: Type): Value {
  if (!isStringLiteral(value)) return value;
  if (destination.kind !== "array" || !isCharacter(destination.element))
    throw new InputError("a string literal has no address, so only an array of characters can take it");
  if (value.type.size > destination.size) throw new InputError(`the string does not fit a ${typeName(destination)}`);
  return stringLiteral(value.storage.read(0, value.type.size), destination.size);
}

/** Gives the bytes of a string by index. `value` is an array, a pointer, or an address such as `$r3`. */
function byteReader(target: Target, value: Value): (index: number) => number {
  const { type } = value;
  const isAddress = type.kind === "pointer" || (type.kind === "integer" && type.size === 4);
  if (!isAddress && type.kind !== "array") throw new InputError(`a ${typeName(type)} is not a string`);
  const isNull = isAddress && !value.storage.implicitPointee?.(0) && !isTrue(value);
  if (isNull) throw new InputError("a null pointer is not a string");
  const { storage } = pointeeOf(target, value, CHAR);
  return (index) => {
    if (index >= MAX_STRING_LENGTH) throw new InputError(`the string has no end in its first ${index} bytes`);
    return storage.read(index, 1)[0];
  };
}

function stringLength(target: Target, [string]: Value[]): Value {
  const byteAt = byteReader(target, string);
  let length = 0;
  while (byteAt(length) !== 0) length++;
  return scalarValue(BigInt(length), UNSIGNED);
}

/** The difference of the first bytes that differ. A third argument limits the length. */
function compareStrings(target: Target, args: Value[]): number {
  const [a, b] = args.slice(0, 2).map((value) => byteReader(target, value));
  const limit = args.length > 2 ? Number(requireInteger(readScalar(args[2]).value, "strncmp")) >>> 0 : Infinity;
  for (let i = 0; i < limit; i++) {
    const byte = a(i);
    const difference = byte - b(i);
    if (difference !== 0 || byte === 0) return difference;
  }
  return 0;
}

/**
 * `==` with a literal on either side. A literal has no address that a pointer could equal, so this compares the text.
 * A null pointer equals no literal. Text that fills its array needs no terminator.
 */
export function equalsLiteral(target: Target, left: Value, right: Value): boolean {
  const [literal, other] = isStringLiteral(left) ? [left, right] : [right, left];
  const { type } = other;
  const element = type.kind === "array" ? type.element : type.kind === "pointer" ? type.target : undefined;
  if (element?.size !== 1) throw new InputError(`a ${typeName(type)} cannot be compared with a string`);
  const isNull = type.kind === "pointer" && !other.storage.implicitPointee?.(0) && !isTrue(other);
  // An array of one character is the old way to declare one of any length.
  const isBounded = type.kind === "array" && type.size > 1;
  const text = isBounded ? stringLiteral(other.storage.read(0, Math.min(type.size, literal.type.size))) : other;
  return !isNull && compareStrings(target, [text, literal]) === 0;
}

interface StringFunction {
  readonly parameterCount: number;
  readonly apply: (target: Target, args: Value[]) => Value;
}

const comparison = (target: Target, args: Value[]): Value => scalarValue(BigInt(compareStrings(target, args)), INT);

/** The names with a `$` are GDB's. */
export const STRING_FUNCTIONS: ReadonlyMap<string, StringFunction> = new Map([
  ["strlen", { parameterCount: 1, apply: stringLength }],
  ["strcmp", { parameterCount: 2, apply: comparison }],
  ["strncmp", { parameterCount: 3, apply: comparison }],
  ["$_strlen", { parameterCount: 1, apply: stringLength }],
  ["$_streq", { parameterCount: 2, apply: (target, args) => booleanValue(compareStrings(target, args) === 0) }],
]);
