// Names the chip registers that an instruction accesses, and decodes the value written: for inlay hints and listings.
import { describeValue } from "../../emulator/spec/describe-value";
import type { Instruction } from "../../emulator/spec/instructions";
import { OPERANDS } from "../../emulator/spec/operands";
import type { Register } from "../../emulator/spec/register";
import { BY_READ_SPR, BY_WRITE_SPR } from "../../emulator/spec/registers";
import { MSR } from "../../emulator/spec/registers/cpu";
import { hex } from "../../emulator/util/format";
import { accessedRegisters, type RegisterValues } from "./register-values";

interface RegisterAccess {
  readonly register: Register;
  /** Starts with the register's name, as in `CSOR1: 256 KB, 32-bit`. */
  readonly text: string;
}

/** Returns the SPR that an `mfspr`, `mtspr` or `mftb` instruction names. */
export function findAccessedSpr(word: number): Register | undefined {
  const number = OPERANDS.SPR.read(word);
  return BY_READ_SPR.get(number) ?? BY_WRITE_SPR.get(number);
}

/** `value` is the value written, if that is known. `lanes` masks the bytes written. */
function describe(register: Register, value?: number, lanes = -1): RegisterAccess {
  if (value === undefined) return { register, text: register.name };
  const meaning = describeValue(register, value, register.width === 32 ? lanes : -1);
  return { register, text: `${register.name}: ${meaning ?? hex(value & lanes, register.width / 4)}` };
}

/** An SPR is left out if there is no value to decode, and `isNamed` says that the instruction's text names it already. */
export function describeRegisterAccess(
  instruction: Instruction,
  word: number,
  values: RegisterValues,
  isNamed: (name: string) => boolean,
): RegisterAccess[] {
  const { mnemonic } = instruction;
  const value = values[OPERANDS.rS.read(word)];
  if (mnemonic === "mtmsr") return value === undefined ? [] : [describe(MSR, value)];
  if (mnemonic === "mtspr" || mnemonic === "mfspr") {
    const register = findAccessedSpr(word);
    if (!register) return [];
    const showsValue = mnemonic === "mtspr" && value !== undefined && Object.keys(register.fields).length > 0;
    return showsValue || !isNamed(register.name) ? [describe(register, showsValue ? value : undefined)] : [];
  }
  const storesKnownValue = mnemonic.startsWith("st") && value !== undefined;
  return accessedRegisters(instruction, word, values).map((part) =>
    describe(part.register, storesKnownValue ? part.value : undefined, part.lanes),
  );
}
