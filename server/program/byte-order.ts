import type { Segment } from "../../emulator/core/image";
import { decode } from "../../emulator/spec/encoding";
import { InputError } from "../common/errors";

/** `blr`, `mflr r0`, `mtlr r0`, `rfi`, `isync` and `b .`: hardly any firmware has none. */
const COMMON = new Set([0x4e80_0020, 0x7c08_02a6, 0x7c08_03a6, 0x4c00_0064, 0x4c00_012c, 0x4800_0000]);
const ELF_MAGIC = 0x7f45_4c46;
const MAX_WORDS = 2 ** 20;

const reversing = (size: number): string => `objcopy -I binary -O binary --reverse-bytes=${size} OLD NEW`;
/** Each with what a byte's place in its word is XORed with. */
const SWAPS = [
  { flip: 1, what: "the bytes of each half word are swapped", cure: reversing(2) },
  { flip: 3, what: "the bytes of each word are reversed", cure: reversing(4) },
  { flip: 2, what: "the halves of each word are swapped", cure: `${reversing(4)}, then the same with 2` },
];

function wordsOf(segments: readonly Segment[], flip: number): number[] {
  const words: number[] = [];
  for (const { address, bytes } of segments)
    for (let at = -address & 3; at + 4 <= Math.min(bytes.length, 4 * MAX_WORDS) && words.length < MAX_WORDS; at += 4) {
      let word = 0;
      for (let place = 0; place < 4; place++) word = (word << 8) | bytes[at + (place ^ flip)];
      if (word !== 0 && word !== -1) words.push(word);
    }
  return words;
}

const commonIn = (words: readonly number[]): number => words.filter((word) => COMMON.has(word)).length;
const validShare = (words: readonly number[]): number => words.filter(decode).length / words.length;

/** Refuses a dump that a programmer has read in another byte order: one that is code only when it is swapped back. */
export function checkByteOrder(segments: readonly Segment[]): void {
  const plain = wordsOf(segments, 0);
  if (commonIn(plain) > 0) return;
  const [best] = SWAPS.map((swap) => {
    const words = wordsOf(segments, swap.flip);
    const isClear = words.length >= 4 && validShare(words) > 0.95 && validShare(plain) < 0.7;
    return { ...swap, signs: commonIn(words) + (isClear || words[0] === ELF_MAGIC ? 3 : 0) };
  }).sort((a, b) => b.signs - a.signs);
  if (best.signs >= 3) throw new InputError(`this dump is byte-swapped: ${best.what}. Put it right with ${best.cure}`);
}
