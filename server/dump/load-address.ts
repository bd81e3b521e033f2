// Finds where a raw image belongs. At the right address, the pointers in the image land on the starts of its functions
// and strings, so each pair of a pointer and a start votes for the address that would make them meet. A vector table
// adds the two addresses from which the chip can boot.
import { RESET_VECTOR } from "../../emulator/spec/exceptions";
import { ADDRESS_LIMIT } from "../../emulator/util/bits";
import { bootHints } from "./boot-hints";
import { isBlank, isInstruction, type Scan, scanImage, wordAt } from "./scan";
import { findVectorTable, HIGH_VECTORS } from "./vectors";

export interface AddressCandidate {
  readonly address: number;
  /** Roughly, the number of references that agree with the address, beyond those that would by chance. */
  readonly score: number;
  readonly evidence: readonly string[];
}

export interface AddressGuess {
  /** The best first. Empty if nothing in the image depends on its address. */
  readonly candidates: readonly AddressCandidate[];
  /** True if the first candidate can be used without asking the user. */
  readonly isSure: boolean;
}

const MAX_VOTES = 2_000_000;
const MAX_DATA_POINTERS = 200_000;
const SHORTLIST_LENGTH = 12;
const MAX_CANDIDATES = 5;
/** The score that is believed, provided that it is also twice the runner-up's. */
const SURE_SCORE = 5;
/** Matches at these distances from a candidate show how many to expect by chance. */
const CHANCE_SHIFTS = [-44, -28, -20, -12, 12, 20, 28, 44];

/** The size of the ROM. It is less than the dump's if the ROM was read as a larger part, and so repeats. */
export function mirrorSize(bytes: Uint8Array): number {
  let size = bytes.length;
  while (size % 0x800 === 0 && Buffer.compare(bytes.subarray(0, size / 2), bytes.subarray(size / 2, size)) === 0)
    size /= 2;
  return size;
}

/** The code's addresses, and the words that may be entries of a table of pointers: those close to a neighbour. */
function collectPointers(bytes: Uint8Array, scan: Scan): number[] {
  const pointers = new Set<number>();
  // A pointer may happen to decode as an instruction. It is kept if the code uses other addresses in that megabyte.
  const regions = new Set([0, HIGH_VECTORS, ...scan.addresses].map((address) => address >>> 20));
  const isNear = (one: number, other: number): boolean => Math.abs(one - other) < bytes.length && one !== other;
  for (let offset = 0; offset + 4 <= bytes.length && pointers.size < MAX_DATA_POINTERS; offset += 4) {
    const word = wordAt(bytes, offset);
    if (isBlank(word) || (!regions.has(word >>> 20) && isInstruction(word))) continue;
    if ([-8, -4, 4, 8].some((distance) => isNear(word, wordAt(bytes, offset + distance)))) pointers.add(word);
  }
  for (const address of scan.addresses) pointers.add(address);
  return [...pointers].filter((pointer) => pointer >= RESET_VECTOR);
}

/** The multiples of `alignment` with the most votes, or none if there would be too many votes to count. */
function shortlist(pointers: readonly number[], starts: readonly number[], alignment: number): number[] {
  const groups = new Map<number, number[]>();
  for (const start of starts) {
    const group = groups.get(start % alignment);
    if (group) group.push(start);
    else groups.set(start % alignment, [start]);
  }
  const total = pointers.reduce((sum, pointer) => sum + (groups.get(pointer % alignment)?.length ?? 0), 0);
  if (total > MAX_VOTES) return [];
  const votes = new Uint32Array(total);
  let count = 0;
  for (const pointer of pointers)
    for (const start of groups.get(pointer % alignment) ?? []) if (start <= pointer) votes[count++] = pointer - start;
  const sorted = votes.subarray(0, count).sort();
  const best: { address: number; votes: number }[] = [];
  for (let first = 0, end = 0; first < count; first = end) {
    while (end < count && sorted[end] === sorted[first]) end++;
    if (end - first <= (best.at(SHORTLIST_LENGTH - 1)?.votes ?? 0)) continue;
    best.push({ address: sorted[first], votes: end - first });
    best.sort((a, b) => b.votes - a.votes).splice(SHORTLIST_LENGTH);
  }
  return best.map(({ address }) => address);
}

const Start = { Function: 1, String: 2 } as const;

/** For each offset, the `Start` flags of what begins there. This is much faster to consult than the scan's sets. */
function markStarts(size: number, { functions, strings }: Scan): Uint8Array {
  const marks = new Uint8Array(size);
  for (const offset of functions) marks[offset] |= Start.Function;
  for (const offset of strings) marks[offset] |= Start.String;
  return marks;
}

/** Scores an address by the pointers that would land on a function or a string. */
function weighReferences(address: number, pointers: readonly number[], marks: Uint8Array): AddressCandidate {
  const size = marks.length;
  const offsets = pointers.filter((each) => each >= address && each < address + size).map((each) => each - address);
  const count = (flag: number, shift = 0): number => {
    let matches = 0;
    for (const offset of offsets) {
      const at = offset + shift;
      if (at >= 0 && at < size && marks[at] & flag) matches++;
    }
    return matches;
  };
  const functions = count(Start.Function);
  const strings = count(Start.String);
  const shifted = CHANCE_SHIFTS.map((shift) => count(Start.Function, shift) + count(Start.String, shift));
  const chance = shifted.reduce((sum, each) => sum + each) / shifted.length;
  // Among so many unaligned addresses, some get a few votes by luck, and hardly any image is linked at one.
  const weight = address % 0x1000 === 0 ? 1 : address % 0x100 === 0 ? 0.75 : 0.4;
  const describe = (number: number, what: string): string[] =>
    number === 0 ? [] : [number === 1 ? `1 reference lands on a ${what}` : `${number} references land on ${what}s`];
  return {
    address,
    score: Math.max(0, functions + strings - chance - 2 * Math.sqrt(chance)) * weight,
    evidence: [...describe(functions, "function"), ...describe(strings, "string")],
  };
}

/** `bytes` should hold code: see `holdsCode`. */
export function findLoadAddress(bytes: Uint8Array): AddressGuess {
  const rom = bytes.subarray(0, mirrorSize(bytes));
  const scan = scanImage(rom);
  const table = findVectorTable(rom);
  const pointers = collectPointers(rom, scan);
  const starts = [...scan.functions, ...scan.strings];
  const hints = table === undefined ? [] : bootHints(rom, scan, table);
  const addresses = new Set([
    ...hints.map(({ address }) => address),
    ...[4, 0x100, 0x1000, 0x1_0000, 0x10_0000].flatMap((alignment) => shortlist(pointers, starts, alignment)),
  ]);

  const marks = markStarts(rom.length, scan);
  const ranked = new Map<number, AddressCandidate>();
  for (const address of addresses) {
    const parts = [...hints.filter((hint) => hint.address === address), weighReferences(address, pointers, marks)];
    // The code may be linked for any of the copies in a mirrored dump.
    const first =
      rom.length < bytes.length && address % rom.length === 0 ? address - (address % bytes.length) : address;
    const score = Math.round(10 * parts.reduce((sum, part) => sum + part.score, 0)) / 10;
    // A ROM starts on a block boundary, so only strong evidence can put a vector table anywhere else.
    if (table !== undefined && address % 0x1000 !== 0 && score < SURE_SCORE) continue;
    if (first + bytes.length <= ADDRESS_LIMIT && score > (ranked.get(first)?.score ?? 0))
      ranked.set(first, { address: first, score, evidence: parts.flatMap(({ evidence }) => evidence) });
  }
  const candidates = [...ranked.values()].sort((a, b) => b.score - a.score).slice(0, MAX_CANDIDATES);
  const best = candidates.at(0);
  if (!best) return { candidates, isSure: false };
  // A boot ROM has few places to be, so it needs less evidence than an application, which may be anywhere.
  const needed = hints.some(({ address }) => address === best.address) ? 2 : SURE_SCORE;
  return { candidates, isSure: best.score >= needed && best.score >= 2 * (candidates.at(1)?.score ?? 0) };
}
