// Converts the DIEs that describe types into the debugger's own `Type` (../types.ts).
import { ByteReader } from "../byte-reader";
import { arrayOf, integerType, type Member, pointerTo, type Type, typeName, VOID } from "../types";
import { At, Encoding, Form, Op, Tag } from "./constants";
import type { Die } from "./die";
import { UNIT_REFERENCE_FORMS } from "./forms";

// These limits keep a damaged file from exhausting memory or the stack.
const MAX_SCALAR_BYTES = 32;
const MAX_TYPE_DEPTH = 200;

const KEYWORDS = new Map([
  [Tag.Structure, "struct"],
  [Tag.Class, "class"],
  [Tag.Union, "union"],
  [Tag.Enumeration, "enum"],
]);
const QUALIFIERS = new Map([
  [Tag.Const, "const"],
  [Tag.Volatile, "volatile"],
  [Tag.Restrict, "restrict"],
  [Tag.Atomic, "_Atomic"],
]);
const POINTER_OPERATORS = new Map([
  [Tag.Pointer, "*"],
  [Tag.Reference, "&"],
  [Tag.RvalueReference, "&&"],
]);

const typeCache = new WeakMap<Die, Type>();
let recursionDepth = 0;

/** The type that a DIE describes. A missing or malformed type is `void`. */
export function typeOf(die: Die | undefined): Type {
  if (!die || recursionDepth > MAX_TYPE_DEPTH) return VOID;
  let type = typeCache.get(die);
  if (!type) {
    // The placeholder breaks cycles. Only a damaged file has any, because a record's members are read lazily.
    typeCache.set(die, VOID);
    recursionDepth++;
    type = readType(die);
    recursionDepth--;
    typeCache.set(die, type);
  }
  return type;
}

/** A DIE's DW_AT_type: the type of a variable or member, or the return type of a function. */
export const declaredType = (die: Die): Type => typeOf(die.getReference(At.Type));

const scalarSize = (die: Die, defaultSize = 4): number =>
  Math.min(Math.max(die.getNumber(At.ByteSize) ?? defaultSize, 1), MAX_SCALAR_BYTES);

/** `struct point` in C, and `geometry::Point` in C++. */
function taggedTypeName(die: Die): string {
  const name = die.qualifiedName;
  return die.unit.isCpp && name ? name : `${KEYWORDS.get(die.tag)} ${name ?? "{…}"}`;
}

function readType(die: Die): Type {
  const { tag } = die;
  if (die.ownAttribute(At.Signature)) return typeOf(die.getReference(At.Signature));
  if (tag === Tag.Base) return readBaseType(die);
  if (tag === Tag.Enumeration) return readEnumerationType(die);
  if (KEYWORDS.has(tag)) return readRecordType(die);
  // C++ describes the type of nullptr as unspecified.
  if (tag === Tag.Unspecified) return { ...pointerTo(VOID), prefix: die.name ?? "void *" };

  const inner = declaredType(die);
  if (tag === Tag.Array) return readArrayType(die, inner);
  if (tag === Tag.Typedef) return { ...inner, prefix: die.qualifiedName ?? inner.prefix, suffix: "" };
  if (tag === Tag.Subroutine || tag === Tag.Subprogram) return readFunctionType(die, inner);
  // A pointer to a member function is two words: the function, and an adjustment to `this`.
  if (tag === Tag.PointerToMember)
    return integerType(`${typeName(inner)} ::*`, inner.kind === "function" ? 8 : 4, false);
  const pointerOperator = POINTER_OPERATORS.get(tag);
  if (pointerOperator) return pointerTo(inner, pointerOperator);
  const qualifier = QUALIFIERS.get(tag);
  return qualifier ? addQualifier(inner, qualifier) : inner;
}

/** Gives `const int` or `int * const`. Compilers qualify both an array and its elements, which is shown only once. */
function addQualifier(type: Type, qualifier: string): Type {
  const { prefix } = type;
  if (prefix.startsWith(`${qualifier} `) && type.kind !== "pointer") return type;
  return { ...type, prefix: prefix.endsWith("*") ? `${prefix} ${qualifier}` : `${qualifier} ${prefix}` };
}

function readBaseType(die: Die): Type {
  const prefix = die.name ?? "?";
  const size = scalarSize(die);
  const encoding = die.getNumber(At.Encoding);
  if (encoding === Encoding.Float) return { kind: "float", prefix, size };
  if (encoding === Encoding.ComplexFloat) {
    // A complex number is shown as a record of its two halves.
    const type: Type = { kind: "float", prefix: prefix.replace(/complex ?/, ""), size: size >> 1 };
    const members = [
      { name: "real", type, isBaseClass: false, bitOffset: 0 },
      { name: "imaginary", type, isBaseClass: false, bitOffset: (8 * size) / 2 },
    ];
    return { kind: "record", prefix, size, members: () => members };
  }
  const type = integerType(prefix, size, encoding === Encoding.Signed || encoding === Encoding.SignedChar);
  if (encoding === Encoding.Boolean) return { ...type, shownAs: "boolean" };
  if (encoding === Encoding.SignedChar || encoding === Encoding.UnsignedChar) return { ...type, shownAs: "character" };
  return type;
}

function readEnumerationType(die: Die): Type {
  const underlying = declaredType(die);
  const size = scalarSize(die, underlying.kind === "integer" ? underlying.size : 4);
  const values = die.children.flatMap((child) => {
    const value = child.ownAttribute(At.ConstValue)?.value;
    return typeof value === "bigint" || typeof value === "number" ? [{ value: BigInt(value), child }] : [];
  });
  const signed = underlying.kind === "integer" ? underlying.signed : values.some(({ value }) => value < 0n);
  const truncate = (value: bigint): bigint =>
    signed ? BigInt.asIntN(8 * size, value) : BigInt.asUintN(8 * size, value);
  // Reversed, so that of several names for one value the first declared ends up in the map.
  const enumerators = new Map(
    values.toReversed().map(({ value, child }) => [truncate(value), child.qualifiedName ?? "?"]),
  );
  return { ...integerType(taggedTypeName(die), size, signed), enumerators };
}

function readFunctionType(die: Die, returnType: Type): Type {
  const parameters = die.children.flatMap((child) => {
    if (child.tag === Tag.FormalParameter) return typeName(declaredType(child));
    return child.tag === Tag.UnspecifiedParameters ? "..." : [];
  });
  const suffix = `(${parameters.join(", ")})${returnType.suffix ?? ""}`;
  return { kind: "function", size: 1, prefix: returnType.prefix, suffix };
}

/** One DIE describes all of an array's dimensions, each as a subrange, outermost first. */
function readArrayType(die: Die, element: Type): Type {
  const subranges = die.children.filter(({ tag }) => tag === Tag.Subrange);
  return subranges.length > 0 ? subranges.reduceRight<Type>(addDimension, element) : arrayOf(element);
}

function addDimension(element: Type, subrange: Die): Type {
  const count = subrange.ownAttribute(At.Count);
  const bound = count ?? subrange.ownAttribute(At.UpperBound);
  if (!bound) return arrayOf(element);
  const { form, value } = bound;
  const isVariableLength = value instanceof Uint8Array || UNIT_REFERENCE_FORMS.has(form) || form === Form.RefAddr;
  if (isVariableLength) return { ...arrayOf(element), subrange };
  // An empty array's upper bound is -1, which may be stored unsigned. Wrapping at 32 bits gives the count 0.
  return arrayOf(element, (Number(value) + (count ? 0 : 1)) >>> 0);
}

function readRecordType(die: Die): Type {
  const size = die.getNumber(At.ByteSize) ?? 0;
  let cachedMembers: Member[] | undefined;
  const members = (): Member[] => (cachedMembers ??= die.children.filter(isDataMemberOrBase).map(readMember));
  return { kind: "record", prefix: taggedTypeName(die), size, die, members };
}

/** A member with DW_AT_declaration is static, and so is no part of an object. */
const isDataMemberOrBase = (die: Die): boolean =>
  (die.tag === Tag.Member && !die.ownAttribute(At.Declaration)) || die.tag === Tag.Inheritance;

function readMember(die: Die): Member {
  const type = declaredType(die);
  const isBaseClass = die.tag === Tag.Inheritance;
  const location = die.ownAttribute(At.DataMemberLocation);
  const value = location?.value ?? 0;
  // DWARF 2 gives even a constant offset as an expression, DW_OP_plus_uconst. Any other has to be evaluated.
  const isConstant = !(value instanceof Uint8Array) || value[0] === Op.PlusUconst;
  const byteOffset =
    value instanceof Uint8Array
      ? die.unit.guard(() => new ByteReader(value, "a location expression", 1).uleb())
      : value;
  // On a big-endian target, both attributes count from the most significant bit.
  const extraBits = die.getNumber(At.DataBitOffset) ?? die.getNumber(At.BitOffset) ?? 0;
  const bitSize = die.getNumber(At.BitSize);
  return {
    name: isBaseClass ? typeName(type) : (die.name ?? ""),
    type,
    isBaseClass,
    bitOffset: isConstant ? 8 * (Number(byteOffset) || 0) + (extraBits | 0) : 0,
    bitSize: bitSize && Math.min(bitSize, 8 * MAX_SCALAR_BYTES),
    location: isConstant ? undefined : location,
  };
}
