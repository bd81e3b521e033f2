// Translates mfmsr, and mfspr and mtspr for the SPRs that have no side effects. The other SPRs are interpreted.
import { Core, Xer } from "../../../rcpu/core-registers";
import { rD } from "../../../rcpu/instructions/fields";
import type { Mnemonic } from "../../../spec/instructions";
import { OPERANDS } from "../../../spec/operands";
import type { Register } from "../../../spec/register";
import { BY_READ_SPR, BY_WRITE_SPR } from "../../../spec/registers";
import { CTR, LR, SPRGS, SRR0, SRR1, XER } from "../../../spec/registers/cpu";
import type { Emitter, Translation } from "../emitter";
import { Slot } from "../layout";
import { type Code, i32, int } from "../wasm";

/** Supervisor registers that only hold a value. Every exception handler uses them, so they are worth compiling. */
const STORAGE_SPRS: readonly Register[] = [SRR0, SRR1, ...SPRGS];

/** The SPR that an instruction names, unless the access has side effects, is privileged, or has a listener. */
function findCompilableSpr(
  { assumptions }: Emitter,
  word: number,
  byNumber: ReadonlyMap<number, Register>,
): Register | undefined {
  const register = byNumber.get(OPERANDS.SPR.read(word));
  if (register === LR || register === CTR) return register;
  const isSimple = register === XER || (register && STORAGE_SPRS.includes(register) && !assumptions.user);
  return isSimple && !assumptions.registersObserved ? register : undefined;
}

/** The offset in the state of a register's current value. */
function offsetOf({ layout }: Emitter, register: Register): number {
  if (register === LR) return layout.core(Core.Lr);
  if (register === CTR) return layout.core(Core.Ctr);
  return register === XER ? layout.xer : layout.register(register).value;
}

// While compiled code runs, XER[CA] is in `Slot.Carry` and the bit in XER is out of date.
export const insertCarry = (xer: Code, carry: Code): Code =>
  i32.or(i32.and(xer, int(~Xer.Ca)), i32.shl(carry, int(29)));
export const extractCarry = (xer: Code): Code => i32.and(i32.shrU(xer, int(29)), int(1));

export const SPECIAL_REGISTERS: Partial<Record<Mnemonic, Translation>> = {
  mfmsr: (e, w) => e.setGpr(rD(w), i32.load(e.layout.core(Core.Msr))),
  mfspr(e, w) {
    const register = findCompilableSpr(e, w, BY_READ_SPR);
    if (!register) return undefined;
    const value = i32.load(offsetOf(e, register));
    return e.setGpr(rD(w), register === XER ? insertCarry(value, e.slot(Slot.Carry)) : value);
  },
  mtspr(e, w) {
    const register = findCompilableSpr(e, w, BY_WRITE_SPR);
    if (!register) return undefined;
    const offset = offsetOf(e, register);
    if (register === LR || register === CTR) return i32.store(offset, e.gpr(rD(w)));

    // As `RegisterFile.write` does, store the value and record the writing instruction, as its address plus one.
    const value = i32.and(e.gpr(rD(w)), int(register.masks["read-write"]));
    const inFile = e.layout.register(register);
    const write = [i32.store(inFile.value, value), i32.store(inFile.writer, int(e.pc + 1))];
    if (register !== XER) return write;
    // The wide CR fields depend on XER[SO], the sign bit: see condition.ts.
    const changesSo = i32.lt(i32.xor(value, i32.load(offset)), int(0));
    return [e.bailOutIf(changesSo), write, i32.store(offset, value), e.setSlot(Slot.Carry, extractCarry(value))];
  },
};
