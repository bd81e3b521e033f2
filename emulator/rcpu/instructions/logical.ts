import { bitMask } from "../../util/bits";
import type { Cpu, Handler } from "../cpu";
import { rA, rB, rC, rD as rS, uimm } from "./fields";

const rotate = (value: number, count: number): number => (value << count) | (value >>> (32 - count));
const maskOf = (word: number): number => bitMask(rC(word), (word >>> 1) & 31);

/** `count` is six bits wide: from 32 on, everything is shifted out. */
function shiftRightAlgebraic(cpu: Cpu, word: number, count: number): void {
  const value = cpu.gpr[rS(word)];
  cpu.setCarry(value < 0 && (count > 31 || (value & ~(-1 << count)) !== 0));
  cpu.result(word, rA(word), value >> (count > 31 ? 31 : count));
}

export const LOGICAL = {
  "andi.": (cpu, w) => cpu.result(1, rA(w), cpu.gpr[rS(w)] & uimm(w)),
  "andis.": (cpu, w) => cpu.result(1, rA(w), cpu.gpr[rS(w)] & (w << 16)),
  ori: ({ gpr }, w) => void (gpr[rA(w)] = gpr[rS(w)] | uimm(w)),
  oris: ({ gpr }, w) => void (gpr[rA(w)] = gpr[rS(w)] | (w << 16)),
  xori: ({ gpr }, w) => void (gpr[rA(w)] = gpr[rS(w)] ^ uimm(w)),
  xoris: ({ gpr }, w) => void (gpr[rA(w)] = gpr[rS(w)] ^ (w << 16)),

  and: (cpu, w) => cpu.result(w, rA(w), cpu.gpr[rS(w)] & cpu.gpr[rB(w)]),
  andc: (cpu, w) => cpu.result(w, rA(w), cpu.gpr[rS(w)] & ~cpu.gpr[rB(w)]),
  or: (cpu, w) => cpu.result(w, rA(w), cpu.gpr[rS(w)] | cpu.gpr[rB(w)]),
  orc: (cpu, w) => cpu.result(w, rA(w), cpu.gpr[rS(w)] | ~cpu.gpr[rB(w)]),
  xor: (cpu, w) => cpu.result(w, rA(w), cpu.gpr[rS(w)] ^ cpu.gpr[rB(w)]),
  nand: (cpu, w) => cpu.result(w, rA(w), ~(cpu.gpr[rS(w)] & cpu.gpr[rB(w)])),
  nor: (cpu, w) => cpu.result(w, rA(w), ~(cpu.gpr[rS(w)] | cpu.gpr[rB(w)])),
  eqv: (cpu, w) => cpu.result(w, rA(w), ~(cpu.gpr[rS(w)] ^ cpu.gpr[rB(w)])),
  cntlzw: (cpu, w) => cpu.result(w, rA(w), Math.clz32(cpu.gpr[rS(w)])),
  extsb: (cpu, w) => cpu.result(w, rA(w), (cpu.gpr[rS(w)] << 24) >> 24),
  extsh: (cpu, w) => cpu.result(w, rA(w), (cpu.gpr[rS(w)] << 16) >> 16),

  rlwinm: (cpu, w) => cpu.result(w, rA(w), rotate(cpu.gpr[rS(w)], rB(w)) & maskOf(w)),
  rlwnm: (cpu, w) => cpu.result(w, rA(w), rotate(cpu.gpr[rS(w)], cpu.gpr[rB(w)] & 31) & maskOf(w)),
  rlwimi: (cpu, w) => cpu.result(w, rA(w), (rotate(cpu.gpr[rS(w)], rB(w)) & maskOf(w)) | (cpu.gpr[rA(w)] & ~maskOf(w))),
  slw: (cpu, w) => cpu.result(w, rA(w), cpu.gpr[rB(w)] & 32 ? 0 : cpu.gpr[rS(w)] << cpu.gpr[rB(w)]),
  srw: (cpu, w) => cpu.result(w, rA(w), cpu.gpr[rB(w)] & 32 ? 0 : (cpu.gpr[rS(w)] >>> cpu.gpr[rB(w)]) | 0),
  sraw: (cpu, w) => shiftRightAlgebraic(cpu, w, cpu.gpr[rB(w)] & 63),
  srawi: (cpu, w) => shiftRightAlgebraic(cpu, w, rB(w)),
} satisfies Record<string, Handler>;
