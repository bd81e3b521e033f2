// Updates to FPSCR, and the exceptions that follow from them.
import { EXCEPTIONS, SRR1_REASONS } from "../../spec/exceptions";
import { FPECR, FPSCR } from "../../spec/registers/cpu";
import { Core } from "../core-registers";
import type { Cpu } from "../cpu";
import { enabledExceptions, EXCEPTION_BITS, Fpscr, withSummaryBits } from "./fpscr";

/** Copies FPSCR's top four bits to CR1, if the instruction has its Rc bit set. */
export function recordCr1(cpu: Cpu, word: number): void {
  if ((word & 1) !== 0) cpu.setCrField(1, cpu.core[Core.Fpscr] >>> 28);
}

/** Completes an instruction: clears the bits in `replaced`, sets `flags`, and takes an exception if one is enabled. */
export function updateFpscr(cpu: Cpu, word: number, flags: number, replaced: number): void {
  const before = cpu.core[Core.Fpscr];
  const newExceptions = flags & ~before & EXCEPTION_BITS;
  const after = (before & ~replaced) | flags;
  cpu.core[Core.Fpscr] = newExceptions === 0 ? after : withSummaryBits(after | Fpscr.FX);
  recordCr1(cpu, word);
  if ((cpu.core[Core.Fpscr] & Fpscr.FEX) !== 0 && cpu.takesFpExceptions && enabledExceptions(before, flags)) {
    raiseAssist(cpu, 0, "an enabled floating-point exception arose");
  }
}

/** For the instructions that write FPSCR directly: replaces the bits in `mask` with those of `value`. */
export function moveToFpscr(cpu: Cpu, word: number, value: number, mask: number): void {
  const writable = mask & FPSCR.masks["read-write"];
  cpu.core[Core.Fpscr] = withSummaryBits((cpu.core[Core.Fpscr] & ~writable) | (value & writable));
  recordCr1(cpu, word);
  if (value & writable) checkUnmaskedException(cpu);
}

/** Takes a program exception if a write to FPSCR or MSR has left FPSCR[FEX] set with exceptions enabled. */
export function checkUnmaskedException(cpu: Cpu): void {
  if (cpu.core[Core.Fpscr] & Fpscr.FEX && cpu.takesFpExceptions) {
    cpu.exceptions.raise(
      EXCEPTIONS.program,
      "FPSCR[FEX] = 1 with MSR[FE0] or MSR[FE1] set",
      SRR1_REASONS.floatingPoint,
    );
  }
}

/**
 * The real FPU cannot handle a denormal operand or a tiny result, and takes the assist exception so that software can.
 * This takes it too if the board's `fpAssist` is "trap", and otherwise warns. `causes` are bits of FPECR.
 */
export function checkAssist(cpu: Cpu, causes: number): void {
  if (causes === 0 || cpu.core[Core.Fpscr] & Fpscr.NI || cpu.context.registers.field(FPECR.fields.SIE)) return;
  const why = causes === FPECR.fields.TR.mask ? "a tiny result" : "a denormal operand";
  if (cpu.fpAssist === "trap") raiseAssist(cpu, causes, `${why} needs the software envelope`);
  const message = `the real chip takes the floating-point assist exception (0xE00) for ${why}; the IEEE result is given instead`;
  cpu.warn({ kind: "fp-assist", message });
}

function raiseAssist(cpu: Cpu, causes: number, why: string): never {
  const { registers } = cpu.context;
  registers.set(FPECR, (registers.peek(FPECR) & FPECR.fields.SIE.mask) | causes);
  return cpu.exceptions.raise(EXCEPTIONS.fpAssist, why);
}
