// What one instruction does to the general registers whose values are known, as after `lis` and `ori`. The language
// server applies this to a source's instructions, and annotated-disassembler.ts to machine code.

import { registersAt } from "../../emulator/siu/register-block";
import { decode } from "../../emulator/spec/encoding";
import { type Instruction, SUFFIX_BITS } from "../../emulator/spec/instructions";
import { OPERANDS } from "../../emulator/spec/operands";
import { bitMask } from "../../emulator/util/bits";

/** The value of each general register as a signed word, or undefined where it is not known. */
export type RegisterValues = readonly (number | undefined)[];

export const ALL_UNKNOWN: RegisterValues = Array<undefined>(32).fill(undefined);

const { rD, rA, rA0, rB, d, SIMM, UIMM, SH, MB, ME, BO } = OPERANDS;
/** The BO bits that say "ignore the condition" and "do not decrement CTR". */
const BO_ALWAYS = 0b10100;
const ACCESS_SIZES: Partial<Record<string, number>> = { b: 1, h: 2, w: 4 };

export const isLoadOrStore = ({ mnemonic }: Instruction): boolean => /^(l|st)/.test(mnemonic);

export const updatesBase = ({ mnemonic }: Instruction): boolean => /^(l|st).*ux?$/.test(mnemonic);

/** An instruction that writes a general register names it first. */
export const writesFirstOperand = ({ operands }: Instruction): boolean => operands[0] === rD || operands[0] === rA;

const setsLinkRegister = ({ suffixes }: Instruction, word: number): boolean =>
  suffixes.includes("l") && (word & SUFFIX_BITS.l) !== 0;

/** Whether other code runs before the next instruction. It may change any register: assembly need not follow the ABI. */
export const isCall = (instruction: Instruction, word: number): boolean =>
  setsLinkRegister(instruction, word) || /^(sc|twi?)$/.test(instruction.mnemonic);

/** Whether execution can go on to the next instruction, if only when a call returns. */
export function fallsThrough(instruction: Instruction, word: number): boolean {
  const { mnemonic, operands } = instruction;
  const isUnconditional =
    mnemonic === "b" || mnemonic === "rfi" || (operands.includes(BO) && (BO.read(word) & BO_ALWAYS) === BO_ALWAYS);
  return !isUnconditional || setsLinkRegister(instruction, word);
}

/** The general registers that an instruction itself may write. */
export function writtenRegisters(instruction: Instruction, word: number): number[] {
  const { mnemonic, operands } = instruction;
  // A string load wraps around from r31 to r0.
  if (/^(lmw|lsw[ix])$/.test(mnemonic)) return [...ALL_UNKNOWN.keys()].slice(mnemonic === "lmw" ? rD.read(word) : 0);
  const written = updatesBase(instruction) ? [rA.read(word)] : [];
  if (writesFirstOperand(instruction)) written.push(operands[0].read(word));
  return written;
}

/** Returns the address of a load or store, if the registers that form it are known. */
export function effectiveAddress(instruction: Instruction, word: number, values: RegisterValues): number | undefined {
  if (!isLoadOrStore(instruction)) return undefined;
  const { operands } = instruction;
  const base = rA0.read(word) === 0 ? 0 : values[rA0.read(word)];
  const index = operands.includes(rB) ? values[rB.read(word)] : 0;
  const offset = operands.includes(d) ? d.read(word) : index;
  return base === undefined || offset === undefined ? undefined : (base + offset) >>> 0;
}

/** The chip registers that a plain integer load or store reaches, each with its part of the register rS. */
export function accessedRegisters(
  instruction: Instruction,
  word: number,
  values: RegisterValues,
): ReturnType<typeof registersAt> {
  const size = ACCESS_SIZES[/^(?:l|st)([bhw])[za]?u?x?$/.exec(instruction.mnemonic)?.[1] ?? ""];
  const address = effectiveAddress(instruction, word, values);
  if (!size || address === undefined || address % size !== 0) return [];
  return registersAt(address, size, values[OPERANDS.rS.read(word)] ?? 0);
}

/** Evaluates the instructions that are commonly used to build a constant. The result of any other is unknown. */
export function computeResult({ mnemonic }: Instruction, word: number, values: RegisterValues): number | undefined {
  // rS is the same field as rD.
  const s = values[rD.read(word)];
  const a = rA.read(word) === 0 ? 0 : values[rA.read(word)];
  const b = values[rB.read(word)];
  const shift = /is\.?$/.test(mnemonic) ? 16 : 0;
  if (/^addis?$/.test(mnemonic)) return a === undefined ? undefined : (a + (SIMM.read(word) << shift)) | 0;
  if (s === undefined) return undefined;
  if (/^oris?$/.test(mnemonic)) return s | (UIMM.read(word) << shift);
  if (/^xoris?$/.test(mnemonic)) return s ^ (UIMM.read(word) << shift);
  if (/^andis?\.$/.test(mnemonic)) return s & (UIMM.read(word) << shift);
  if (mnemonic === "rlwinm")
    return ((s << SH.read(word)) | (s >>> (32 - SH.read(word)))) & bitMask(MB.read(word), ME.read(word));
  return mnemonic === "or" && b !== undefined ? s | b : undefined;
}

/** Returns the values after an instruction. After a call or an illegal word, they are `afterCall`. */
export function applyInstruction(word: number, values: RegisterValues, afterCall = ALL_UNKNOWN): RegisterValues {
  const instruction = decode(word);
  if (!instruction || isCall(instruction, word)) return afterCall;
  let next = values;
  for (const register of writtenRegisters(instruction, word)) {
    const isBase = updatesBase(instruction) && register === rA.read(word) && !instruction.invalidForm?.(word);
    const result = isBase ? effectiveAddress(instruction, word, values) : computeResult(instruction, word, values);
    const value = result === undefined ? undefined : result | 0;
    if (next[register] !== value) next = next.with(register, value);
  }
  return next;
}
