import { linkedAddress, type Target } from "../../launch/target";
import { bytesOfBig } from "../../program/bytes";
import { At, Dwarf } from "../../program/dwarf/constants";
import type { Attribute, Entry } from "../../program/dwarf/die";
import { calculate, type Piece } from "../../program/dwarf/expression";
import { declaredType } from "../../program/dwarf/types";
import { arrayOf, bytesOf, isScalar, scalarOf, type Type } from "../../program/types";
import { inRegister, piecesOf, surroundingsOf, unknown } from "../dwarf-context";
import type { Activation } from "../stack/physical-frame";
import { constant, type Fragment, inMemory, joined, NOWHERE, shifted, type Storage } from "./storage";
import type { Value } from "./value";

function fragmentOf(
  target: Target,
  activation: Activation | undefined,
  { site, bitOffset = 0 }: Piece,
  bits: number,
): Fragment {
  if (site.kind === "register") return inRegister(activation, site.number, bits, bitOffset);
  if (site.kind === "memory") return { storage: inMemory(target.machine.space, site.address), start: bitOffset, bits };
  if (site.kind === "bytes") return { storage: constant(site.bytes), start: bitOffset, bits };
  if (site.kind === "value") {
    const { value, type } = site.item;
    const size = Math.max(type.size, Math.min(Math.ceil(bits / 8), 16));
    return { storage: constant(bytesOf(value, { ...type, size })), start: 8 * size - bits - bitOffset, bits };
  }
  const pointed = site.kind === "pointer" ? site : undefined;
  const pointee = (): Storage | undefined =>
    pointed?.target && shifted(variable(target, pointed.target, activation).storage, pointed.offset);
  return { storage: { ...NOWHERE, pointee }, start: 0, bits };
}

function constantValue({ value, unit, form }: Attribute, type: Type): Storage {
  if (value instanceof Uint8Array) return constant(value);
  const text = unit.stringOf({ value, unit, form });
  if (text !== undefined) return constant(Buffer.from(`${text}\0`));
  return type.size <= 32 ? constant(bytesOfBig(BigInt(value), type.size)) : NOWHERE;
}

function storageOf(target: Target, entry: Entry, type: Type, activation?: Activation): Storage {
  const [location, value] = [entry.find(At.Location), entry.find(At.ConstValue)];
  if (!location) {
    if (value) return constantValue(value, type);
    const address = entry.find(At.External) && linkedAddress(target, entry);
    return address === undefined ? NOWHERE : inMemory(target.machine.space, address);
  }
  const pieces = piecesOf(location, surroundingsOf(target, activation), activation);
  const [{ site, bits }] = pieces;
  // The linker gives what it discards the address 0.
  if (
    site.kind === "memory" &&
    site.address === 0 &&
    target.symbols.holding(0)?.name.includes(entry.name ?? "") !== true
  )
    return NOWHERE;
  if (site.kind === "memory" && bits === undefined) return inMemory(target.machine.space, site.address);
  return joined(pieces.map((piece) => fragmentOf(target, activation, piece, piece.bits ?? 8 * type.size)));
}

/** Gives variable-length arrays their length. */
function sized(target: Target, type: Type, activation?: Activation): Type {
  if (type.kind !== "array") return type;
  const element = sized(target, type.element, activation);
  const { bounds } = type;
  if (!bounds) return element === type.element ? type : arrayOf(element, type.count);
  const which = bounds.own(At.Count) ? At.Count : At.UpperBound;
  const [expression, holder] = [bounds.own(which)?.value, bounds.reference(which)];
  const holderType = holder && declaredType(holder);
  const limit =
    expression instanceof Uint8Array
      ? calculate(expression, surroundingsOf(target, activation), bounds.unit).value
      : holderType && isScalar(holderType)
        ? scalarOf(storageOf(target, holder, holderType, activation).read(0, holderType.size), holderType)
        : unknown();
  return arrayOf(element, (Number(limit) + Number(which === At.UpperBound)) >>> 0);
}

/** If its location cannot be worked out, reading it says why. */
export function variable(target: Target, entry: Entry, activation?: Activation): Value {
  const declared = declaredType(entry);
  try {
    const type = declared.kind === "record" ? target.info.complete(declared) : sized(target, declared, activation);
    return { type, storage: storageOf(target, entry, type, activation) };
  } catch (error) {
    const read = (): never => {
      throw error;
    };
    return { type: declared, storage: { read } };
  }
}

/** Just after a function has returned. Where a record comes back depends on the ABI, which DWARF does not give. */
export function returnValue(returned: Entry, activation: Activation): Value | undefined {
  const type = declaredType(returned);
  if (!isScalar(type)) return undefined;
  const inFpr = type.kind === "float" && !returned.unit.root.string(At.Producer)?.includes("-msoft-float");
  const fragment = inRegister(activation, inFpr ? Dwarf.FirstFpr + 1 : 3, 8 * type.size);
  return { type, storage: joined([fragment]) };
}
