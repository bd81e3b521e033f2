// Recognises the instructions and short sequences that give compiled code its shape.
import { instructionIndex, suffixMask } from "../../../emulator/spec/encoding";
import { INSTRUCTIONS } from "../../../emulator/spec/instructions";
import { OPERANDS } from "../../../emulator/spec/operands";
import { fallsThrough } from "../../assembler/register-values";

const { rD, rA, d } = OPERANDS;

export const BLR = 0x4e80_0020;
export const BCTR = 0x4e80_0420;
const BL_NEXT = 0x4800_0005;
const BCL_NEXT = 0x429f_0005;
const NOP = 0x6000_0000;
const MFLR_R0 = 0x7c08_02a6;
const MTLR_R0 = 0x7c08_03a6;
/** How far apart a compiler's scheduler may put the first instructions of a prologue. */
const PROLOGUE_WORDS = 4;

export const Opcode = { cmpli: 10, addi: 14, addis: 15, bc: 16, b: 18, xl: 19, ori: 24, x: 31, lwz: 32 } as const;
export const opcodeOf = (word: number): number => word >>> 26;

/** The bits of each instruction that an assembler leaves as zero. */
const RESERVED_BITS = Int32Array.from(INSTRUCTIONS, (instruction) => {
  const used = instruction.opcodeMask | (instruction.fixedBits ?? 0) | suffixMask(instruction);
  let operandBits = 0;
  for (let bit = 0; bit < 32; bit++)
    if (instruction.operands.some((operand) => operand.read(1 << bit) !== operand.read(0))) operandBits |= 1 << bit;
  return ~(used | operandBits);
});

/** Whether an assembler could have written this word. The chip is less strict: it ignores reserved bits. */
export function isInstruction(word: number): boolean {
  const index = instructionIndex(word);
  return index < INSTRUCTIONS.length && (word & RESERVED_BITS[index]) === 0;
}

/** Blank memory, or what a linker puts between functions. */
export const isPadding = (word: number): boolean => word === 0 || word === -1 || word === NOP;

export function isBranch(word: number): boolean {
  const opcode = opcodeOf(word);
  return opcode === Opcode.b || opcode === Opcode.bc || isBranchToLr(word) || isBranchToCtr(word);
}

export const isBranchToLr = (word: number): boolean => (word & 0xfc00_07fe) === 0x4c00_0020;
export const isBranchToCtr = (word: number): boolean => (word & 0xfc00_07fe) === 0x4c00_0420;
export const isBranchAndLink = (word: number): boolean => (word & 1) !== 0 && isBranch(word);
/** `b` or `ba`. */
export const isJump = (word: number): boolean => opcodeOf(word) === Opcode.b && (word & 1) === 0;
export const isMoveFromLr = (word: number): boolean => (word & 0xfc1f_ffff) === MFLR_R0;
export const linksToNext = (word: number): boolean => word === BL_NEXT || word === BCL_NEXT;

/** Whether a branch and link to the next instruction serves to find the code's own address, and so is no call. */
export const readsOwnAddress = (words: Int32Array, index: number): boolean =>
  words[index] === BCL_NEXT ||
  (words[index] === BL_NEXT && isMoveFromLr(words[index + 1]) && !isPrologue(words, index + 1));

/** Whether execution never goes on to the next word. The word must be an instruction. */
export function endsFlow(word: number): boolean {
  const opcode = opcodeOf(word);
  return opcode >= Opcode.bc && opcode <= Opcode.xl && !fallsThrough(INSTRUCTIONS[instructionIndex(word)], word);
}

/** `stwu r1, -N(r1)` */
export const pushesFrame = (word: number): boolean => (word & 0xffff_8003) === (0x9421_8000 | 0);
/** `addi r1, r1, N`, `mr r1, rN` or `lwz r1, 0(r1)` */
export const popsFrame = (word: number): boolean =>
  (word & 0xffff_8000) === 0x3821_0000 || (word & 0xfc1f_07ff) === 0x7c01_0378 || word === (0x8021_0000 | 0);

/** Whether the word at `index` pushes a frame, or is an `mflr r0` just before that. */
export function isPrologue(words: Int32Array, index: number): boolean {
  if (words[index] !== MFLR_R0) return pushesFrame(words[index]);
  for (let i = index + 1; i <= index + PROLOGUE_WORDS && !isBranch(words[i]); i++)
    if (pushesFrame(words[i])) return true;
  return false;
}

/** `lwz`, `stw`, `lfd` and `stfd` */
const HELPER_OPCODES = [32, 36, 50, 54];

/**
 * Recognises an entry to the EABI's helpers, such as `_savegpr_28` and `_restfpr_30_x`. Each moves the registers from
 * its own up to 31, below r11. One that "exits" also reloads LR, and so returns to its caller's caller.
 */
export function helperAt(words: Int32Array, index: number): "returns" | "exits" | undefined {
  let exits = false;
  let movesLast = false;
  for (let i = index; i < index + 24; i++) {
    const word = words[i];
    if (word === BLR) return movesLast ? (exits ? "exits" : "returns") : undefined;
    if (HELPER_OPCODES.includes(opcodeOf(word)) && rA.read(word) === 11) {
      if (rD.read(word) !== 0 && (rD.read(word) < 14 || d.read(word) >= 0)) return undefined;
      movesLast ||= rD.read(word) === 31;
    } else if (i > index && word === MTLR_R0) exits = true;
    else if (i === index || !popsFrame(word)) return undefined;
  }
  return undefined;
}
