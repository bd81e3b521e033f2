import { covers } from "../../emulator/image";
import { type LineRow, readSequences, type Sequence } from "./dwarf/line-program";
import type { Program } from "./program";
import { lastAtOrBelow } from "./search";
import type { Symbols } from "./symbols";

export interface SourceLine {
  readonly file: string;
  readonly line: number;
}

/** Maps addresses to source lines and back. */
export class LineTable {
  private readonly sequences: readonly Sequence[];

  /** `locate` turns a recorded path into one on this machine. */
  constructor(
    sequences: readonly Sequence[] = [],
    private readonly symbols?: Symbols,
    locate = (file: string): string => file,
  ) {
    this.sequences = sequences
      .map((sequence) => ({
        ...sequence,
        rows: sequence.rows.map((row) => ({ ...row, file: row.file && locate(row.file) })),
      }))
      .sort((a, b) => a.address - b.address);
  }

  get files(): Set<string> {
    return new Set(this.sequences.flatMap(({ rows }) => rows.map((row) => row.file)));
  }

  /** The row that holds an address. Of several rows at one address, the last statement speaks for it. */
  at(address: number): LineRow | undefined {
    const sequence = this.sequences[lastAtOrBelow(this.sequences, address)] as Sequence | undefined;
    if (!sequence || address >= sequence.end) return undefined;
    const { rows } = sequence;
    const last = lastAtOrBelow(rows, address);
    let index = last;
    while (index > 0 && !rows[index].isStatement && rows[index - 1].address === rows[last].address) index--;
    const row = rows[index].isStatement ? rows[index] : rows[last];
    return row.line > 0 && row.file !== "" ? row : undefined;
  }

  /** The first line from `line` on that has code, and where each function's copy of it starts. */
  find(file: string, line: number): { line: number; addresses: number[] } | undefined {
    const candidates = this.sequences.flatMap((sequence) =>
      sequence.rows
        .filter((row) => row.isStatement && row.file === file && row.line >= line && row.address < sequence.end)
        .map((row) => ({ row, sequence })),
    );
    if (candidates.length === 0) return undefined;
    const found = candidates.reduce((least, { row }) => Math.min(least, row.line), Infinity);
    const addresses = new Set<number>();
    const owners = new Set<unknown>();
    for (const { row, sequence } of candidates.filter((candidate) => candidate.row.line === found)) {
      const owner = this.symbols?.holding(row.address) ?? sequence;
      // A line that a function holds in pieces, such as a loop's head, stops once. An inlined line, or a macro's, is
      // in the function many times over, and each copy counts.
      if (!owners.has(owner) || sequence.isAssembly || this.isInlined(row)) addresses.add(row.address);
      owners.add(owner);
    }
    return { line: found, addresses: [...addresses] };
  }

  /** A line that lies in another file than its function, or above the function's first line, was inlined. */
  private isInlined(row: LineRow): boolean {
    const start = this.symbols?.holding(row.address)?.address;
    const { rows } = this.sequences[lastAtOrBelow(this.sequences, row.address)];
    const opening = rows.find((candidate) => candidate.address === start);
    if (!opening || (opening.file === row.file && opening.line <= row.line)) return false;
    const previous = rows.findLast((candidate) => candidate.isStatement && candidate.address < row.address);
    return previous?.line !== row.line || previous.file !== row.file;
  }
}

export function readLineTable({ elf, code, symbols }: Program, locate?: (file: string) => string): LineTable {
  if (!elf) return new LineTable();
  const section = (name: string): Uint8Array => elf.debugSection(`debug_${name}`);
  const all = readSequences({
    info: section("info"),
    abbrev: section("abbrev"),
    line: section("line"),
    str: section("str"),
    line_str: section("line_str"),
  });
  const inCode = all.filter(({ address, end }) => end > address && covers(code, address));
  const elsewhere = inCode.filter(({ address }) => address !== 0);
  const atZero = realAtZero(
    inCode.filter(({ address }) => address === 0),
    elsewhere,
    symbols,
  );
  return new LineTable([...atZero, ...elsewhere], symbols, locate);
}

/** The linker moves the lines of discarded functions to address 0, where there may be real code too. */
function realAtZero(candidates: Sequence[], elsewhere: Sequence[], symbols: Symbols): Sequence[] {
  // Compilers give each function a size, so code that starts without one was written in assembly.
  const compiled = (symbols.holding(0)?.size ?? 0) > 0;
  const fits = ({ end, isAssembly }: Sequence): boolean =>
    elsewhere.every(({ address }) => address >= end) &&
    (isAssembly || symbols.placed.length === 0 || (compiled && symbols.holding(end - 1)?.reach === end));
  return candidates
    .filter(fits)
    .sort((a, b) => b.end - a.end)
    .slice(0, 1);
}
