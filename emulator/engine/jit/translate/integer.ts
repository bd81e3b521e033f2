// Translates integer arithmetic, logic, shifts and compares, and the instructions that move CR bits. The reference for
// each is its handler in rcpu/instructions/. Throughout, `e` is the emitter and `w` the instruction word.
import { crfD, crfS, rA, rB, rC, rD, simm, uimm } from "../../../rcpu/instructions/fields";
import type { Mnemonic } from "../../../spec/instructions";
import { bitMask } from "../../../util/bits";
import { CR_FIELDS, packCr } from "../condition";
import { type Emitter, Local, type Translation } from "../emitter";
import { FUEL_PER_CYCLE, Slot } from "../layout";
import { type Code, get, i32, i64, int, long, select, tee } from "../wasm";

type Binary = (a: Code, b: Code) => Code;

const OE = 0x400;
const RC = 1;

const not = (a: Code): Code => i32.xor(a, int(-1));
const rotateMask = (word: number): number => bitMask(rC(word), (word >>> 1) & 31);
const highWord = (wide: Code): Code => i32.fromI64(i64.shr(wide, long(32n)));

/** Computes rD from rA and rB. Forms with OE = 1 are rare and can change XER[SO], so they are interpreted. */
const arithmetic =
  (compute: (a: Code, b: Code, e: Emitter) => Code): Translation =>
  (e, w) =>
    w & OE ? undefined : e.setResult(w, rD(w), compute(e.gpr(rA(w)), e.gpr(rB(w)), e));

/** Adds the terms in 64 bits, and sets XER[CA] from the upper word. */
function addWithCarry(e: Emitter, ...terms: Code[]): Code {
  const sum = tee(Local.TempI64, terms.map(i64.fromU).reduce(i64.add));
  return [e.setSlot(Slot.Carry, highWord(sum)), i32.fromI64(get(Local.TempI64))];
}

const carry = (e: Emitter): Code => e.slot(Slot.Carry);

const divide = (signed: boolean): Translation =>
  arithmetic((a, b, e) => {
    const overflows = signed ? i32.and(i32.eq(a, int(1 << 31)), i32.eq(b, int(-1))) : int(0);
    const magnitude = signed ? select(i32.lt(b, int(0)), i32.sub(int(0), b), b) : b;
    // As in `divideStall`, the time depends on the number of significant bits in the divisor.
    const stall = i32.add(i32.shrU(i32.add(i32.clz(magnitude), int(2)), int(2)), int(2 - e.divideOverlap));
    const cycles = select(i32.lt(stall, int(0)), int(0), stall);
    return [
      e.bailOutIf(i32.or(i32.eqz(b), overflows)),
      e.chargeFuel(i32.mul(cycles, int(FUEL_PER_CYCLE))),
      (signed ? i32.div : i32.divU)(a, b),
    ];
  });

// These three write rA. Their source rS is in the field that `rD` extracts.
const fromRsAndRb =
  (compute: Binary): Translation =>
  (e, w) =>
    e.setResult(w, rA(w), compute(e.gpr(rD(w)), e.gpr(rB(w))));
const fromRs =
  (compute: (a: Code, word: number, e: Emitter) => Code): Translation =>
  (e, w) =>
    e.setResult(w, rA(w), compute(e.gpr(rD(w)), w, e));
const fromRsAndImmediate =
  (compute: Binary, shift: number, rc = 0): Translation =>
  (e, w) =>
    e.setResult(rc, rA(w), compute(e.gpr(rD(w)), int(uimm(w) << shift)));

/** Shifts in 64 bits, since the count may be up to 63. XER[CA] is set if a negative value loses a one bit. */
function shiftAlgebraic(e: Emitter, value: Code, count: Code): Code {
  const shifted = tee(Local.TempI64, i64.shr(i64.from(value), i64.fromU(count)));
  const lostBits = i64.ne(i64.shl(shifted, i64.fromU(count)), i64.from(value));
  return [e.setSlot(Slot.Carry, i32.and(i32.shrU(value, int(31)), lostBits)), i32.fromI64(get(Local.TempI64))];
}

const crLogic =
  (compute: Binary): Translation =>
  (e, w) => {
    const [field, shift] = [rD(w) >> 2, 3 - (rD(w) & 3)];
    const bit = i32.shl(i32.and(compute(e.crBit(rA(w)), e.crBit(rB(w))), int(1)), int(shift));
    return e.setCrField(field, i32.or(i32.and(e.crField(field), int(~(1 << shift))), bit));
  };

const BITWISE = {
  and: i32.and,
  or: i32.or,
  xor: i32.xor,
  andc: (a, b) => i32.and(a, not(b)),
  orc: (a, b) => i32.or(a, not(b)),
  nand: (a, b) => not(i32.and(a, b)),
  nor: (a, b) => not(i32.or(a, b)),
  eqv: (a, b) => not(i32.xor(a, b)),
} satisfies Record<string, Binary>;

export const INTEGER: Partial<Record<Mnemonic, Translation>> = {
  ...Object.fromEntries(
    Object.entries(BITWISE).flatMap(
      ([name, compute]) =>
        [
          [name, fromRsAndRb(compute)],
          [`cr${name}`, crLogic(compute)],
        ] as const,
    ),
  ),
  addi: (e, w) => e.setGpr(rD(w), i32.add(e.gprOrZero(rA(w)), int(simm(w)))),
  addis: (e, w) => e.setGpr(rD(w), i32.add(e.gprOrZero(rA(w)), int(w << 16))),
  addic: (e, w) => e.setGpr(rD(w), addWithCarry(e, e.gpr(rA(w)), int(simm(w)))),
  "addic.": (e, w) => e.setResult(RC, rD(w), addWithCarry(e, e.gpr(rA(w)), int(simm(w)))),
  subfic: (e, w) => e.setGpr(rD(w), addWithCarry(e, not(e.gpr(rA(w))), int(simm(w)), int(1))),
  mulli: (e, w) => e.setGpr(rD(w), i32.mul(e.gpr(rA(w)), int(simm(w)))),
  add: arithmetic((a, b) => i32.add(a, b)),
  subf: arithmetic((a, b) => i32.sub(b, a)),
  neg: arithmetic((a) => i32.sub(int(0), a)),
  addc: arithmetic((a, b, e) => addWithCarry(e, a, b)),
  adde: arithmetic((a, b, e) => addWithCarry(e, a, b, carry(e))),
  addme: arithmetic((a, _b, e) => addWithCarry(e, a, int(-1), carry(e))),
  addze: arithmetic((a, _b, e) => addWithCarry(e, a, carry(e))),
  subfc: arithmetic((a, b, e) => addWithCarry(e, not(a), b, int(1))),
  subfe: arithmetic((a, b, e) => addWithCarry(e, not(a), b, carry(e))),
  subfme: arithmetic((a, _b, e) => addWithCarry(e, not(a), int(-1), carry(e))),
  subfze: arithmetic((a, _b, e) => addWithCarry(e, not(a), carry(e))),
  mullw: arithmetic((a, b) => i32.mul(a, b)),
  mulhw: arithmetic((a, b) => highWord(i64.mul(i64.from(a), i64.from(b)))),
  mulhwu: arithmetic((a, b) => highWord(i64.mul(i64.fromU(a), i64.fromU(b)))),
  divw: divide(true),
  divwu: divide(false),

  "andi.": fromRsAndImmediate(i32.and, 0, RC),
  "andis.": fromRsAndImmediate(i32.and, 16, RC),
  ori: fromRsAndImmediate(i32.or, 0),
  oris: fromRsAndImmediate(i32.or, 16),
  xori: fromRsAndImmediate(i32.xor, 0),
  xoris: fromRsAndImmediate(i32.xor, 16),
  cntlzw: fromRs(i32.clz),
  extsb: fromRs(i32.extend8),
  extsh: fromRs(i32.extend16),
  rlwinm: fromRs((a, w) => i32.and(i32.rotl(a, int(rB(w))), int(rotateMask(w)))),
  rlwnm: fromRs((a, w, e) => i32.and(i32.rotl(a, e.gpr(rB(w))), int(rotateMask(w)))),
  rlwimi: fromRs((a, w, e) =>
    i32.or(i32.and(i32.rotl(a, int(rB(w))), int(rotateMask(w))), i32.and(e.gpr(rA(w)), int(~rotateMask(w)))),
  ),
  // A 64-bit shift takes its count modulo 64, just as these instructions take six bits of rB.
  slw: fromRsAndRb((a, b) => i32.fromI64(i64.shl(i64.fromU(a), i64.fromU(b)))),
  srw: fromRsAndRb((a, b) => i32.fromI64(i64.shr(i64.fromU(a), i64.fromU(b)))),
  sraw: fromRs((a, w, e) => shiftAlgebraic(e, a, e.gpr(rB(w)))),
  srawi: fromRs((a, w, e) => shiftAlgebraic(e, a, int(rB(w)))),

  cmp: (e, w) => e.compare(crfD(w), e.gpr(rA(w)), e.gpr(rB(w)), true),
  cmpi: (e, w) => e.compare(crfD(w), e.gpr(rA(w)), int(simm(w)), true),
  cmpl: (e, w) => e.compare(crfD(w), e.gpr(rA(w)), e.gpr(rB(w)), false),
  cmpli: (e, w) => e.compare(crfD(w), e.gpr(rA(w)), int(uimm(w)), false),
  mcrf: (e, w) => e.setCrField(crfD(w), e.crField(crfS(w))),
  mfcr: (e, w) => e.setGpr(rD(w), packCr(e.layout, Local.TempI64)),
  mtcrf: (e, w) =>
    e.setCrFields(
      CR_FIELDS.filter((n) => w & (0x8_0000 >> n)),
      e.gpr(rD(w)),
    ),
  sync: () => [],
  isync: () => [],
  eieio: () => [],
};
