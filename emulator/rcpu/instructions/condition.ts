import { Core } from "../core-registers";
import type { InstructionHandler } from "../cpu";
import { crfD, crfS, fieldMask, rA, rB, rD, simm, uimm } from "./fields";

function crLogic(operation: (a: number, b: number) => number): InstructionHandler {
  return ({ core }, word) => {
    const cr = core[Core.Cr];
    const bit = operation(cr >>> (31 - rA(word)), cr >>> (31 - rB(word))) & 1;
    core[Core.Cr] = (cr & ~(1 << (31 - rD(word)))) | (bit << (31 - rD(word)));
  };
}

/** The compares, which ignore their L bit, and the instructions that move or combine CR bits. */
export const CONDITION = {
  cmp: (cpu, w) => cpu.compare(crfD(w), cpu.gpr[rA(w)], cpu.gpr[rB(w)]),
  cmpi: (cpu, w) => cpu.compare(crfD(w), cpu.gpr[rA(w)], simm(w)),
  // Flipping the top bit turns unsigned order into signed order.
  cmpl: (cpu, w) => cpu.compare(crfD(w), cpu.gpr[rA(w)] ^ (1 << 31), cpu.gpr[rB(w)] ^ (1 << 31)),
  cmpli: (cpu, w) => cpu.compare(crfD(w), cpu.gpr[rA(w)] ^ (1 << 31), uimm(w) ^ (1 << 31)),

  crand: crLogic((a, b) => a & b),
  crandc: crLogic((a, b) => a & ~b),
  creqv: crLogic((a, b) => ~(a ^ b)),
  crnand: crLogic((a, b) => ~(a & b)),
  crnor: crLogic((a, b) => ~(a | b)),
  cror: crLogic((a, b) => a | b),
  crorc: crLogic((a, b) => a | ~b),
  crxor: crLogic((a, b) => a ^ b),

  mcrf: (cpu, w) => cpu.setCrField(crfD(w), (cpu.core[Core.Cr] >>> (28 - 4 * crfS(w))) & 15),
  mcrxr: (cpu, w) => {
    cpu.setCrField(crfD(w), cpu.core[Core.Xer] >>> 28);
    cpu.core[Core.Xer] &= 0x0fff_ffff;
  },
  mfcr: ({ gpr, core }, w) => {
    gpr[rD(w)] = core[Core.Cr];
  },
  mtcrf: ({ gpr, core }, w) => {
    const mask = fieldMask(w >>> 12);
    core[Core.Cr] = (core[Core.Cr] & ~mask) | (gpr[rD(w)] & mask);
  },
} satisfies Record<string, InstructionHandler>;
