// Integer add, subtract, multiply and divide.
import { divideStall } from "../../spec/overlap";
import { Core, Xer } from "../core-registers";
import type { Cpu, InstructionHandler } from "../cpu";
import { rA, rB, rD, simm } from "./fields";

const OE = 0x400;
const MIN_INT32 = -0x8000_0000;

/** Writes rD; XER[OV] and XER[SO] if the OE bit is set; and CR0 if the Rc bit is set. */
function setResultAndOverflow(cpu: Cpu, word: number, value: number, overflowed: boolean): void {
  if ((word & OE) !== 0)
    cpu.core[Core.Xer] = overflowed ? cpu.core[Core.Xer] | Xer.So | Xer.Ov : cpu.core[Core.Xer] & ~Xer.Ov;
  cpu.setResult(word, rD(word), value);
}

/** Every add and subtract is a + b + carry; a subtract passes ~rA. */
function add(cpu: Cpu, word: number, a: number, b: number, carry: number): void {
  const sum = (a + b + carry) | 0;
  setResultAndOverflow(cpu, word, sum, ((a ^ sum) & (b ^ sum)) < 0);
}

/** Returns the sum, and sets XER[CA] to the carry out of its top bit. */
function sumWithCarry(cpu: Cpu, a: number, b: number, carry: number): number {
  const sum = (a + b + carry) | 0;
  cpu.setCarry(((a & b) | ((a | b) & ~sum)) < 0);
  return sum;
}

function addCarrying(cpu: Cpu, word: number, a: number, b: number, carry: number): void {
  sumWithCarry(cpu, a, b, carry);
  add(cpu, word, a, b, carry);
}

/** Multiplies in 16-bit halves, because a double cannot hold a 64-bit product exactly. */
function unsignedHighProduct(a: number, b: number): number {
  const middle = (a >>> 16) * (b & 0xffff) + (((a & 0xffff) * (b & 0xffff)) >>> 16);
  const other = (a & 0xffff) * (b >>> 16) + (middle & 0xffff);
  return ((a >>> 16) * (b >>> 16) + (middle >>> 16) + (other >>> 16)) | 0;
}

function divide(cpu: Cpu, word: number, a: number, b: number): void {
  // An instruction from the development port has none behind it.
  const { pc, pipeline, bus, context } = cpu;
  const overlapped = context.debugMode.asserted ? 0 : pipeline.divideOverlap(word, pc, bus.pageEntry(pc));
  cpu.time.budget -= divideStall(b, overlapped);
  const overflowed = b === 0 || (a === MIN_INT32 && b === -1);
  setResultAndOverflow(cpu, word, overflowed ? MIN_INT32 : (a / b) | 0, overflowed);
}

export const ARITHMETIC = {
  addi: ({ gpr }, w) => {
    gpr[rD(w)] = (rA(w) === 0 ? 0 : gpr[rA(w)]) + simm(w);
  },
  addis: ({ gpr }, w) => {
    gpr[rD(w)] = (rA(w) === 0 ? 0 : gpr[rA(w)]) + (w << 16);
  },
  addic: (cpu, w) => {
    cpu.gpr[rD(w)] = sumWithCarry(cpu, cpu.gpr[rA(w)], simm(w), 0);
  },
  "addic.": (cpu, w) => cpu.setResult(1, rD(w), sumWithCarry(cpu, cpu.gpr[rA(w)], simm(w), 0)),
  subfic: (cpu, w) => {
    cpu.gpr[rD(w)] = sumWithCarry(cpu, ~cpu.gpr[rA(w)], simm(w), 1);
  },

  add: (cpu, w) => add(cpu, w, cpu.gpr[rA(w)], cpu.gpr[rB(w)], 0),
  subf: (cpu, w) => add(cpu, w, ~cpu.gpr[rA(w)], cpu.gpr[rB(w)], 1),
  neg: (cpu, w) => add(cpu, w, ~cpu.gpr[rA(w)], 0, 1),
  addc: (cpu, w) => addCarrying(cpu, w, cpu.gpr[rA(w)], cpu.gpr[rB(w)], 0),
  adde: (cpu, w) => addCarrying(cpu, w, cpu.gpr[rA(w)], cpu.gpr[rB(w)], cpu.carry),
  addme: (cpu, w) => addCarrying(cpu, w, cpu.gpr[rA(w)], -1, cpu.carry),
  addze: (cpu, w) => addCarrying(cpu, w, cpu.gpr[rA(w)], 0, cpu.carry),
  subfc: (cpu, w) => addCarrying(cpu, w, ~cpu.gpr[rA(w)], cpu.gpr[rB(w)], 1),
  subfe: (cpu, w) => addCarrying(cpu, w, ~cpu.gpr[rA(w)], cpu.gpr[rB(w)], cpu.carry),
  subfme: (cpu, w) => addCarrying(cpu, w, ~cpu.gpr[rA(w)], -1, cpu.carry),
  subfze: (cpu, w) => addCarrying(cpu, w, ~cpu.gpr[rA(w)], 0, cpu.carry),

  mulli: ({ gpr }, w) => {
    gpr[rD(w)] = Math.imul(gpr[rA(w)], simm(w));
  },
  mullw: (cpu, w) => {
    const a = cpu.gpr[rA(w)];
    const b = cpu.gpr[rB(w)];
    const low = Math.imul(a, b);
    setResultAndOverflow(cpu, w, low, (w & OE) !== 0 && a * b !== low);
  },
  mulhwu: (cpu, w) => cpu.setResult(w, rD(w), unsignedHighProduct(cpu.gpr[rA(w)], cpu.gpr[rB(w)])),
  mulhw: (cpu, w) => {
    const a = cpu.gpr[rA(w)];
    const b = cpu.gpr[rB(w)];
    // For the signed product, subtract each operand from the high word if the other is negative.
    cpu.setResult(w, rD(w), (unsignedHighProduct(a, b) - ((a >> 31) & b) - ((b >> 31) & a)) | 0);
  },
  divw: (cpu, w) => divide(cpu, w, cpu.gpr[rA(w)], cpu.gpr[rB(w)]),
  divwu: (cpu, w) => divide(cpu, w, cpu.gpr[rA(w)] >>> 0, cpu.gpr[rB(w)] >>> 0),
} satisfies Record<string, InstructionHandler>;
