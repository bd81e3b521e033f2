// The condition register in compiled code. As in Dolphin, each 4-bit CR field is kept in a "wide" 64-bit form, chosen
// so that a compare only has to store the 64-bit difference of its operands:
//
//   LT  bit 62 is set
//   GT  the value is greater than zero
//   EQ  the low 32 bits are zero
//   SO  XER[SO], inverted if bits 61 and 62 differ (they never do in a difference)
//
// Bits are numbered here as on the host, from the least significant. Fields that no compare can produce come from a
// table. The form relies on XER[SO] staying the same while compiled code runs, so instructions that would change it
// bail out. The dispatcher unpacks CR on entry and packs it on exit.
import { type Code, get, i32, i64, int, long, set } from "./wasm";

/** The part of `Layout` that this file needs. */
interface ConditionOffsets {
  readonly xer: number;
  /** The eight CR fields, in wide form. */
  readonly wideCr: number;
  /** A copy of `WIDE_FIELD_TABLE`. */
  readonly wideFieldTable: number;
}

/** The bits of a CR field, from the most significant. */
export const enum CrBit {
  Lt,
  Gt,
  Eq,
  So,
}

export const CR_FIELDS = [0, 1, 2, 3, 4, 5, 6, 7];

/** The wide form of each 4-bit value, when XER[SO] is clear. Bit 32 keeps a field with both GT and EQ above zero. */
export const WIDE_FIELD_TABLE = Array.from({ length: 16 }, (_, field) => {
  const [lt, gt, eq, so] = [3, 2, 1, 0].map((shift) => BigInt((field >> shift) & 1));
  return ((1n - gt) << 63n) | (lt << 62n) | ((lt ^ so) << 61n) | (1n << 32n) | (1n - eq);
});

const xerSo = (layout: ConditionOffsets): Code => i32.shrU(i32.load(layout.xer), int(31));
/** XER[SO], copied to the SO bit of all eight fields. */
const xerSoInEveryField = (layout: ConditionOffsets): Code => i32.mul(xerSo(layout), int(0x1111_1111));

const loadWideField = (layout: ConditionOffsets, n: number): Code => i64.load(layout.wideCr + 8 * n);
export const storeWideField = (layout: ConditionOffsets, n: number, wide: Code): Code =>
  i64.store(layout.wideCr + 8 * n, wide);

/** The wide field that results from comparing two words. */
export function wideComparison(a: Code, b: Code, signed: boolean): Code {
  const extend = signed ? i64.from : i64.fromU;
  return i64.sub(extend(a), extend(b));
}

/** Converts a field's four bits to wide form. */
export const widenField = (layout: ConditionOffsets, field: Code): Code =>
  i64.load(layout.wideFieldTable, i32.shl(i32.xor(field, xerSo(layout)), int(3)));

/** Reads bit 0 to 31 of CR, as 0 or 1. */
export function readCrBit(layout: ConditionOffsets, bit: number): Code {
  return testWideField(layout, loadWideField(layout, bit >> 2), bit & 3);
}

function testWideField(layout: ConditionOffsets, wide: Code, which: CrBit): Code {
  const bitAt = (n: bigint): Code => i32.and(i32.fromI64(i64.shr(wide, long(n))), int(1));
  switch (which) {
    case CrBit.Lt:
      return bitAt(62n);
    case CrBit.Gt:
      return i64.gt(wide, long(0n));
    case CrBit.Eq:
      return i32.eqz(i32.fromI64(wide));
    case CrBit.So:
      return i32.xor(i32.xor(bitAt(61n), bitAt(62n)), xerSo(layout));
  }
}

/** Reads the four bits of field `n`. `scratch` is an i64 local. */
export function readCrField(layout: ConditionOffsets, n: number, scratch: number): Code {
  return i32.xor(readFieldIgnoringXer(layout, n, scratch), xerSo(layout));
}

function readFieldIgnoringXer(layout: ConditionOffsets, n: number, scratch: number): Code {
  const wide = get(scratch);
  // 0x8910 is a table of four nibbles. Bits 62 and 61 select the one that holds LT (8) and SO (1).
  const ltAndSo = i32.shrU(int(0x8910), i32.and(i32.fromI64(i64.shr(wide, long(59n))), int(12)));
  const gtAndEq = i32.add(
    i32.shl(testWideField(layout, wide, CrBit.Gt), int(1)),
    testWideField(layout, wide, CrBit.Eq),
  );
  return [set(scratch, loadWideField(layout, n)), i32.add(i32.and(ltAndSo, int(9)), i32.shl(gtAndEq, int(1)))];
}

/** Builds the 32-bit CR from the wide fields. `scratch` is an i64 local. */
export function packCr(layout: ConditionOffsets, scratch: number): Code {
  const fields = CR_FIELDS.map((n) => i32.shl(readFieldIgnoringXer(layout, n, scratch), int(28 - 4 * n)));
  return i32.xor(fields.reduce(i32.or), xerSoInEveryField(layout));
}

/** Sets the wide form of some fields from a 32-bit CR. `scratch` is an i32 local. */
export function unpackCr(layout: ConditionOffsets, cr: Code, fields: readonly number[], scratch: number): Code {
  // Rotates field n to bits 3 to 6, which makes it a byte offset in the table.
  const tableOffset = (n: number): Code => i32.and(i32.rotr(get(scratch), int(25 - 4 * n)), int(15 << 3));
  return [
    set(scratch, i32.xor(cr, xerSoInEveryField(layout))),
    fields.map((n) => storeWideField(layout, n, i64.load(layout.wideFieldTable, tableOffset(n)))),
  ];
}
