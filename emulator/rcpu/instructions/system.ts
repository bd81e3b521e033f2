import { EXCEPTIONS, SRR1_REASONS } from "../../spec/exceptions";
import { OPERANDS } from "../../spec/operands";
import type { Register } from "../../spec/register";
import { BY_READ_SPR, BY_WRITE_SPR } from "../../spec/registers";
import { CTR, LR, SRR0, SRR1, TBL, TBU } from "../../spec/registers/cpu";
import { Core } from "../core-registers";
import type { Cpu, Handler } from "../cpu";
import { checkUnmaskedException } from "../fpu/status";
import { rA, rB, rD, simm } from "./fields";

const SUPERVISOR_SPR = 0x10;

// mflr, mtlr, mfctr and mtctr are in every function; these are their bits 11 to 20.
const SPR_BITS = OPERANDS.SPR.mask;
const [LR_BITS, CTR_BITS] = [LR, CTR].map((register) => OPERANDS.SPR.place(register.readSpr ?? 0));

export function refusePrivileged(cpu: Cpu, what: string): never {
  return cpu.exceptions.raise(EXCEPTIONS.program, `${what} is privileged, and MSR[PR] = 1`, SRR1_REASONS.privilege);
}

function specialRegister(cpu: Cpu, word: number, table: ReadonlyMap<number, Register>, verb: string): Register {
  const number = OPERANDS.SPR.read(word);
  if (number & SUPERVISOR_SPR && cpu.user) refusePrivileged(cpu, `SPR ${number}`);
  cpu.context.scheduler.fireDue();
  return table.get(number) ?? cpu.exceptions.unimplemented(`${verb} SPR ${number}`);
}

function trap(cpu: Cpu, word: number, a: number, b: number): void {
  const relation = a === b ? 4 : (a < b ? 16 : 8) | (a >>> 0 < b >>> 0 ? 2 : 1);
  if (rD(word) & relation) cpu.exceptions.raise(EXCEPTIONS.program, "a trap's condition held", SRR1_REASONS.trap);
}

/** Accesses complete in order, and nothing is fetched ahead, so the barriers have nothing to wait for. */
const barrier: Handler = () => undefined;

export const SYSTEM = {
  tw: (cpu, w) => trap(cpu, w, cpu.gpr[rA(w)], cpu.gpr[rB(w)]),
  twi: (cpu, w) => trap(cpu, w, cpu.gpr[rA(w)], simm(w)),
  sc: (cpu) => {
    if (cpu.systemCallHook?.()) return;
    const hint = cpu.systemCallHook ? "" : ", with semihosting off";
    cpu.exceptions.enter(EXCEPTIONS.systemCall, cpu.core[Core.Next], `sc with r0 = ${cpu.gpr[0]}${hint}`);
  },
  rfi: (cpu) => {
    if (!cpu.debug.leave()) return;
    const { registers } = cpu.context;
    cpu.exceptions.frames.end();
    cpu.exceptions.returning.emit();
    cpu.setMsr((cpu.msr & ~0xffff) | (registers.stored(SRR1) & 0xffff));
    cpu.core[Core.Next] = registers.stored(SRR0) & ~3;
    checkUnmaskedException(cpu);
  },
  mfmsr: (cpu, w) => void (cpu.gpr[rD(w)] = cpu.msr),
  mtmsr: (cpu, w) => {
    cpu.setMsr(cpu.gpr[rD(w)]);
    checkUnmaskedException(cpu);
  },
  mfspr: (cpu, w) => {
    if ((w & SPR_BITS) === LR_BITS) cpu.gpr[rD(w)] = cpu.core[Core.Lr];
    else if ((w & SPR_BITS) === CTR_BITS) cpu.gpr[rD(w)] = cpu.core[Core.Ctr];
    else cpu.gpr[rD(w)] = cpu.context.registers.read(specialRegister(cpu, w, BY_READ_SPR, "reading"));
  },
  mtspr: (cpu, w) => {
    if ((w & SPR_BITS) === LR_BITS) cpu.core[Core.Lr] = cpu.gpr[rD(w)];
    else if ((w & SPR_BITS) === CTR_BITS) cpu.core[Core.Ctr] = cpu.gpr[rD(w)];
    else cpu.context.registers.write(specialRegister(cpu, w, BY_WRITE_SPR, "writing"), cpu.gpr[rD(w)]);
  },
  mftb: (cpu, w) => {
    const half = specialRegister(cpu, w, BY_READ_SPR, "reading");
    if (half !== TBL && half !== TBU) cpu.exceptions.unimplemented(`mftb of ${half.name}`);
    cpu.gpr[rD(w)] = cpu.context.registers.read(half);
  },
  sync: barrier,
  isync: barrier,
  eieio: barrier,
  icbi: (cpu, w) => {
    cpu.cache.invalidate((rA(w) === 0 ? 0 : cpu.gpr[rA(w)]) + cpu.gpr[rB(w)]);
    cpu.time.endBurst();
  },
} satisfies Record<string, Handler>;
