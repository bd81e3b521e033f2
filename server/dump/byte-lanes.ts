// Puts together the dumps of ROMs that share a bus, and puts swapped bytes back in order. Both come to the same
// search: the files supply the four byte lanes of each word, and only one order of the lanes gives PowerPC code.
import { basename } from "node:path";
import { createFile } from "../common/atomic-file";
import { InputError } from "../common/errors";
import { readInput } from "../common/files";
import { MIN_TELLTALES, TELLTALE_INSTRUCTIONS } from "./scan";

/** The two bytes of each word that one ROM of a pair may hold. */
const HALVES = [
  { lanes: [0, 2], name: "the even bytes" },
  { lanes: [1, 3], name: "the odd bytes" },
  { lanes: [0, 1], name: "the upper 16 bits of each word" },
  { lanes: [2, 3], name: "the lower 16 bits of each word" },
] as const;
const MAX_SAMPLED_WORDS = 2 ** 19;

const byteOf = (word: number, lane: number): number => (word >>> (24 - 8 * lane)) & 0xff;

/** The half that the bytes most resemble, with the number of telltale instructions of which they hold that half. */
function matchHalf(bytes: Uint8Array): { name: string; matches: number } | undefined {
  const counts = new Uint32Array(0x1_0000);
  const words = Math.min(bytes.length >> 1, MAX_SAMPLED_WORDS);
  for (let index = 0; index < words; index++) counts[(bytes[2 * index] << 8) | bytes[2 * index + 1]]++;
  const filled = words - counts[0] - counts[0xffff];
  const [best] = HALVES.map(({ lanes, name }) => {
    const patterns = new Set(
      TELLTALE_INSTRUCTIONS.map((word) => (byteOf(word, lanes[0]) << 8) | byteOf(word, lanes[1])),
    );
    const [first, second] = [...patterns].map((pattern) => counts[pattern]).sort((a, b) => b - a);
    // One pattern may be common in any data, so the second commonest decides.
    return { name, matches: first + second, second };
  }).sort((a, b) => b.second - a.second);
  return best.second >= 2 && best.matches >= 4 && best.second > filled / 2000 ? best : undefined;
}

/** Says which half of an EPROM pair the bytes seem to be, such as "the even bytes". For bytes that are not code. */
export const recogniseHalf = (bytes: Uint8Array): string | undefined => matchHalf(bytes)?.name;

const permutations = (items: readonly number[]): number[][] =>
  items.length === 0
    ? [[]]
    : items.flatMap((item) => permutations(items.filter((each) => each !== item)).map((rest) => [item, ...rest]));

/** Builds words from the parts. The parts' lanes are numbered in turn, and `order` has one for each byte of a word. */
function interleave(parts: readonly Uint8Array[], order: readonly number[], words: number): Buffer {
  const width = 4 / parts.length;
  const bytes = Buffer.alloc(4 * words);
  for (const [position, lane] of order.entries()) {
    const part = parts[Math.floor(lane / width)];
    for (let word = 0; word < words; word++) bytes[4 * word + position] = part[width * word + (lane % width)];
  }
  return bytes;
}

/** The order of lanes that gives the most telltale instructions, and how many. */
function findOrder(parts: readonly Uint8Array[], words: number): { order: number[]; telltales: number } {
  const orders = permutations([0, 1, 2, 3]).map((order) => ({ order, telltales: 0 }));
  // What each telltale instruction would look like, before its lanes were put in each order.
  const disguises = new Map<number, typeof orders>();
  for (const each of orders)
    for (const word of TELLTALE_INSTRUCTIONS) {
      const disguise = each.order.reduce((sum, lane, position) => sum | (byteOf(word, position) << (24 - 8 * lane)), 0);
      disguises.set(disguise, [...(disguises.get(disguise) ?? []), each]);
    }
  const sample = interleave(parts, [0, 1, 2, 3], words);
  for (let offset = 0; offset < sample.length; offset += 4)
    for (const each of disguises.get(sample.readInt32BE(offset)) ?? []) each.telltales++;
  return orders.sort((a, b) => b.telltales - a.telltales)[0];
}

/**
 * Writes the image that one byte-swapped dump, or the dumps of two or four ROMs in any order, make up. `output` must
 * be a new file. Returns a sentence that says which order was chosen.
 */
export function repairDump(paths: readonly string[], output: string): string {
  const names = paths.join(" and ");
  if (![1, 2, 4].includes(paths.length)) throw new InputError(`${names}: give the dumps of two ROMs or of four`);
  const parts = paths.map((path) => readInput(path));
  if (parts.some(({ length }) => length !== parts[0].length))
    throw new InputError(`${names}: their sizes differ (${parts.map(({ length }) => length).join(" and ")} bytes)`);
  const width = 4 / parts.length;
  const words = parts[0].length / width;
  if (!Number.isInteger(words)) throw new InputError(`${names}: the size is not a multiple of ${width} bytes`);

  const { order, telltales } = findOrder(parts, words);
  // Halves of different firmware may agree here and there, but not at most of their telltale instructions.
  const expected = parts.length === 2 ? Math.min(...parts.map((part) => matchHalf(part)?.matches ?? 0)) / 2 : 0;
  if (telltales < Math.max(MIN_TELLTALES, expected))
    throw new InputError(`${names}: no order of the bytes gives PowerPC code, so nothing was written`);
  if (parts.length === 1 && order.every((lane, position) => lane === position))
    throw new InputError(`${names}: its bytes are in the right order already`);
  if (!createFile(output, interleave(parts, order, words))) throw new InputError(`${output}: this file exists already`);
  const sources =
    parts.length === 1
      ? `its bytes ${order.join(", ")}`
      : `from ${order.map((lane) => basename(paths[Math.floor(lane / width)])).join(", ")}`;
  return `Wrote ${output}. The order is a guess from ${telltales} common instructions: each word is ${sources}`;
}
