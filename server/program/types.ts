import { InputError } from "../common/errors";
import { bigOf, bytesOfBig } from "./bytes";
import type { Attribute, Entry } from "./dwarf/die";

interface Common {
  readonly size: number;
  /** Its name, round what is declared with it: `int (*` and `)[4]`. */
  readonly prefix: string;
  readonly suffix?: string;
}

export interface Member {
  /** Empty for an anonymous struct or union. */
  readonly name: string;
  readonly type: Type;
  readonly isBase: boolean;
  /** From the most significant bit of the record's first byte. */
  readonly bitOffset: number;
  /** For a bit field. */
  readonly bits?: number;
  /** For a virtual base: the expression that gives its address from the record's. */
  readonly location?: Attribute;
}

export type IntegerType = Common & {
  readonly kind: "integer";
  readonly signed: boolean;
  readonly shownAs?: "character" | "truth";
  readonly enumerators?: ReadonlyMap<bigint, string>;
};
export type PointerType = Common & {
  readonly kind: "pointer";
  readonly target: Type;
  readonly isReference?: boolean;
};
export type ArrayType = Common & {
  readonly kind: "array";
  readonly element: Type;
  readonly count?: number;
  /** For a variable-length array: the entry that says how long. */
  readonly bounds?: Entry;
};
export type RecordType = Common & {
  readonly kind: "record";
  readonly members: () => readonly Member[];
  /** Its entry, which may be only a declaration. */
  readonly entry?: Entry;
};
export type ScalarType = IntegerType | PointerType | (Common & { readonly kind: "float" });
export type Type = ScalarType | ArrayType | RecordType | (Common & { readonly kind: "void" | "function" });

/** An integer or a pointer is a `bigint`; a floating-point value is a `number`. */
export type Scalar = bigint | number;

export const integerType = (prefix: string, size: number, signed: boolean): IntegerType => ({
  kind: "integer",
  prefix,
  size,
  signed,
});

export const VOID: Type = { kind: "void", prefix: "void", size: 1 };
export const INT = integerType("int", 4, true);
export const UNSIGNED = integerType("unsigned int", 4, false);
export const LONG_LONG = integerType("long long", 8, true);
export const UNSIGNED_LONG_LONG = integerType("unsigned long long", 8, false);
/** It is unsigned on PowerPC. */
export const CHAR: IntegerType = { ...integerType("char", 1, false), shownAs: "character" };
export const FLOAT: ScalarType = { kind: "float", prefix: "float", size: 4 };
export const DOUBLE: ScalarType = { kind: "float", prefix: "double", size: 8 };

export const isScalar = (type: Type): type is ScalarType => ["integer", "pointer", "float"].includes(type.kind);

export function typeName({ prefix, suffix = "" }: Type): string {
  return /^[[(]/.test(suffix) && !/[*&]$/.test(prefix) ? `${prefix} ${suffix}` : prefix + suffix;
}

export function pointerTo(target: Type, sign = "*"): PointerType {
  const { prefix, suffix = "" } = target;
  const wraps = /^[[(]/.test(suffix);
  return {
    kind: "pointer",
    size: 4,
    target,
    isReference: sign !== "*",
    prefix: `${prefix}${prefix.endsWith("*") ? "" : " "}${wraps ? "(" : ""}${sign}`,
    suffix: wraps ? `)${suffix}` : suffix,
  };
}

export function arrayOf(element: Type, count?: number): ArrayType {
  const { prefix, suffix = "", size } = element;
  return { kind: "array", element, count, size: size * (count ?? 0), prefix, suffix: `[${count ?? ""}]${suffix}` };
}

export function scalarOf(bytes: Uint8Array, type: ScalarType): Scalar {
  if (type.kind !== "float")
    return type.kind === "integer" && type.signed ? BigInt.asIntN(8 * bytes.length, bigOf(bytes)) : bigOf(bytes);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  if (bytes.length === 4) return view.getFloat32(0);
  if (bytes.length < 8) throw new InputError(`a floating-point number cannot have ${bytes.length} bytes`);
  // A long double of 16 bytes is a pair, whose first is the nearest double.
  return view.getFloat64(0);
}

/** Converts as C does. */
export function bytesOf(value: Scalar, { kind, size }: ScalarType): Uint8Array {
  if (kind !== "float")
    return bytesOfBig(
      typeof value === "bigint" ? value : Number.isFinite(value) ? BigInt(Math.trunc(value)) : 0n,
      size,
    );
  const view = new DataView(new ArrayBuffer(Math.max(size, 8)));
  if (size === 4) view.setFloat32(0, Number(value));
  else view.setFloat64(0, Number(value));
  return new Uint8Array(view.buffer, 0, size);
}
