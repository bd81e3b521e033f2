// The registers whose values are known at one point in a function. The arithmetic is that of register-values.ts. This
// adds LR and CTR, trusts the EABI across calls, and works in place, since a dump may hold millions of instructions.
import { instructionIndex } from "../../../emulator/spec/encoding";
import { INSTRUCTIONS } from "../../../emulator/spec/instructions";
import { OPERANDS } from "../../../emulator/spec/operands";
import {
  computeResult,
  effectiveAddress,
  isLoadOrStore,
  updatesBase,
  writesFirstOperand,
  writtenRegisters,
} from "../../assembler/register-values";
import { isBranchAndLink, isBranchToCtr, isBranchToLr, isMoveFromLr, linksToNext, Opcode, opcodeOf } from "./idioms";

const { rS, rA, rA0 } = OPERANDS;
const LR = 32;
const CTR = 33;
const VOLATILE = [0, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, LR, CTR];

/** What each instruction does, worked out once. */
const TRAITS = INSTRUCTIONS.map((instruction) => {
  const { mnemonic, operands } = instruction;
  return {
    instruction,
    access: isLoadOrStore(instruction)
      ? mnemonic.startsWith("l")
        ? ("read" as const)
        : ("write" as const)
      : undefined,
    result: writesFirstOperand(instruction) ? operands[0] : undefined,
    writesOthers: updatesBase(instruction) || /^l(mw|sw)/.test(mnemonic),
    buildsConstant: /^(addis?|oris?|or)$/.test(mnemonic),
    isUpperHalf: /^(addis|oris)$/.test(mnemonic),
    source: operands.includes(rA0) ? rA : rS,
  };
});

/** Whether an instruction reads or writes memory. */
export const accessOf = (word: number): "read" | "write" | undefined => TRAITS.at(instructionIndex(word))?.access;

export const isMoveToCtr = (word: number): boolean => (word & 0xfc1f_ffff) === 0x7c09_03a6;
const isMoveToLr = (word: number): boolean => (word & 0xfc1f_ffff) === 0x7c08_03a6;

export class Constants {
  private constructor(
    /** r0 to r31, LR and CTR, as signed words. */
    readonly values: (number | undefined)[],
    /** Bit n is set if rn's value began as the upper half of a word or as a base, and so may be an address. */
    private wide: number,
  ) {}

  static atEntry({ r2, r13 }: { readonly r2?: number; readonly r13?: number } = {}): Constants {
    const constants = new Constants(Array<undefined>(CTR + 1).fill(undefined), 0);
    if (r2 !== undefined) constants.set(2, r2 | 0, true);
    if (r13 !== undefined) constants.set(13, r13 | 0, true);
    return constants;
  }

  clone(): Constants {
    return new Constants(this.values.slice(), this.wide);
  }

  /** Forgets each value that `other` does not share. Returns whether there was any. */
  intersect(other: Constants): boolean {
    const { values } = this;
    let changed = false;
    for (let n = 0; n <= CTR; n++)
      if (values[n] !== undefined && values[n] !== other.values[n]) {
        values[n] = undefined;
        changed = true;
      }
    return changed;
  }

  /** The address that a load or store reaches. */
  accessedBy(word: number): number | undefined {
    const base = rA.read(word);
    if (base !== 0 && this.values[base] === undefined) return undefined;
    return effectiveAddress(TRAITS[instructionIndex(word)].instruction, word, this.values);
  }

  /** Where a branch through LR or CTR goes. */
  destinationOf(word: number): number | undefined {
    const value = isBranchToCtr(word) ? this.values[CTR] : isBranchToLr(word) ? this.values[LR] : undefined;
    return value === undefined ? undefined : (value & ~3) >>> 0;
  }

  /** Applies the instruction at `address`. Returns the address that it finishes building, if any. */
  step(word: number, address: number): number | undefined {
    const { values } = this;
    const traits = TRAITS.at(instructionIndex(word));
    if (!traits) return undefined;
    const { instruction, result, source } = traits;
    const opcode = opcodeOf(word);
    if (traits.buildsConstant && result) {
      const from = source.read(word);
      const isWide = traits.isUpperHalf || ((this.wide & (1 << from)) !== 0 && !(source === rA && from === 0));
      const value = computeResult(instruction, word, values);
      this.set(result.read(word), value, isWide);
      if (value !== undefined && isWide && (opcode === Opcode.addi || opcode === Opcode.ori)) return value >>> 0;
    } else if (traits.writesOthers) {
      const base = updatesBase(instruction) ? this.accessedBy(word) : undefined;
      for (const register of writtenRegisters(instruction, word)) values[register] = undefined;
      if (base !== undefined && !instruction.invalidForm?.(word)) values[rA.read(word)] = base | 0;
    } else if (result) this.set(result.read(word), isMoveFromLr(word) ? values[LR] : undefined, true);
    else if (isMoveToCtr(word)) values[CTR] = values[rS.read(word)];
    else if (isMoveToLr(word)) values[LR] = values[rS.read(word)];
    else if (linksToNext(word)) values[LR] = (address + 4) | 0;
    else if (isBranchAndLink(word) || instruction.mnemonic === "sc") for (const n of VOLATILE) values[n] = undefined;
    // A branch may count CTR down.
    else if (opcode === Opcode.bc || isBranchToLr(word)) values[CTR] = undefined;
    return undefined;
  }

  private set(register: number, value: number | undefined, isWide: boolean): void {
    this.values[register] = value;
    this.wide = isWide ? this.wide | (1 << register) : this.wide & ~(1 << register);
  }
}
