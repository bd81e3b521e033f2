// Decodes and encodes instruction words by the table in instructions.ts.

import { type Instruction, INSTRUCTIONS, SUFFIX_BITS } from "./instructions";

/** The index that `instructionIndex` gives for a word that this chip does not implement. */
const UNIMPLEMENTED = INSTRUCTIONS.length;

/** The decoding table: maps a word's key (its primary opcode and bits 21 to 30) to an index in `INSTRUCTIONS`. */
const DECODE_TABLE = new Uint8Array(1 << 16).fill(UNIMPLEMENTED);
const keyOf = (word: number): number => ((word >>> 26) << 10) | ((word >>> 1) & 0x3ff);

// An instruction owns every key that matches its opcode, whatever the key's other bits (operands, say) hold.
INSTRUCTIONS.forEach(({ opcode, opcodeMask }, index) => {
  const dontCare = keyOf(~opcodeMask);
  // The don't-care bits at the low end of the key give a run of consecutive keys, which one `fill` covers.
  const lowBits = dontCare & ~(dontCare + 1);
  const highBits = dontCare - lowBits;
  let subset = 0;
  do {
    const first = keyOf(opcode) | subset;
    DECODE_TABLE.fill(index, first, first + lowBits + 1);
    // Steps to the next combination of the remaining don't-care bits, and wraps to zero after the last.
    subset = (subset - highBits) & highBits;
  } while (subset !== 0);
});

/** A word's index in `INSTRUCTIONS`, or the table's length if it has none. Like the chip, ignores reserved fields. */
export function instructionIndex(word: number): number {
  return DECODE_TABLE[keyOf(word)];
}

export function decode(word: number): Instruction | undefined {
  return INSTRUCTIONS.at(instructionIndex(word));
}

/** Encodes an instruction with the given operand values and no suffix. */
export function encode(instruction: Instruction, values: readonly number[]): number {
  const start = instruction.opcode | (instruction.fixedBits ?? 0);
  return instruction.operands.reduce((word, operand, i) => word | operand.place(values[i]), start);
}

/** The bits of the word that an instruction's suffixes can set. */
export function suffixMask(instruction: Instruction): number {
  return instruction.suffixes.reduce((mask, suffix) => mask | SUFFIX_BITS[suffix], 0);
}
