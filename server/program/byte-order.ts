// Detects a ROM dump that a device programmer has read in the wrong byte order, which would otherwise run as garbage.
import type { Segment } from "../../emulator/core/image";
import { decode } from "../../emulator/spec/encoding";
import { InputError } from "../common/errors";

/** `blr`, `mflr r0`, `mtlr r0`, `rfi`, `isync` and `b .`: nearly all firmware has at least one of these. */
const COMMON_INSTRUCTIONS = new Set([0x4e80_0020, 0x7c08_02a6, 0x7c08_03a6, 0x4c00_0064, 0x4c00_012c, 0x4800_0000]);
const ELF_MAGIC = 0x7f45_4c46;
const MAX_SAMPLED_WORDS = 2 ** 20;
const MAX_DECODED_WORDS = 4096;
/** A swap scores a point for each common instruction that it reveals, and is believed at this score. */
const CONVINCING_SCORE = 3;

const reverseCommand = (size: number): string => `objcopy -I binary -O binary --reverse-bytes=${size} OLD NEW`;

/** XORing a byte's index in its word with `indexMask` undoes the swap. */
const SWAPS = [
  { indexMask: 1, description: "the bytes of each half word are swapped", fix: reverseCommand(2) },
  { indexMask: 3, description: "the bytes of each word are reversed", fix: reverseCommand(4) },
  {
    indexMask: 2,
    description: "the halves of each word are swapped",
    fix: `${reverseCommand(4)}, then the same with 2`,
  },
];

/** The image's aligned words, with their bytes reordered. Blank words, all zeros or all ones, are left out. */
function sampleWords(segments: readonly Segment[], indexMask: number): number[] {
  const words: number[] = [];
  for (const { address, bytes } of segments) {
    const length = Math.min(bytes.length, 4 * MAX_SAMPLED_WORDS);
    const firstAligned = -address & 3;
    for (let offset = firstAligned; offset + 4 <= length && words.length < MAX_SAMPLED_WORDS; offset += 4) {
      let word = 0;
      for (let index = 0; index < 4; index++) word = (word << 8) | bytes[offset + (index ^ indexMask)];
      if (word !== 0 && word !== -1) words.push(word);
    }
  }
  return words;
}

const countCommonInstructions = (words: readonly number[]): number =>
  words.filter((word) => COMMON_INSTRUCTIONS.has(word)).length;

function decodableFraction(words: readonly number[]): number {
  const step = Math.ceil(words.length / MAX_DECODED_WORDS);
  const sample = words.filter((_, index) => index % step === 0);
  return sample.filter(decode).length / sample.length;
}

/** Throws if an image looks like PowerPC code, or like an ELF file, only after its bytes are swapped. */
export function checkByteOrder(segments: readonly Segment[]): void {
  const original = sampleWords(segments, 0);
  if (countCommonInstructions(original) > 0) return;
  const [best] = SWAPS.map((swap) => {
    const swapped = sampleWords(segments, swap.indexMask);
    const decodesOnlyWhenSwapped =
      swapped.length >= 4 && decodableFraction(swapped) > 0.95 && decodableFraction(original) < 0.7;
    const bonus = decodesOnlyWhenSwapped || swapped[0] === ELF_MAGIC ? CONVINCING_SCORE : 0;
    return { ...swap, score: countCommonInstructions(swapped) + bonus };
  }).sort((a, b) => b.score - a.score);
  if (best.score >= CONVINCING_SCORE)
    throw new InputError(
      `this dump is byte-swapped: ${best.description}. Put it right with ${best.fix}; or, for a raw image, with mpc509 inspect OLD --swap -o NEW`,
    );
}
