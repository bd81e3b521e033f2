// Values as the debugger shows and edits them. Start here: a `Value` is a type and a `Storage` (storage.ts), and this
// file reads, assigns and takes apart values. variables.ts and registers.ts make values for variables and registers,
// and variable-lists.ts lists those of a frame. format.ts turns a value into text, and children.ts into a tree.
// classes.ts converts between C++ classes, and return-value.ts finds the result of a call.
import type { Field, Register } from "../../../emulator/spec/register";
import { InputError } from "../../common/errors";
import type { Target } from "../../launch/target";
import { bigIntToBytes, bytesToBigInt } from "../../program/bytes";
import { completeType } from "../../program/dwarf/complete-type";
import { evaluateDwarfExpression } from "../../program/dwarf/expression";
import {
  decodeScalar,
  encodeScalar,
  type IntegerType,
  isScalar,
  knownSize,
  type Member,
  pointerTo,
  type Scalar,
  type ScalarType,
  type Type,
  type TypedScalar,
  typeName,
} from "../../program/types";
import { createDwarfContext } from "../dwarf-context";
import {
  accessorStorage,
  type BitRange,
  constantStorage,
  memoryStorage,
  offsetStorage,
  readBits,
  reversedStorage,
  type Storage,
  UNAVAILABLE,
  writeBits,
} from "./storage";

/** A variable, a register or the result of an expression. No bytes are read until they are needed. */
export interface Value {
  readonly type: Type;
  readonly storage: Storage;
  /** The width of a bit field, or of a chip register or its field, which may be less than the type's. */
  readonly bitSize?: number;
  /** For a bit field in memory, which has no address of its own: the bytes that contain it. */
  readonly container?: { readonly address: number; readonly size: number };
  /** If set, an integer is shown in hex by default, padded to this many digits. Otherwise it is shown in decimal. */
  readonly hexDigits?: number;
  /** Set for a register of the chip's register table or of a device, and for a field of one. */
  readonly register?: Register;
  readonly field?: Field;
  /** True for what a device has declared: a named value, a register or a field. */
  readonly isOfDevice?: boolean;
  /** True for a base class that was reached from the object that it is part of. */
  readonly isBaseClass?: boolean;
  /** What `sizeof` gives where C and C++ disagree on the type, as for `'a'` and `1 == 1`. */
  readonly sizeIn?: { readonly c: number; readonly cpp: number };
  /** Set if the value is the address of a symbol without a type. The symbol's size is undefined if it is not known. */
  readonly untypedSymbol?: { readonly name: string; readonly size?: number };
}

/** The `hexDigits` of an address or a 32-bit register. */
export const WORD_HEX_DIGITS = 8;

/** How deep base classes and anonymous members are searched. This ends a cycle in a damaged file. */
export const MAX_BASE_DEPTH = 32;

/** An rvalue: a constant that cannot be assigned to. */
export function scalarValue(value: Scalar, type: ScalarType, hexDigits?: number): Value {
  return { type, storage: constantStorage(encodeScalar(value, type)), hexDigits };
}

export function addressOf({ storage, type }: Value): number {
  if (storage.address !== undefined) return storage.address;
  // If the value cannot even be read, that error is the more useful one.
  storage.read(0, Math.min(type.size, 1));
  throw new InputError("this is not in memory, so it has no address");
}

/** Reads a value as an operand. As in C, an array or a function decays to a pointer. */
export function readScalar(value: Value): TypedScalar {
  const { type, storage } = value;
  if (isScalar(type)) return { value: decodeScalar(storage.read(0, type.size), type), type };
  if (type.kind !== "array" && type.kind !== "function")
    throw new InputError(type.refusal ?? `a ${typeName(type)} is not a number`);
  return { value: BigInt(addressOf(value)), type: pointerTo(type.kind === "array" ? type.element : type) };
}

/** Assigns `source` to `destination`, which messages call `name`. Unlike C, this refuses a number that does not fit. */
export function storeValue(destination: Value, source: Value, name: string): void {
  const { type, storage, bitSize = 8 * type.size } = destination;
  if (!storage.write || type.kind === "function") throw new InputError(`${name} cannot be written`);
  if (!isScalar(type)) {
    // Two refused types may have the same size and different encodings.
    const isSameEncoding = type.refusal === source.type.refusal;
    if (type.kind !== source.type.kind || knownSize(type) !== source.type.size || !isSameEncoding)
      throw new InputError(`${name} is a ${typeName(type)}, and cannot take a ${typeName(source.type)}`);
    return storage.write(0, source.storage.read(0, type.size));
  }
  const { value } = readScalar(source);
  if (type.kind !== "float") {
    if (typeof value !== "bigint") throw new InputError(`${name} holds whole numbers only`);
    // A number may fit as either signed or unsigned, except that a register's field is never negative.
    const min = destination.field ? 0n : -(2n ** BigInt(bitSize - 1));
    if (value < min || value >= 2n ** BigInt(bitSize))
      throw new InputError(`${value} does not fit the ${bitSize} bit${bitSize === 1 ? "" : "s"} of ${name}`);
  }
  storage.write(0, encodeScalar(value, type));
}

/** What a pointer or an integer points to, or the first element of an array, taken as `type`. */
export function pointeeOf({ machine }: Target, pointer: Value, type: Type): Value {
  const storage =
    pointer.type.kind === "array"
      ? pointer.storage
      : (pointer.storage.implicitPointee?.(0) ?? memoryStorage(machine.space, Number(readScalar(pointer).value) >>> 0));
  return { type: completeType(type), storage };
}

/** What a C++ reference refers to. Any other value is returned unchanged. */
export function followReference(target: Target, value: Value): Value {
  const { type } = value;
  return type.kind === "pointer" && type.isReference ? pointeeOf(target, value, type.target) : value;
}

/** Element `index` of the array whose first element is given. */
export function elementAt({ type, storage }: Value, index: number): Value {
  return { type, storage: offsetStorage(storage, index === 0 ? 0 : index * knownSize(type)) };
}

/** In a little-endian struct, bits are counted from the least significant one of the first byte. */
function littleEndianBits({ storage, start, bitSize }: BitRange): BitRange {
  const size = Math.ceil(((start & 7) + bitSize) / 8);
  const reversed = reversedStorage(offsetStorage(storage, start >> 3), size);
  return { storage: reversed, start: 8 * size - (start & 7) - bitSize, bitSize };
}

function bitFieldValue(declaredRange: BitRange, declaredType: IntegerType): Value {
  const { storage, start, bitSize } = declaredRange;
  const range = declaredType.isLittleEndian ? littleEndianBits(declaredRange) : declaredRange;
  const type = { ...declaredType, isLittleEndian: false };
  const get = (): Uint8Array =>
    bigIntToBytes(type.signed ? BigInt.asIntN(bitSize, readBits(range)) : readBits(range), type.size);
  const set = (bytes: Uint8Array): void => writeBits(range, bytesToBigInt(bytes));
  const container =
    storage.address === undefined
      ? undefined
      : { address: storage.address + (start >> 3), size: Math.ceil(((start & 7) + bitSize) / 8) };
  return { type, bitSize, container, storage: accessorStorage(get, storage.write && set) };
}

export function memberOf(target: Target, { storage }: Value, member: Member): Value {
  const { bitOffset, bitSize, location, isBaseClass } = member;
  const type = completeType(member.type);
  if (location?.value instanceof Uint8Array) {
    // A virtual base class is located at run time, from the object's address.
    if (storage.address === undefined) return { type, storage: UNAVAILABLE };
    const address = evaluateDwarfExpression(location.value, createDwarfContext(target), location.unit, storage.address);
    return { type, isBaseClass, storage: memoryStorage(target.machine.space, Number(address.value)) };
  }
  if (bitSize && type.kind === "integer") return bitFieldValue({ storage, start: bitOffset, bitSize }, type);
  return { type, isBaseClass, storage: offsetStorage(storage, bitOffset >> 3) };
}

const membersOf = ({ type }: Value, depth: number): readonly Member[] =>
  type.kind === "record" && depth < MAX_BASE_DEPTH ? type.members() : [];

/** The members of anonymous records and of base classes count as the outer record's. */
const isTransparent = ({ name, isBaseClass }: Member): boolean => !name || isBaseClass;

export const memberNames = (target: Target, record: Value, depth = 0): string[] =>
  membersOf(record, depth).flatMap((member) =>
    isTransparent(member) ? memberNames(target, memberOf(target, record, member), depth + 1) : member.name,
  );

/** Looks only in the record's declared type. Its own members hide those of its base classes, which must not clash. */
export function findMember(target: Target, record: Value, name: string, depth = 0): Value | undefined {
  const members = membersOf(record, depth);
  const own = members.find((member) => !isTransparent(member) && member.name === name);
  if (own) return memberOf(target, record, own);
  const found = members.filter(isTransparent).flatMap((member) => {
    const value = findMember(target, memberOf(target, record, member), name, depth + 1);
    return value ? [{ member, value }] : [];
  });
  const anonymous = found.find(({ member }) => !member.isBaseClass);
  if (anonymous) return anonymous.value;
  // A virtual base is reached by several paths, but is there only once.
  const places = new Set(found.map(({ value }) => value.container?.address ?? value.storage.address ?? value));
  if (places.size <= 1) return found.at(0)?.value;
  const bases = found.map(({ member }) => member.name).join(" or ");
  throw new InputError(`several bases of ${typeName(record.type)} have a member named ${name}: cast to ${bases}`);
}
