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

/** Every handler uses these, and they only hold a word. */
const PLAIN: readonly Register[] = [SRR0, SRR1, ...SPRGS];

/** The register that an instruction names, unless an access to it has to be refused or reported. */
function named({ assumptions }: Emitter, word: number, table: ReadonlyMap<number, Register>): Register | undefined {
  const register = table.get(OPERANDS.SPR.read(word));
  if (register === LR || register === CTR) return register;
  const isOpen = register === XER || (register && PLAIN.includes(register) && !assumptions.user);
  return isOpen && !assumptions.reportsRegisters ? register : undefined;
}

function placeOf({ layout }: Emitter, register: Register): number {
  if (register === LR || register === CTR) return layout.core(register === LR ? Core.Lr : Core.Ctr);
  return register === XER ? layout.core(Core.Xer) : layout.cpu.context.registers.placesOf(register).value;
}

/** XER with the carry that compiled code keeps apart. */
export const withCarry = (xer: Code, carry: Code): Code => i32.or(i32.and(xer, int(~Xer.Ca)), i32.shl(carry, int(29)));
export const carryOf = (xer: Code): Code => i32.and(i32.shrU(xer, int(29)), int(1));

export const SPECIAL_REGISTERS: Partial<Record<Mnemonic, Translation>> = {
  mfmsr: (e, w) => e.setGpr(rD(w), i32.load(e.layout.core(Core.Msr))),
  mfspr(e, w) {
    const register = named(e, w, BY_READ_SPR);
    if (!register) return undefined;
    const value = i32.load(placeOf(e, register));
    return e.setGpr(rD(w), register === XER ? withCarry(value, e.slot(Slot.Carry)) : value);
  },
  mtspr(e, w) {
    const register = named(e, w, BY_WRITE_SPR);
    if (!register) return undefined;
    const place = placeOf(e, register);
    if (register === LR || register === CTR) return i32.store(place, e.gpr(rD(w)));
    const value = i32.and(e.gpr(rD(w)), int(register.masks["read-write"]));
    const places = e.layout.cpu.context.registers.placesOf(register);
    const write = [i32.store(places.value, value), i32.store(places.writer, int(e.pc + 1))];
    if (register !== XER) return write;
    const changesOverflow = i32.lt(i32.xor(value, i32.load(place)), int(0));
    return [e.giveUpIf(changesOverflow), write, i32.store(place, value), e.setSlot(Slot.Carry, carryOf(value))];
  },
};
