import { covers } from "../../emulator/core/image";
import type { DwarfFile } from "./dwarf/file";
import type { LineProgram, LineRow, Sequence } from "./dwarf/line-program";
import { type Range, rangesOf } from "./dwarf/lists";
import type { CompilationUnit } from "./dwarf/unit";
import type { Program } from "./program";
import { lastAtOrBelow, rangeAt } from "./binary-search";

export interface SourceLine {
  readonly file: string;
  readonly line: number;
}

export const sameLine = (a?: SourceLine, b?: SourceLine): boolean => a?.line === b?.line && a?.file === b?.file;

/** A run of code from one unit. */
interface Span extends Range {
  readonly lines: LineProgram;
}

const byAddress = (a: Range, b: Range): number => a.address - b.address;

/** The linker moves discarded functions to address 0, where there may be real code too. */
function realAtZero(spans: readonly Span[], { symbols }: Program): Span | undefined {
  const lowest = spans.reduce((least, { address }) => (address === 0 ? least : Math.min(least, address)), Infinity);
  // Compilers give each function a size, so code that starts without one was written in assembly.
  const compiled = (symbols.holding(0)?.size ?? 0) > 0;
  const fits = ({ address, end, lines }: Span): boolean =>
    address === 0 &&
    end <= lowest &&
    (lines.unit?.isAssembly === true ||
      symbols.placed.length === 0 ||
      (compiled && symbols.holding(end - 1)?.reach === end));
  return spans.filter(fits).sort((a, b) => b.end - a.end)[0];
}

/** Maps addresses to source lines and back. A unit's rows are read when an address or a file in it is asked for. */
export class LineTable {
  private readonly spans: Span[] = [];
  private programs: LineProgram[] = [];
  private readonly owners = new Map<DwarfFile, Program>();
  private readonly sequences = new Map<LineProgram, Sequence[]>();
  private knownFiles?: Set<string>;

  constructor(described: readonly { program: Program; file: DwarfFile }[]) {
    for (const { program, file } of described) {
      this.owners.set(file, program);
      const programs = file.allLines;
      const spans = programs
        .flatMap((lines) => {
          const ranges = lines.unit && !lines.unit.isAssembly ? rangesOf(lines.unit.root) : [];
          return (ranges.length > 0 ? ranges : lines.sequences).map(({ address, end }) => ({ address, end, lines }));
        })
        .filter(({ address, end }) => end > address && covers(program.code, address));
      const atZero = realAtZero(spans, program);
      for (const span of spans) if (span.address !== 0 || span === atZero) this.spans.push(span);
      this.programs = this.programs.concat(programs);
    }
    this.spans.sort(byAddress);
  }

  get files(): ReadonlySet<string> {
    return (this.knownFiles ??= new Set(this.programs.flatMap(({ files }) => files.filter(Boolean))));
  }

  unitAt(address: number): CompilationUnit | undefined {
    return rangeAt(this.spans, address)?.lines.unit;
  }

  /** Whether a function's code is in the program, and not left over from one that the linker discarded. */
  isLive({ address, end }: Range, file: DwarfFile, unit?: CompilationUnit): boolean {
    const program = this.owners.get(file);
    if (!program || !covers(program.code, address)) return false;
    if (address !== 0) return true;
    const span = rangeAt(this.spans, 0);
    const size = program.symbols.holding(0)?.size ?? 0;
    return (
      !!span &&
      (!unit || span.lines.unit === unit) &&
      !span.lines.unit?.isAssembly &&
      (end === span.end || end === size)
    );
  }

  /** The row that holds an address. Of several rows at one address, the last statement speaks for it. */
  at(address: number): LineRow | undefined {
    const rows = this.sequenceAt(address)?.rows ?? [];
    const last = lastAtOrBelow(rows, address);
    if (last < 0) return undefined;
    let index = last;
    while (index > 0 && !rows[index].isStatement && rows[index - 1].address === rows[last].address) index--;
    return rows[index].isStatement ? rows[index] : rows[last];
  }

  rowsIn({ address, end }: Range): LineRow[] {
    const rows = this.sequenceAt(address)?.rows ?? [];
    return rows.slice(lastAtOrBelow(rows, address - 1) + 1, lastAtOrBelow(rows, end - 1) + 1);
  }

  /** A file's rows from one line on: by line, and then by address. */
  rowsFrom(file: string, line: number): LineRow[] {
    return this.programs
      .filter(({ files }) => files.includes(file))
      .flatMap((lines) => this.sequencesOf(lines))
      .flatMap(({ rows, end }) => rows.filter((row) => row.file === file && row.line >= line && row.address < end))
      .sort((a, b) => a.line - b.line || a.address - b.address);
  }

  /** Every row, with the end of its code. One that shares its address with the next has none of its own. */
  *allRows(): Generator<LineRow & Range> {
    for (const { rows, end } of this.programs.flatMap((lines) => this.sequencesOf(lines)))
      for (const [i, row] of rows.entries())
        if (row.address < end) yield { ...row, end: rows.at(i + 1)?.address ?? end };
  }

  private sequenceAt(address: number): Sequence | undefined {
    const span = rangeAt(this.spans, address);
    return span && rangeAt(this.sequencesOf(span.lines), address);
  }

  private sequencesOf(lines: LineProgram): Sequence[] {
    const isKept = ({ address, end }: Range): boolean => {
      const span = rangeAt(this.spans, address);
      return span?.lines === lines && end > address && (address !== 0 || end === span.end);
    };
    const sequences = this.sequences.get(lines) ?? lines.sequences.filter(isKept).sort(byAddress);
    this.sequences.set(lines, sequences);
    return sequences;
  }
}
