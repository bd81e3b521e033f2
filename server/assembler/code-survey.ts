// Reads a whole program once, to find what no single stretch of its code shows: where execution can enter from
// elsewhere, and whether r2 and r13 always hold the small-data bases. Any doubt counts as an entry, because a spurious
// entry only costs the disassembly a name, while a missed one could make a name wrong.

import type { Segment } from "../../emulator/core/image";
import { branchTarget } from "../../emulator/rcpu/instructions/branch";
import { decode } from "../../emulator/spec/encoding";
import { EXCEPTIONS, RESET_VECTOR } from "../../emulator/spec/exceptions";
import {
  ALL_UNKNOWN,
  applyInstruction,
  computeResult,
  fallsThrough,
  isCall,
  type RegisterValues,
  writtenRegisters,
} from "./register-values";

/** The parts of a symbol table that the disassembler uses. */
export interface SymbolLookup {
  readonly byAddress: readonly { readonly address: number }[];
  findByName(name: string): { readonly address: number } | undefined;
  findByAddress(address: number): { readonly name: string; readonly address: number } | undefined;
  describe(address: number): string | undefined;
}

export interface CodeSurvey {
  /** Whether execution may reach an address other than from the instruction before. */
  readonly isEntry: (address: number) => boolean;
  /** The registers that hold the same value everywhere. */
  readonly fixedValues: RegisterValues;
}

/** For code that has not been surveyed. No constant is followed through it. */
export const NO_SURVEY: CodeSurvey = { isEntry: () => true, fixedValues: ALL_UNKNOWN };

/** Memory that is full of its own addresses, as after a memory test, looks like countless overlapping jump tables. */
const MAX_JUMP_TABLE_WORDS = 500_000;
const VECTOR_OFFSETS = [RESET_VECTOR, ...Object.values(EXCEPTIONS).map(({ vector }) => vector)];
/** Where the vector table lies, with MSR[IP] clear and set. */
export const VECTOR_BASES = [0, 0xfff0_0000];
const VECTORS = VECTOR_BASES.flatMap((base) => VECTOR_OFFSETS.map((offset) => base + offset));
const SMALL_DATA_BASES = [
  { register: 2, symbol: "_SDA2_BASE_", pattern: /^\.s(data|bss)2$/ },
  { register: 13, symbol: "_SDA_BASE_", pattern: /^\.s(data|bss)$/ },
];
/** A linker puts a base this far into its area, whether or not it lists the symbol. */
const SMALL_DATA_BIAS = 0x8000;
const BCTR = 0x4e80_0420;

const readWord = (bytes: Uint8Array, at: number): number =>
  (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];

/** Visits the aligned words, except those of blank memory, which are neither instructions nor useful addresses. */
function forEachWord(segments: readonly Segment[], visit: (word: number, address: number) => void): void {
  for (const { address, bytes } of segments)
    for (let offset = -address & 3; offset + 4 <= bytes.length; offset += 4) {
      const word = readWord(bytes, offset);
      if (word !== 0 && word !== -1) visit(word, address + offset);
    }
}

function findWord(segments: readonly Segment[], at: number): number | undefined {
  if (at % 4 !== 0) return undefined;
  const segment = segments.find(({ address, bytes }) => at >= address && at + 4 <= address + bytes.length);
  return segment && readWord(segment.bytes, at - segment.address);
}

/** The constants that the code builds. Values are kept across branches here, so as to find as many as possible. */
function findBuiltConstants(code: readonly Segment[]): Set<number> {
  const constants = new Set<number>();
  let values = ALL_UNKNOWN;
  forEachWord(code, (word) => {
    const instruction = decode(word);
    const result = instruction && computeResult(instruction, word, values);
    if (result !== undefined) constants.add(result >>> 0);
    values = applyInstruction(word, values, values);
  });
  return constants;
}

/** Returns undefined if there is too much to search. */
function findEntries(
  code: readonly Segment[],
  data: readonly Segment[],
  symbols: SymbolLookup,
): Set<number> | undefined {
  const image = [...code, ...data];
  const entries = new Set([...VECTORS, ...symbols.byAddress.map(({ address }) => address)]);
  forEachWord(code, (word, address) => {
    const target = branchTarget(word, address);
    if (target !== undefined) entries.add(target);
  });

  const pointers = findBuiltConstants(code);
  for (const pointer of pointers) {
    // Code after a `bctr` whose address is taken may be entered at a computed offset, as an unrolled loop is.
    if (findWord(code, pointer - 4) !== BCTR) continue;
    for (let at = pointer, goesOn = true; goesOn; at += 4) {
      const word = findWord(code, at) ?? 0;
      const instruction = decode(word);
      entries.add(at);
      goesOn = instruction !== undefined && fallsThrough(instruction, word);
    }
  }
  forEachWord(image, (word) => {
    if (findWord(image, word >>> 0) !== undefined) pointers.add(word >>> 0);
  });
  let tableWords = 0;
  for (const pointer of pointers) {
    entries.add(pointer);
    // The pointer may be to the table of a `switch`, in which GCC stores each case's distance from the table.
    for (let at = pointer; ; at += 4) {
      const distance = findWord(image, at);
      if (!distance || findWord(code, (pointer + distance) >>> 0) === undefined) break;
      if (++tableWords > MAX_JUMP_TABLE_WORDS) return undefined;
      entries.add((pointer + distance) >>> 0);
    }
  }
  return entries;
}

/** Whether the code sets `register` to `base`, and never leaves a straight line with anything else in it. */
function alwaysHolds(code: readonly Segment[], entries: ReadonlySet<number>, register: number, base: number): boolean {
  const atEntry = ALL_UNKNOWN.with(register, base);
  const seen = new Set<number | undefined>();
  let values: RegisterValues = atEntry;
  let writes = 0;
  let expectedAddress = 0;
  const endStraightLine = (): void => {
    seen.add(values[register]);
    values = atEntry;
  };
  forEachWord(code, (word, address) => {
    const instruction = decode(word);
    if (address !== expectedAddress || entries.has(address)) endStraightLine();
    expectedAddress = address + 4;
    if (!instruction || isCall(instruction, word) || !fallsThrough(instruction, word)) return endStraightLine();
    if (instruction.mnemonic.startsWith("bc")) seen.add(values[register]);
    if (writtenRegisters(instruction, word).includes(register)) writes++;
    values = applyInstruction(word, values);
  });
  endStraightLine();
  return writes > 0 && [...seen].every((value) => value === base);
}

/** `code` is what may be executed, at its run addresses. `data` is searched only for pointers and jump tables. */
export function surveyCode(
  code: readonly Segment[],
  data: readonly Segment[],
  symbols: SymbolLookup,
  sections: readonly { readonly name: string; readonly address: number }[] = [],
): CodeSurvey {
  const entries = findEntries(code, data, symbols);
  if (!entries) return NO_SURVEY;
  const fixedValues = [...ALL_UNKNOWN];
  for (const { register, symbol, pattern } of SMALL_DATA_BASES) {
    const area = sections.find(({ name }) => pattern.test(name));
    const base = symbols.findByName(symbol)?.address ?? (area && area.address + SMALL_DATA_BIAS);
    if (base !== undefined && alwaysHolds(code, entries, register, base | 0)) fixedValues[register] = base | 0;
  }
  return { isEntry: (address) => entries.has(address), fixedValues };
}
