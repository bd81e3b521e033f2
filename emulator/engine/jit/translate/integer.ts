import { crfD, crfS, rA, rB, rC, rD, simm, uimm } from "../../../rcpu/instructions/fields";
import type { Mnemonic } from "../../../spec/instructions";
import { bitMask } from "../../../util/bits";
import { CR_FIELDS, packedCr } from "../condition";
import { type Emitter, Local, type Translation } from "../emitter";
import { CYCLE, Slot } from "../layout";
import { type Code, get, i32, i64, int, long, select, tee } from "../wasm";

type Binary = (a: Code, b: Code) => Code;

const OE = 0x400;

const not = (a: Code): Code => i32.xor(a, int(-1));
const maskOf = (word: number): number => bitMask(rC(word), (word >>> 1) & 31);
const high = (wide: Code): Code => i32.fromI64(i64.shr(wide, long(32n)));

/** Forms that record an overflow are rare, and are left to the interpreter. */
const arithmetic =
  (make: (a: Code, b: Code, e: Emitter) => Code): Translation =>
  (e, w) =>
    w & OE ? undefined : e.result(w, rD(w), make(e.gpr(rA(w)), e.gpr(rB(w)), e));

function carrying(e: Emitter, ...terms: Code[]): Code {
  const sum = tee(Local.Wide, terms.map(i64.fromU).reduce(i64.add));
  return [e.setSlot(Slot.Carry, high(sum)), i32.fromI64(get(Local.Wide))];
}

const carry = (e: Emitter): Code => e.slot(Slot.Carry);

const divide = (signed: boolean): Translation =>
  arithmetic((a, b, e) => {
    const overflows = signed ? i32.and(i32.eq(a, int(1 << 31)), i32.eq(b, int(-1))) : int(0);
    const magnitude = signed ? select(i32.lt(b, int(0)), i32.sub(int(0), b), b) : b;
    const cycles = i32.shrU(i32.add(i32.clz(magnitude), int(2)), int(2));
    return [
      e.giveUpIf(i32.or(i32.eqz(b), overflows)),
      e.charge(i32.mul(cycles, int(CYCLE))),
      (signed ? i32.div : i32.divU)(a, b),
    ];
  });

const logical =
  (make: Binary): Translation =>
  (e, w) =>
    e.result(w, rA(w), make(e.gpr(rD(w)), e.gpr(rB(w))));
const single =
  (make: (a: Code, word: number, e: Emitter) => Code): Translation =>
  (e, w) =>
    e.result(w, rA(w), make(e.gpr(rD(w)), w, e));
const immediate =
  (make: Binary, shift: number, records = 0): Translation =>
  (e, w) =>
    e.result(records, rA(w), make(e.gpr(rD(w)), int(uimm(w) << shift)));

/** The count has six bits, so the shift is made in 64. */
function shiftAlgebraic(e: Emitter, value: Code, count: Code): Code {
  const shifted = tee(Local.Wide, i64.shr(i64.from(value), i64.fromU(count)));
  const lostBits = i64.ne(i64.shl(shifted, i64.fromU(count)), i64.from(value));
  return [e.setSlot(Slot.Carry, i32.and(i32.shrU(value, int(31)), lostBits)), i32.fromI64(get(Local.Wide))];
}

const crLogic =
  (make: Binary): Translation =>
  (e, w) => {
    const [field, place] = [rD(w) >> 2, 3 - (rD(w) & 3)];
    const bit = i32.shl(i32.and(make(e.crBit(rA(w)), e.crBit(rB(w))), int(1)), int(place));
    return e.setCrField(field, i32.or(i32.and(e.crField(field), int(~(1 << place))), bit));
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
      ([name, make]) =>
        [
          [name, logical(make)],
          [`cr${name}`, crLogic(make)],
        ] as const,
    ),
  ),
  addi: (e, w) => e.setGpr(rD(w), i32.add(e.gprOrZero(rA(w)), int(simm(w)))),
  addis: (e, w) => e.setGpr(rD(w), i32.add(e.gprOrZero(rA(w)), int(w << 16))),
  addic: (e, w) => e.setGpr(rD(w), carrying(e, e.gpr(rA(w)), int(simm(w)))),
  "addic.": (e, w) => e.result(1, rD(w), carrying(e, e.gpr(rA(w)), int(simm(w)))),
  subfic: (e, w) => e.setGpr(rD(w), carrying(e, not(e.gpr(rA(w))), int(simm(w)), int(1))),
  mulli: (e, w) => e.setGpr(rD(w), i32.mul(e.gpr(rA(w)), int(simm(w)))),
  add: arithmetic((a, b) => i32.add(a, b)),
  subf: arithmetic((a, b) => i32.sub(b, a)),
  neg: arithmetic((a) => i32.sub(int(0), a)),
  addc: arithmetic((a, b, e) => carrying(e, a, b)),
  adde: arithmetic((a, b, e) => carrying(e, a, b, carry(e))),
  addme: arithmetic((a, _b, e) => carrying(e, a, int(-1), carry(e))),
  addze: arithmetic((a, _b, e) => carrying(e, a, carry(e))),
  subfc: arithmetic((a, b, e) => carrying(e, not(a), b, int(1))),
  subfe: arithmetic((a, b, e) => carrying(e, not(a), b, carry(e))),
  subfme: arithmetic((a, _b, e) => carrying(e, not(a), int(-1), carry(e))),
  subfze: arithmetic((a, _b, e) => carrying(e, not(a), carry(e))),
  mullw: arithmetic((a, b) => i32.mul(a, b)),
  mulhw: arithmetic((a, b) => high(i64.mul(i64.from(a), i64.from(b)))),
  mulhwu: arithmetic((a, b) => high(i64.mul(i64.fromU(a), i64.fromU(b)))),
  divw: divide(true),
  divwu: divide(false),

  "andi.": immediate(i32.and, 0, 1),
  "andis.": immediate(i32.and, 16, 1),
  ori: immediate(i32.or, 0),
  oris: immediate(i32.or, 16),
  xori: immediate(i32.xor, 0),
  xoris: immediate(i32.xor, 16),
  cntlzw: single(i32.clz),
  extsb: single(i32.extend8),
  extsh: single(i32.extend16),
  rlwinm: single((a, w) => i32.and(i32.rotl(a, int(rB(w))), int(maskOf(w)))),
  rlwnm: single((a, w, e) => i32.and(i32.rotl(a, e.gpr(rB(w))), int(maskOf(w)))),
  rlwimi: single((a, w, e) =>
    i32.or(i32.and(i32.rotl(a, int(rB(w))), int(maskOf(w))), i32.and(e.gpr(rA(w)), int(~maskOf(w)))),
  ),
  slw: logical((a, b) => i32.fromI64(i64.shl(i64.fromU(a), i64.fromU(b)))),
  srw: logical((a, b) => i32.fromI64(i64.shr(i64.fromU(a), i64.fromU(b)))),
  sraw: single((a, w, e) => shiftAlgebraic(e, a, e.gpr(rB(w)))),
  srawi: single((a, w, e) => shiftAlgebraic(e, a, int(rB(w)))),

  cmp: (e, w) => e.compare(crfD(w), e.gpr(rA(w)), e.gpr(rB(w)), true),
  cmpi: (e, w) => e.compare(crfD(w), e.gpr(rA(w)), int(simm(w)), true),
  cmpl: (e, w) => e.compare(crfD(w), e.gpr(rA(w)), e.gpr(rB(w)), false),
  cmpli: (e, w) => e.compare(crfD(w), e.gpr(rA(w)), int(uimm(w)), false),
  mcrf: (e, w) => e.setCrField(crfD(w), e.crField(crfS(w))),
  mfcr: (e, w) => e.setGpr(rD(w), packedCr(e.layout, Local.Wide)),
  mtcrf: (e, w) =>
    e.setCrFields(
      CR_FIELDS.filter((n) => w & (0x8_0000 >> n)),
      e.gpr(rD(w)),
    ),
  sync: () => [],
  isync: () => [],
  eieio: () => [],
};
