import { EXCEPTIONS, SRR1_REASONS } from "../../spec/exceptions";
import { FPECR, FPSCR } from "../../spec/registers/cpu";
import { Core } from "../core-registers";
import type { Cpu } from "../cpu";
import { enabledIn, EXCEPTION_BITS, Fpscr, summarised } from "./fpscr";

/** Copies the top of FPSCR to CR1, if the instruction has its Rc bit set. */
export function record(cpu: Cpu, word: number): void {
  if ((word & 1) !== 0) cpu.setCrField(1, cpu.core[Core.Fpscr] >>> 28);
}

/** Ends an instruction: replaces the bits in `replaced`, adds its flags, and takes an exception that they enable. */
export function finish(cpu: Cpu, word: number, flags: number, replaced: number): void {
  const before = cpu.core[Core.Fpscr];
  const fresh = flags & ~before & EXCEPTION_BITS;
  const after = (before & ~replaced) | flags;
  cpu.core[Core.Fpscr] = fresh === 0 ? after : summarised(after | Fpscr.FX);
  record(cpu, word);
  if ((cpu.core[Core.Fpscr] & Fpscr.FEX) !== 0 && cpu.takesFpExceptions && enabledIn(before, flags)) {
    raiseAssist(cpu, 0, "an enabled floating-point exception arose");
  }
}

export function moveToFpscr(cpu: Cpu, word: number, value: number, mask: number): void {
  const writable = mask & FPSCR.masks["read-write"];
  cpu.core[Core.Fpscr] = summarised((cpu.core[Core.Fpscr] & ~writable) | (value & writable));
  record(cpu, word);
  if (value & writable) checkUnmaskedException(cpu);
}

export function checkUnmaskedException(cpu: Cpu): void {
  if (cpu.core[Core.Fpscr] & Fpscr.FEX && cpu.takesFpExceptions) {
    cpu.exceptions.raise(
      EXCEPTIONS.program,
      "FPSCR[FEX] = 1 with MSR[FE0] or MSR[FE1] set",
      SRR1_REASONS.floatingPoint,
    );
  }
}

/** The hardware cannot finish with a denormal operand or a tiny result. `causes` are bits of FPECR. */
export function needAssist(cpu: Cpu, causes: number): void {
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
