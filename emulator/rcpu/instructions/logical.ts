// Bitwise logic, rotates and shifts.
import { bitMask } from "../../util/bits";
import type { Cpu, InstructionHandler } from "../cpu";
import { rA, rB, rC, rD as rS, uimm } from "./fields";

const rotateLeft = (value: number, count: number): number => (value << count) | (value >>> (32 - count));
/** The mask from bit MB to bit ME. */
const rotateMask = (word: number): number => bitMask(rC(word), (word >>> 1) & 31);

/** `count` is six bits wide: from 32 on, everything is shifted out. */
function shiftRightAlgebraic(cpu: Cpu, word: number, count: number): void {
  const value = cpu.gpr[rS(word)];
  cpu.setCarry(value < 0 && (count > 31 || (value & ~(-1 << count)) !== 0));
  cpu.setResult(word, rA(word), value >> (count > 31 ? 31 : count));
}

export const LOGICAL = {
  "andi.": (cpu, w) => cpu.setResult(1, rA(w), cpu.gpr[rS(w)] & uimm(w)),
  "andis.": (cpu, w) => cpu.setResult(1, rA(w), cpu.gpr[rS(w)] & (w << 16)),
  ori: ({ gpr }, w) => {
    gpr[rA(w)] = gpr[rS(w)] | uimm(w);
  },
  oris: ({ gpr }, w) => {
    gpr[rA(w)] = gpr[rS(w)] | (w << 16);
  },
  xori: ({ gpr }, w) => {
    gpr[rA(w)] = gpr[rS(w)] ^ uimm(w);
  },
  xoris: ({ gpr }, w) => {
    gpr[rA(w)] = gpr[rS(w)] ^ (w << 16);
  },

  and: (cpu, w) => cpu.setResult(w, rA(w), cpu.gpr[rS(w)] & cpu.gpr[rB(w)]),
  andc: (cpu, w) => cpu.setResult(w, rA(w), cpu.gpr[rS(w)] & ~cpu.gpr[rB(w)]),
  or: (cpu, w) => cpu.setResult(w, rA(w), cpu.gpr[rS(w)] | cpu.gpr[rB(w)]),
  orc: (cpu, w) => cpu.setResult(w, rA(w), cpu.gpr[rS(w)] | ~cpu.gpr[rB(w)]),
  xor: (cpu, w) => cpu.setResult(w, rA(w), cpu.gpr[rS(w)] ^ cpu.gpr[rB(w)]),
  nand: (cpu, w) => cpu.setResult(w, rA(w), ~(cpu.gpr[rS(w)] & cpu.gpr[rB(w)])),
  nor: (cpu, w) => cpu.setResult(w, rA(w), ~(cpu.gpr[rS(w)] | cpu.gpr[rB(w)])),
  eqv: (cpu, w) => cpu.setResult(w, rA(w), ~(cpu.gpr[rS(w)] ^ cpu.gpr[rB(w)])),
  cntlzw: (cpu, w) => cpu.setResult(w, rA(w), Math.clz32(cpu.gpr[rS(w)])),
  extsb: (cpu, w) => cpu.setResult(w, rA(w), (cpu.gpr[rS(w)] << 24) >> 24),
  extsh: (cpu, w) => cpu.setResult(w, rA(w), (cpu.gpr[rS(w)] << 16) >> 16),

  rlwinm: (cpu, w) => cpu.setResult(w, rA(w), rotateLeft(cpu.gpr[rS(w)], rB(w)) & rotateMask(w)),
  rlwnm: (cpu, w) => cpu.setResult(w, rA(w), rotateLeft(cpu.gpr[rS(w)], cpu.gpr[rB(w)] & 31) & rotateMask(w)),
  rlwimi: (cpu, w) =>
    cpu.setResult(w, rA(w), (rotateLeft(cpu.gpr[rS(w)], rB(w)) & rotateMask(w)) | (cpu.gpr[rA(w)] & ~rotateMask(w))),
  slw: (cpu, w) => cpu.setResult(w, rA(w), cpu.gpr[rB(w)] & 32 ? 0 : cpu.gpr[rS(w)] << cpu.gpr[rB(w)]),
  srw: (cpu, w) => cpu.setResult(w, rA(w), cpu.gpr[rB(w)] & 32 ? 0 : (cpu.gpr[rS(w)] >>> cpu.gpr[rB(w)]) | 0),
  sraw: (cpu, w) => shiftRightAlgebraic(cpu, w, cpu.gpr[rB(w)] & 63),
  srawi: (cpu, w) => shiftRightAlgebraic(cpu, w, rB(w)),
} satisfies Record<string, InstructionHandler>;
