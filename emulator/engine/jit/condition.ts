// Compiled code keeps each CR field as 64 bits, in such a way that a compare need only subtract. LT is bit 62, GT is
// "above zero", EQ is "the low word is zero", and SO differs from XER[SO] if bit 61 differs from bit 62. Any other field
// is looked up in a table. XER[SO] does not change while compiled code runs.
import { Core } from "../../rcpu/core-registers";
import type { Layout } from "./layout";
import { type Code, get, i32, i64, int, long, set } from "./wasm";

export const CR_FIELDS = [0, 1, 2, 3, 4, 5, 6, 7];

/** The 64 bits for each value of a field, while XER[SO] is clear. */
export const WIDE_FIELDS = Array.from({ length: 16 }, (_, field) => {
  const [lt, gt, eq, so] = [3, 2, 1, 0].map((place) => BigInt((field >> place) & 1));
  return ((1n - gt) << 63n) | (lt << 62n) | ((lt ^ so) << 61n) | (1n << 32n) | (1n - eq);
});

const overflow = (layout: Layout): Code => i32.shrU(i32.load(layout.core(Core.Xer)), int(31));
const place = (layout: Layout, n: number): number => layout.conditions.byteOffset + 8 * n;

const wideField = (layout: Layout, n: number): Code => i64.load(place(layout, n));
export const setWideField = (layout: Layout, n: number, wide: Code): Code => i64.store(place(layout, n), wide);

export function difference(a: Code, b: Code, signed: boolean): Code {
  const widen = signed ? i64.from : i64.fromU;
  return i64.sub(widen(a), widen(b));
}

/** From a field's four bits. */
export const widened = (layout: Layout, field: Code): Code =>
  i64.load(layout.wideFields.byteOffset, i32.shl(i32.xor(field, overflow(layout)), int(3)));

/** 0 or 1. */
export function conditionBit(layout: Layout, bit: number, wide = wideField(layout, bit >> 2)): Code {
  const at = (n: bigint): Code => i32.and(i32.fromI64(i64.shr(wide, long(n))), int(1));
  const which = bit & 3;
  if (which === 3) return i32.xor(i32.xor(at(61n), at(62n)), overflow(layout));
  return which === 0 ? at(62n) : which === 1 ? i64.gt(wide, long(0n)) : i32.eqz(i32.fromI64(wide));
}

/** A field's four bits. It uses a local of 64 bits. */
export function narrowField(layout: Layout, n: number, local: number): Code {
  return i32.xor(withoutOverflow(layout, n, local), overflow(layout));
}

function withoutOverflow(layout: Layout, n: number, local: number): Code {
  const wide = get(local);
  // LT and SO, looked up by bits 61 and 62.
  const outer = i32.shrU(int(0x8910), i32.and(i32.fromI64(i64.shr(wide, long(59n))), int(12)));
  const inner = i32.add(i32.shl(conditionBit(layout, 1, wide), int(1)), conditionBit(layout, 2, wide));
  return [set(local, wideField(layout, n)), i32.add(i32.and(outer, int(9)), i32.shl(inner, int(1)))];
}

const everyOverflow = (layout: Layout): Code => i32.mul(overflow(layout), int(0x1111_1111));

export function packedCr(layout: Layout, local: number): Code {
  const fields = CR_FIELDS.map((n) => i32.shl(withoutOverflow(layout, n, local), int(28 - 4 * n)));
  return i32.xor(fields.reduce(i32.or), everyOverflow(layout));
}

/** Sets some fields from a whole CR. It uses a local. */
export function unpackCr(layout: Layout, cr: Code, fields: readonly number[], local: number): Code {
  const index = (n: number): Code => i32.and(i32.rotr(get(local), int(25 - 4 * n)), int(15 << 3));
  return [
    set(local, i32.xor(cr, everyOverflow(layout))),
    fields.map((n) => setWideField(layout, n, i64.load(layout.wideFields.byteOffset, index(n)))),
  ];
}
