// Turns the DIE of a variable into a `Value`, by evaluating its location in a frame.
import { ignoreInputError } from "../../common/errors";
import { linkedAddressOf, type Target } from "../../launch/target";
import { bigIntToBytes } from "../../program/bytes";
import { completeType } from "../../program/dwarf/complete-type";
import { At, DwarfRegister } from "../../program/dwarf/constants";
import type { Attribute, Die } from "../../program/dwarf/die";
import { evaluateDwarfExpression, type LocationPiece } from "../../program/dwarf/expression";
import { isExternal, locatedInstanceOf } from "../../program/dwarf/linkage";
import { declaredType } from "../../program/dwarf/types";
import { arrayOf, decodeScalar, encodeScalar, isScalar, pointerTo, type Scalar, type Type } from "../../program/types";
import { createDwarfContext, registerBits, resolveLocation } from "../dwarf-context";
import { isFpr } from "../stack/abi";
import type { PhysicalFrame } from "../stack/physical-frame";
import { findRegisterValue } from "./registers";
import {
  type BitRange,
  compositeStorage,
  constantStorage,
  failingStorage,
  memoryStorage,
  offsetStorage,
  type Storage,
  throwOptimisedOut,
  UNAVAILABLE,
} from "./storage";
import type { Value } from "./value";

// These limits keep a size from a damaged file from causing a huge allocation.
const MAX_STACK_VALUE_BYTES = 16;
const MAX_INTEGER_CONSTANT_BYTES = 32;

/** Where the bits of one piece of a variable are. */
function pieceBits(
  target: Target,
  frame: PhysicalFrame | undefined,
  { location, bitOffset = 0 }: LocationPiece,
  bitSize: number,
): BitRange {
  switch (location.kind) {
    case "register":
      return registerBits(frame, location.register, bitSize, bitOffset);
    case "memory":
      return { storage: memoryStorage(target.machine.space, location.address), start: bitOffset, bitSize };
    case "implicit-value":
      return { storage: constantStorage(location.bytes), start: bitOffset, bitSize };
    case "stack-value": {
      // As with a register, the piece is in the low bits of the value, which is widened if the piece is larger.
      const { value, type } = location.scalar;
      const size = Math.max(type.size, Math.min(Math.ceil(bitSize / 8), MAX_STACK_VALUE_BYTES));
      const storage = constantStorage(encodeScalar(value, { ...type, size }));
      return { storage, start: 8 * size - bitSize - bitOffset, bitSize };
    }
    case "implicit-pointer": {
      const implicitPointee = (): Storage | undefined =>
        location.target && offsetStorage(variableValue(target, location.target, frame).storage, location.offset);
      return { storage: { ...UNAVAILABLE, implicitPointee }, start: 0, bitSize };
    }
    case "optimised-out":
      return { storage: UNAVAILABLE, start: 0, bitSize };
  }
}

/** The storage for a DW_AT_const_value, which may be a block of bytes, a string or an integer. */
function constValueStorage(attribute: Attribute, type: Type): Storage {
  const { value, unit } = attribute;
  if (value instanceof Uint8Array) return constantStorage(value);
  const text = unit.resolveString(attribute);
  if (text !== undefined) return constantStorage(Buffer.from(`${text}\0`));
  return type.size <= MAX_INTEGER_CONSTANT_BYTES
    ? constantStorage(bigIntToBytes(BigInt(value), type.size))
    : UNAVAILABLE;
}

/** A global register variable, as in `register int *gd asm("r2")`, has a value even where there is no frame. */
function liveRegisterStorage({ machine }: Target, register: number, size: number): Storage {
  const name = isFpr(register) ? `f${register - DwarfRegister.FirstFpr}` : `r${register}`;
  const next = isFpr(register) ? `f${register + 1 - DwarfRegister.FirstFpr}` : `r${register + 1}`;
  const registers: Storage[] = [];
  for (const [i, each] of [name, next].entries())
    registers[register + i] = findRegisterValue(machine, each)?.storage ?? UNAVAILABLE;
  return compositeStorage([registerBits({ registers }, register, 8 * size)]);
}

function variableStorage(target: Target, declaration: Die, type: Type, frame?: PhysicalFrame): Storage {
  const die = locatedInstanceOf(declaration) ?? declaration;
  const locationAttribute = die.findAttribute(At.Location);
  if (!locationAttribute) {
    const constValue = die.findAttribute(At.ConstValue);
    if (constValue) return constValueStorage(constValue, type);
    // An `extern` declaration has no location, but the symbol table may know where the variable is defined.
    const address = isExternal(die) ? linkedAddressOf(target, die) : undefined;
    return address === undefined ? UNAVAILABLE : memoryStorage(target.machine.space, address);
  }
  const pieces = resolveLocation(locationAttribute, createDwarfContext(target, frame), frame);
  const [{ location, bitSize }] = pieces;
  if (location.kind === "register" && bitSize === undefined && !frame && die.parent === die.unit.root)
    return liveRegisterStorage(target, location.register, type.size);
  if (location.kind === "memory") {
    // The linker gives a discarded variable the address 0, so that address is believed only if its symbol agrees.
    const isDiscarded = location.address === 0 && !target.symbols.findByAddress(0)?.name.includes(die.name ?? "");
    if (isDiscarded) return UNAVAILABLE;
    target.overlays.requireResident(die, location.address);
    if (bitSize === undefined) return memoryStorage(target.machine.space, location.address);
  }
  return compositeStorage(pieces.map((piece) => pieceBits(target, frame, piece, piece.bitSize ?? 8 * type.size)));
}

/** Reads a variable that a type refers to. The type may be shared by many copies of a function, so find the frame's. */
function readBoundVariable(target: Target, variable: Die, frame?: PhysicalFrame): Scalar {
  const inScope = frame?.scopes.flatMap(({ children }) => children) ?? [];
  const instance = inScope.findLast((die) => die.ultimateOrigin === variable.ultimateOrigin) ?? variable;
  const type = declaredType(instance);
  if (!isScalar(type)) throwOptimisedOut();
  return decodeScalar(variableStorage(target, instance, type, frame).read(0, type.size), type);
}

/** A run-time bound of an array is either an expression, or a reference to a variable that holds the bound. */
function readDynamicBound(target: Target, subrange: Die, attribute: At, frame?: PhysicalFrame): Scalar {
  const variableValue = (variable: Die): Scalar => readBoundVariable(target, variable, frame);
  const expression = subrange.ownAttribute(attribute)?.value;
  if (!(expression instanceof Uint8Array))
    return variableValue(subrange.getReference(attribute) ?? throwOptimisedOut());
  return evaluateDwarfExpression(expression, { ...createDwarfContext(target, frame), variableValue }, subrange.unit)
    .value;
}

/** Gives each variable-length dimension of an array, or of one that is pointed to, its length in a frame. */
function resolveArrayLengths(target: Target, type: Type, frame?: PhysicalFrame): Type {
  if (type.kind === "pointer") {
    // If the length is lost, the pointer still has a value, but no arithmetic.
    const pointee = ignoreInputError(() => resolveArrayLengths(target, type.target, frame)) ?? type.target;
    return pointee === type.target ? type : pointerTo(pointee, type.isReference ? "&" : "*");
  }
  if (type.kind !== "array") return type;
  const element = resolveArrayLengths(target, type.element, frame);
  const { subrange } = type;
  if (!subrange) return element === type.element ? type : arrayOf(element, type.count);
  const count = subrange.ownAttribute(At.Count)
    ? Number(readDynamicBound(target, subrange, At.Count, frame))
    : Number(readDynamicBound(target, subrange, At.UpperBound, frame)) + 1;
  return arrayOf(element, count >>> 0);
}

/**
 * If the variable cannot be located, the error is thrown when the value is read, so that the variable can be listed.
 */
export function variableValue(target: Target, die: Die, frame?: PhysicalFrame): Value {
  const declared = declaredType(die);
  try {
    const type = completeType(resolveArrayLengths(target, declared, frame));
    return { type, storage: variableStorage(target, die, type, frame) };
  } catch (error) {
    return { type: declared, storage: failingStorage(error) };
  }
}
