import { Reader } from "../byte-reader";
import { arrayOf, integerType, type Member, pointerTo, type Type, typeName, VOID } from "../types";
import { At, Form, Tag } from "./constants";
import type { Entry } from "./die";
import { UNIT_REFERENCES } from "./forms";

const enum Encoding {
  Boolean = 2,
  Complex = 3,
  Float = 4,
  Signed = 5,
  SignedChar = 6,
  UnsignedChar = 8,
}

const PLUS_CONSTANT = 0x23;
const LARGEST_SCALAR = 32;
const DEEPEST = 200;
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
const POINTER_SIGNS = new Map([
  [Tag.Pointer, "*"],
  [Tag.Reference, "&"],
  [Tag.RvalueReference, "&&"],
]);

const known = new WeakMap<Entry, Type>();
let depth = 0;

/** The type that an entry describes. One that is missing or damaged is void. */
export function typeOf(entry: Entry | undefined): Type {
  if (!entry || depth > DEEPEST) return VOID;
  let type = known.get(entry);
  if (!type) {
    // Only damage makes a type its own part: a record's members are read later.
    known.set(entry, VOID);
    depth++;
    known.set(entry, (type = readType(entry)));
    depth--;
  }
  return type;
}

/** The type of a variable or member; of a function, the type that it returns. */
export const declaredType = (entry: Entry): Type => typeOf(entry.reference(At.Type));

const scalarSize = (entry: Entry, fallback = 4): number =>
  Math.min(Math.max(entry.number(At.ByteSize) ?? fallback, 1), LARGEST_SCALAR);

function taggedName(entry: Entry): string {
  const name = entry.qualifiedName;
  return entry.unit.isCpp && name ? name : `${KEYWORDS.get(entry.tag)} ${name ?? "{…}"}`;
}

function readType(entry: Entry): Type {
  const { tag } = entry;
  if (entry.own(At.Signature)) return typeOf(entry.reference(At.Signature));
  if (tag === Tag.Base) return baseType(entry);
  if (tag === Tag.Enumeration) return enumeration(entry);
  if (KEYWORDS.has(tag)) {
    let members: Member[] | undefined;
    const size = entry.number(At.ByteSize) ?? 0;
    return { kind: "record", prefix: taggedName(entry), size, entry, members: () => (members ??= membersOf(entry)) };
  }
  if (tag === Tag.Unspecified) return { ...pointerTo(VOID), prefix: entry.name ?? "void *" };
  const inner = declaredType(entry);
  if (tag === Tag.Array) return array(entry, inner);
  if (tag === Tag.Typedef) return { ...inner, prefix: entry.qualifiedName ?? inner.prefix, suffix: "" };
  if (tag === Tag.Subroutine || tag === Tag.Subprogram) {
    const parameters = entry.children.flatMap((child) =>
      child.tag === Tag.FormalParameter
        ? typeName(declaredType(child))
        : child.tag === Tag.UnspecifiedParameters
          ? "..."
          : [],
    );
    return {
      kind: "function",
      size: 1,
      prefix: inner.prefix,
      suffix: `(${parameters.join(", ")})${inner.suffix ?? ""}`,
    };
  }
  if (tag === Tag.PointerToMember)
    return integerType(`${typeName(inner)} ::*`, inner.kind === "function" ? 8 : 4, false);
  const [sign, qualifier] = [POINTER_SIGNS.get(tag), QUALIFIERS.get(tag)];
  if (sign) return pointerTo(inner, sign);
  if (!qualifier || (inner.prefix.startsWith(`${qualifier} `) && inner.kind !== "pointer")) return inner;
  return {
    ...inner,
    prefix: inner.prefix.endsWith("*") ? `${inner.prefix} ${qualifier}` : `${qualifier} ${inner.prefix}`,
  };
}

function baseType(entry: Entry): Type {
  const [prefix, size, encoding] = [entry.name ?? "?", scalarSize(entry), entry.number(At.Encoding)];
  if (encoding === Encoding.Float) return { kind: "float", prefix, size };
  if (encoding === Encoding.Complex) {
    const type: Type = { kind: "float", prefix: prefix.replace(/complex ?/, ""), size: size >> 1 };
    const members = ["real", "imaginary"].map((name, i) => ({ name, type, isBase: false, bitOffset: 4 * size * i }));
    return { kind: "record", prefix, size, members: () => members };
  }
  const isCharacter = encoding === Encoding.SignedChar || encoding === Encoding.UnsignedChar;
  return {
    ...integerType(prefix, size, encoding === Encoding.Signed || encoding === Encoding.SignedChar),
    shownAs: encoding === Encoding.Boolean ? "truth" : isCharacter ? "character" : undefined,
  };
}

function enumeration(entry: Entry): Type {
  const under = declaredType(entry);
  const size = scalarSize(entry, under.kind === "integer" ? under.size : 4);
  const values = entry.children.flatMap((child) => {
    const value = child.own(At.ConstValue)?.value;
    return typeof value === "bigint" || typeof value === "number" ? [{ value: BigInt(value), child }] : [];
  });
  const signed = under.kind === "integer" ? under.signed : values.some(({ value }) => value < 0n);
  const fit = (value: bigint): bigint => (signed ? BigInt.asIntN(8 * size, value) : BigInt.asUintN(8 * size, value));
  // Of several names for a value, the first is shown.
  const enumerators = new Map(values.toReversed().map(({ value, child }) => [fit(value), child.qualifiedName ?? "?"]));
  return { ...integerType(taggedName(entry), size, signed), enumerators };
}

function array(entry: Entry, innermost: Type): Type {
  const dimensions = entry.children.filter(({ tag }) => tag === Tag.Subrange);
  return dimensions.reduceRight<Type>(
    (element, bounds) => {
      const limit = bounds.own(At.Count) ?? bounds.own(At.UpperBound);
      if (!limit) return arrayOf(element);
      const { form, value } = limit;
      if (value instanceof Uint8Array || UNIT_REFERENCES.has(form) || form === Form.RefAddr)
        return { ...arrayOf(element), bounds };
      // An empty array's upper bound is -1, in any width.
      return arrayOf(element, (Number(value) + (bounds.own(At.Count) ? 0 : 1)) >>> 0);
    },
    dimensions.length > 0 ? innermost : arrayOf(innermost),
  );
}

function membersOf(record: Entry): Member[] {
  const isPart = (entry: Entry): boolean =>
    (entry.tag === Tag.Member && !entry.own(At.Declaration)) || entry.tag === Tag.Inheritance;
  return record.children.filter(isPart).map((entry) => {
    const type = declaredType(entry);
    const isBase = entry.tag === Tag.Inheritance;
    const place = entry.own(At.DataMemberLocation);
    const { value = 0 } = place ?? {};
    // DWARF 2 gives even a plain offset as an expression.
    const isPlain = !(value instanceof Uint8Array) || value[0] === PLUS_CONSTANT;
    const offset =
      value instanceof Uint8Array ? entry.unit.guard(() => new Reader(value, "a location", 1).uleb()) : value;
    const within = entry.number(At.DataBitOffset) ?? entry.number(At.BitOffset) ?? 0;
    const bits = entry.number(At.BitSize);
    return {
      name: isBase ? typeName(type) : (entry.name ?? ""),
      type,
      isBase,
      bitOffset: isPlain ? 8 * (Number(offset) || 0) + (within | 0) : 0,
      bits: bits && Math.min(bits, 8 * LARGEST_SCALAR),
      location: isPlain ? undefined : place,
    };
  });
}
