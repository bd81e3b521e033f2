// Floating-point instructions other than loads and stores. The arithmetic itself is in ../fpu/.
import { Core } from "../core-registers";
import type { Cpu, InstructionHandler } from "../cpu";
import { compare, convertToInteger, executeArithmetic } from "../fpu/arithmetic";
import { EXCEPTION_BITS, Fpscr, Rounding } from "../fpu/fpscr";
import { Operation } from "../fpu/operation";
import { moveToFpscr, recordCr1 } from "../fpu/status";
import { crfD, crfS, fieldMask, rB, rD } from "./fields";

const SIGN = 1 << 31;

/** Each also has a single-precision form, whose mnemonic ends in `s`. */
export const OPERATIONS = {
  fadd: Operation.Add,
  fsub: Operation.Add | Operation.Subtracting,
  fmul: Operation.Multiply,
  fdiv: Operation.Divide,
  fmadd: Operation.MultiplyAdd,
  fmsub: Operation.MultiplyAdd | Operation.Subtracting,
  fnmadd: Operation.MultiplyAdd | Operation.Negating,
  fnmsub: Operation.MultiplyAdd | Operation.Subtracting | Operation.Negating,
};

const ARITHMETIC = Object.fromEntries(
  Object.entries(OPERATIONS).flatMap(([name, operation]) =>
    ["", "s"].map((suffix): [string, InstructionHandler] => [
      name + suffix,
      (cpu, word) => executeArithmetic(cpu, word, operation, suffix === "s"),
    ]),
  ),
) as Record<`${keyof typeof OPERATIONS}${"" | "s"}`, InstructionHandler>;

/** Copies frB to frD, clearing and then flipping bits of the upper word. */
const move =
  (clear: number, flip: number): InstructionHandler =>
  (cpu, word) => {
    const { fprWords } = cpu;
    fprWords[2 * rD(word)] = fprWords[2 * rB(word)];
    fprWords[2 * rD(word) + 1] = (fprWords[2 * rB(word) + 1] & ~clear) ^ flip;
    recordCr1(cpu, word);
  };

const fieldBits = (field: number): number => 15 << (28 - 4 * field);
const fpscrBit = (word: number): number => 1 << (31 - rD(word));
const fpscr = (cpu: Cpu): number => cpu.core[Core.Fpscr];

export const FLOATING_POINT = {
  ...ARITHMETIC,
  frsp: (cpu, w) => executeArithmetic(cpu, w, Operation.Round, true),
  fctiw: (cpu, w) => convertToInteger(cpu, w, fpscr(cpu) & Fpscr.RN),
  fctiwz: (cpu, w) => convertToInteger(cpu, w, Rounding.TowardZero),
  fcmpu: (cpu, w) => compare(cpu, w, false),
  fcmpo: (cpu, w) => compare(cpu, w, true),

  fmr: move(0, 0),
  fneg: move(0, SIGN),
  fabs: move(SIGN, 0),
  fnabs: move(SIGN, SIGN),

  mffs: (cpu, w) => {
    cpu.fprWords[2 * rD(w)] = fpscr(cpu);
    cpu.fprWords[2 * rD(w) + 1] = 0;
    recordCr1(cpu, w);
  },
  mcrfs: (cpu, w) => {
    cpu.setCrField(crfD(w), (fpscr(cpu) >>> (28 - 4 * crfS(w))) & 15);
    moveToFpscr(cpu, 0, 0, fieldBits(crfS(w)) & (EXCEPTION_BITS | Fpscr.FX));
  },
  mtfsf: (cpu, w) => moveToFpscr(cpu, w, cpu.fprWords[2 * rB(w)], fieldMask(w >>> 17)),
  mtfsfi: (cpu, w) => moveToFpscr(cpu, w, ((w >>> 12) & 15) << (28 - 4 * crfD(w)), fieldBits(crfD(w))),
  mtfsb0: (cpu, w) => moveToFpscr(cpu, w, 0, fpscrBit(w)),
  // Setting an exception bit that was clear also sets FX.
  mtfsb1: (cpu, w) =>
    moveToFpscr(cpu, w, -1, fpscrBit(w) | (fpscrBit(w) & EXCEPTION_BITS & ~fpscr(cpu) ? Fpscr.FX : 0)),
} satisfies Record<string, InstructionHandler>;
