import { type Instruction, INSTRUCTIONS, SUFFIX_BITS } from "./instructions";

/** The index that `instructionIndex` gives for a word that this chip does not implement. */
const UNIMPLEMENTED = INSTRUCTIONS.length;

/** From the primary opcode and bits 21 to 30 to a row of the instruction table. */
const INDEX = new Uint8Array(1 << 16).fill(UNIMPLEMENTED);
const keyOf = (word: number): number => ((word >>> 26) << 10) | ((word >>> 1) & 0x3ff);

INSTRUCTIONS.forEach(({ opcode, opcodeMask }, index) => {
  const free = keyOf(~opcodeMask);
  // The free bits at the low end make a run of keys.
  const run = free & ~(free + 1);
  const others = free - run;
  let subset = 0;
  do {
    const first = keyOf(opcode) | subset;
    INDEX.fill(index, first, first + run + 1);
    subset = (subset - others) & others;
  } while (subset !== 0);
});

/** Decodes as the chip does: reserved fields play no part. */
export function instructionIndex(word: number): number {
  return INDEX[keyOf(word)];
}

export function decode(word: number): Instruction | undefined {
  return INSTRUCTIONS.at(instructionIndex(word));
}

/** The word for an instruction with these operands and no suffix. */
export function encode(instruction: Instruction, values: readonly number[]): number {
  const start = instruction.opcode | (instruction.fixedBits ?? 0);
  return instruction.operands.reduce((word, operand, i) => word | operand.place(values[i]), start);
}

export function suffixMask(instruction: Instruction): number {
  return instruction.suffixes.reduce((mask, suffix) => mask | SUFFIX_BITS[suffix], 0);
}
