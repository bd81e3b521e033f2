// Finds the strings and pointers among the words that are not code.
import { findRangeAt } from "../../program/binary-search";
import type { FoundFunction, FoundString } from "./code-map";
import { ReferenceTable } from "./reference-table";
import { Mark, type Tracer } from "./tracer";

/** The shortest strings: one that the code refers to, one that follows a zero byte, and any other. */
const MIN_LENGTH = { referenced: 2, afterZero: 4, other: 8 };
/** Tables of small numbers are often printable too, but have few letters, or few different ones. */
const MIN_WORDY_SHARE = 0.6;
const MIN_DIFFERENT_CHARACTERS = 3;
/** A smaller word is more likely a number than an address. */
const MIN_POINTER = 0x2000;
const ESCAPE = 0x1b;

const isText = (byte: number): boolean => (byte >= 0x20 && byte < 0x7f) || (byte >= 7 && byte <= 13) || byte === ESCAPE;

const readsAsText = (text: string): boolean =>
  text.replace(/[^a-z\d %\n]/gi, "").length >= text.length * MIN_WORDY_SHARE &&
  /[a-z]{2}/i.test(text) &&
  new Set(text.slice(0, 256)).size >= MIN_DIFFERENT_CHARACTERS;

/** Finds ASCII text that ends with a zero. `referenced` has the addresses that the code refers to. */
export function findStrings(tracer: Tracer, referenced: ReadonlySet<number>): FoundString[] {
  const strings: FoundString[] = [];
  const decoder = new TextDecoder();
  for (const extent of tracer.words.extents) {
    const bytes = tracer.words.bytesOf(extent);
    for (let at = 0, start = 0; at < bytes.length; at++) {
      const isData = !(tracer.marks[extent.index + (at >>> 2)] & (Mark.code | Mark.jumpTable));
      if (isData && isText(bytes[at])) continue;
      if (isData && bytes[at] === 0 && at - start >= MIN_LENGTH.referenced) {
        // The last bytes of the data before a string may be printable by chance.
        const aligned = (start + 3) & ~3;
        if (aligned < at && !referenced.has(extent.address + start) && referenced.has(extent.address + aligned))
          start = aligned;
        const address = extent.address + start;
        const isReferenced = referenced.has(address);
        if (isReferenced || at - start >= (bytes[start - 1] ? MIN_LENGTH.other : MIN_LENGTH.afterZero)) {
          const text = decoder.decode(bytes.subarray(start, at));
          if (isReferenced || readsAsText(text)) strings.push({ address, text });
        }
      }
      start = at + 1;
    }
  }
  return strings;
}

/** Finds the words that point to a function, a case, the image's data, or a variable that the code refers to. */
export function findPointers(
  tracer: Tracer,
  functions: readonly FoundFunction[],
  strings: readonly FoundString[],
  referenced: ReadonlySet<number>,
): ReferenceTable {
  const { words, marks } = tracer;
  const isInString = new Uint8Array(marks.length);
  for (const { address, text } of strings)
    isInString.fill(1, words.indexHolding(address + 3), words.indexHolding(address + text.length) + 1);
  const pointers = new ReferenceTable();
  for (let i = 0; i < marks.length; i++) {
    const value = words.values[i] >>> 0;
    if (value === 0 || value === 0xffff_ffff || tracer.isCode(i) || isInString[i]) continue;
    const target = words.indexHolding(value);
    const isPointer =
      target >= 0 && tracer.isCode(target)
        ? (marks[i] & Mark.jumpTable) !== 0 || findRangeAt(functions, value)?.address === value
        : value >= MIN_POINTER && (target >= 0 || referenced.has(value));
    if (isPointer) pointers.add(words.addressOf(i), value, "address");
  }
  return pointers;
}
