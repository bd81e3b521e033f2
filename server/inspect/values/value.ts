import type { Field, Register } from "../../../emulator/spec/register";
import { InputError } from "../../common/errors";
import type { Target } from "../../launch/target";
import { bigOf, bytesOfBig } from "../../program/bytes";
import { calculate } from "../../program/dwarf/expression";
import {
  bytesOf,
  isScalar,
  type Member,
  pointerTo,
  type Scalar,
  scalarOf,
  type ScalarType,
  type Type,
  typeName,
} from "../../program/types";
import { surroundingsOf } from "../dwarf-context";
import { constant, inCell, inMemory, NOWHERE, readBits, shifted, type Storage, writeBits } from "./storage";

/** A typed value that the user can look at, and perhaps change. */
export interface Value {
  readonly type: Type;
  readonly storage: Storage;
  /** How many bits it has, if fewer than its type. */
  readonly bits?: number;
  /** The bytes that hold a bit field. */
  readonly container?: { readonly address: number; readonly size: number };
  /** Hex digits to show it with; without them an integer is shown in decimal. */
  readonly digits?: number;
  readonly register?: Register;
  readonly field?: Field;
}

const DEEPEST = 32;

export function scalarValue(value: Scalar, type: ScalarType, digits?: number): Value {
  return { type, storage: constant(bytesOf(value, type)), digits };
}

export function addressOf({ storage, type }: Value): number {
  if (storage.address !== undefined) return storage.address;
  storage.read(0, Math.min(type.size, 1));
  throw new InputError("this is not in memory, so it has no address");
}

/** As in C, an array or a function stands for its address. */
export function operandOf(datum: Value): { value: Scalar; type: ScalarType } {
  const { type, storage } = datum;
  if (isScalar(type)) return { value: scalarOf(storage.read(0, type.size), type), type };
  if (type.kind !== "array" && type.kind !== "function") throw new InputError(`a ${typeName(type)} is not a number`);
  return { value: BigInt(addressOf(datum)), type: pointerTo(type.kind === "array" ? type.element : type) };
}

export function store(datum: Value, source: Value, name: string): void {
  const { type, storage, bits = 8 * type.size } = datum;
  if (!storage.write || type.kind === "function") throw new InputError(`${name} cannot be written`);
  if (!isScalar(type)) {
    if (type.kind !== source.type.kind || type.size !== source.type.size)
      throw new InputError(`${name} is a ${typeName(type)}, and cannot take a ${typeName(source.type)}`);
    return storage.write(0, source.storage.read(0, type.size));
  }
  const { value } = operandOf(source);
  if (type.kind !== "float") {
    if (typeof value !== "bigint") throw new InputError(`${name} holds whole numbers only`);
    if (value >= 2n ** BigInt(bits) || value < (datum.field ? 0n : -(2n ** BigInt(bits - 1))))
      throw new InputError(`${value} does not fit the ${bits} bit${bits === 1 ? "" : "s"} of ${name}`);
  }
  storage.write(0, bytesOf(value, type));
}

export function pointee({ machine, info }: Target, pointer: Value, target: Type): Value {
  const isArray = pointer.type.kind === "array";
  const storage = isArray
    ? pointer.storage
    : (pointer.storage.pointee?.(0) ?? inMemory(machine.space, Number(operandOf(pointer).value) >>> 0));
  return { type: target.kind === "record" ? info.complete(target) : target, storage };
}

/** A C++ reference stands for what it refers to. */
export function referent(target: Target, datum: Value): Value {
  const { type } = datum;
  return type.kind === "pointer" && type.isReference ? pointee(target, datum, type.target) : datum;
}

/** The datum of the same type, so many places further on. */
export function neighbour({ type, storage }: Value, index: number): Value {
  return { type, storage: shifted(storage, index * type.size) };
}

export function memberOf(target: Target, { storage }: Value, member: Member): Value {
  const { bitOffset, bits, location } = member;
  const type = member.type.kind === "record" ? target.info.complete(member.type) : member.type;
  if (location?.value instanceof Uint8Array) {
    if (storage.address === undefined) return { type, storage: NOWHERE };
    const { value } = calculate(location.value, surroundingsOf(target), location.unit, storage.address);
    return { type, storage: inMemory(target.machine.space, Number(value)) };
  }
  if (!bits || type.kind !== "integer") return { type, storage: shifted(storage, bitOffset >> 3) };
  const fragment = { storage, start: bitOffset, bits };
  const read = (): Uint8Array =>
    bytesOfBig(type.signed ? BigInt.asIntN(bits, readBits(fragment)) : readBits(fragment), type.size);
  const container =
    storage.address === undefined
      ? undefined
      : { address: storage.address + (bitOffset >> 3), size: Math.ceil(((bitOffset & 7) + bits) / 8) };
  return {
    type,
    bits,
    container,
    storage: inCell(read, storage.write && ((bytes) => writeBits(fragment, bigOf(bytes)))),
  };
}

/** The members that can be named in a record: its own first, then those of its anonymous parts and its bases. */
export function* namedMembers(target: Target, record: Value, depth = 0): Generator<[string, () => Value]> {
  const members = record.type.kind === "record" && depth < DEEPEST ? record.type.members() : [];
  for (const member of members)
    if (member.name && !member.isBase) yield [member.name, () => memberOf(target, record, member)];
  for (const member of members)
    if (!member.name || member.isBase) yield* namedMembers(target, memberOf(target, record, member), depth + 1);
}

export function memberNamed(target: Target, record: Value, name: string): Value | undefined {
  for (const [each, get] of namedMembers(target, record)) if (each === name) return get();
  return undefined;
}
