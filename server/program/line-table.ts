import { segmentsContain } from "../../emulator/core/image";
import { findRangeAt, indexAtOrBelow } from "./binary-search";
import type { DwarfFile } from "./dwarf/file";
import type { LineProgram, LineRow, LineSequence } from "./dwarf/line-program";
import { type AddressRange, rangesOf } from "./dwarf/lists";
import type { CompilationUnit } from "./dwarf/unit";
import { type Overlay, Overlays } from "./overlays";
import type { Program } from "./program";

export interface SourceLine {
  readonly file: string;
  readonly line: number;
}

export const sameLine = (a?: SourceLine, b?: SourceLine): boolean => a?.line === b?.line && a?.file === b?.file;

/** A contiguous range of one unit's code. */
interface UnitRange extends AddressRange {
  readonly lineProgram: LineProgram;
}

type OverlaidSequence = LineSequence & UnitRange & { readonly overlay: Overlay };

const byAddress = (a: AddressRange, b: AddressRange): number => a.address - b.address;

/** A compiled unit lists its own ranges, which saves running its line number program. */
function codeRangesOf(lineProgram: LineProgram): UnitRange[] {
  const { unit } = lineProgram;
  const listed = unit && !unit.isAssembly ? rangesOf(unit.root) : [];
  return (listed.length > 0 ? listed : lineProgram.sequences).map(({ address, end }) => ({
    address,
    end,
    lineProgram,
  }));
}

/**
 * Picks the range, if any, that describes real code at address 0. The linker relocates the debug information of every
 * function that it discards to that address, where the exception vectors may also be.
 */
function findRealRangeAtZero(ranges: readonly UnitRange[], { symbols }: Program): UnitRange | undefined {
  const nextStart = ranges.reduce((min, { address }) => (address === 0 ? min : Math.min(min, address)), Infinity);
  // Compilers give each function's symbol a size, so code whose symbol has none was written in assembly.
  const isCompiledCode = (symbols.findByAddress(0)?.size ?? 0) > 0;
  const isPlausible = ({ address, end, lineProgram }: UnitRange): boolean =>
    address === 0 &&
    end <= nextStart &&
    (lineProgram.unit?.isAssembly === true ||
      symbols.byAddress.length === 0 ||
      (isCompiledCode && symbols.findByAddress(end - 1)?.end === end));
  return ranges.filter(isPlausible).sort((a, b) => b.end - a.end)[0];
}

/**
 * Maps addresses to source lines and back, for all the loaded programs. A unit's rows are read only when one of its
 * addresses or files is looked up.
 */
export class LineTable {
  /** Sorted by address, without the ranges of discarded code. */
  private readonly unitRanges: UnitRange[] = [];
  private linePrograms: LineProgram[] = [];
  private readonly programsByFile = new Map<DwarfFile, Program>();
  private readonly sequenceCache = new Map<LineProgram, LineSequence[]>();
  private cachedFiles?: Set<string>;
  /** The line number programs with code in overlays. That code is not in `unitRanges`, where it would overlap. */
  private readonly overlaidPrograms = new Set<LineProgram>();
  private cachedOverlaidSequences?: OverlaidSequence[];
  private readonly overlaysByRow = new Map<LineRow, Overlay>();

  constructor(
    sources: readonly { program: Program; file: DwarfFile }[],
    private readonly overlays = new Overlays(),
  ) {
    for (const { program, file } of sources) {
      this.programsByFile.set(file, program);
      const linePrograms = file.allLinePrograms;
      const ranges = linePrograms
        .flatMap(codeRangesOf)
        .filter(({ address, end }) => end > address && segmentsContain(program.code, address));
      const rangeAtZero = findRealRangeAtZero(ranges, program);
      for (const range of ranges) {
        if (overlays.covers(range.address)) this.overlaidPrograms.add(range.lineProgram);
        else if (range.address !== 0 || range === rangeAtZero) this.unitRanges.push(range);
      }
      this.linePrograms = this.linePrograms.concat(linePrograms);
    }
    this.unitRanges.sort(byAddress);
  }

  /** Every source file that a line table names, as a path on this machine. */
  get files(): ReadonlySet<string> {
    return (this.cachedFiles ??= new Set(this.linePrograms.flatMap(({ files }) => files.filter(Boolean))));
  }

  unitAt(address: number): CompilationUnit | undefined {
    return (this.residentSequenceAt(address) ?? findRangeAt(this.unitRanges, address))?.lineProgram.unit;
  }

  /** The programs that were built from a source file, each with the file's MD5 if the compiler recorded it. */
  usesOf(file: string): { program: Program; md5?: bigint }[] {
    return this.linePrograms.flatMap((lineProgram) => {
      const program = lineProgram.files.includes(file) && this.programsByFile.get(lineProgram.file);
      return program ? [{ program, md5: lineProgram.checksums.get(file) }] : [];
    });
  }

  /** The overlay, if any, of a row that `rowsFromLine` has returned. */
  overlayOf(row: LineRow): Overlay | undefined {
    return this.overlaysByRow.get(row);
  }

  /** An instruction as the program that `file` describes has it, whatever memory holds. */
  wordAt(address: number, file: DwarfFile): number | undefined {
    const segment =
      this.overlays.residentAt(address) ??
      this.programsByFile.get(file)?.code.find((each) => segmentsContain([each], address));
    const bytes = segment?.bytes.subarray(address - segment.address, address - segment.address + 4);
    return bytes?.length === 4 ? bytes.reduce((word, byte) => word * 256 + byte) : undefined;
  }

  /** True if a function's range is code in the program, and not left over from a function that the linker discarded. */
  isLive({ address, end }: AddressRange, file: DwarfFile, unit?: CompilationUnit): boolean {
    const program = this.programsByFile.get(file);
    if (!program || !segmentsContain(program.code, address)) return false;
    if (address !== 0 || this.overlays.covers(0)) return true;
    // The function that really is at 0 belongs to the compiled unit there, and ends with that unit's range or its
    // symbol.
    const rangeAtZero = findRangeAt(this.unitRanges, 0);
    if (!rangeAtZero) return false;
    const unitAtZero = rangeAtZero.lineProgram.unit;
    if ((unit && unit !== unitAtZero) || unitAtZero?.isAssembly) return false;
    return end === rangeAtZero.end || end === (program.symbols.findByAddress(0)?.size ?? 0);
  }

  /** The row that covers an address. Of several rows that start together, the last statement is preferred. */
  rowAt(address: number): LineRow | undefined {
    const rows = this.sequenceAt(address)?.rows ?? [];
    const last = indexAtOrBelow(rows, address);
    if (last < 0) return undefined;
    let index = last;
    while (index > 0 && !rows[index].isStatement && rows[index - 1].address === rows[last].address) index--;
    return rows[index].isStatement ? rows[index] : rows[last];
  }

  /** The rows that start inside a range, as far as the end of the sequence that the range starts in. */
  rowsIn({ address, end }: AddressRange): LineRow[] {
    const rows = this.sequenceAt(address)?.rows ?? [];
    return rows.slice(indexAtOrBelow(rows, address - 1) + 1, indexAtOrBelow(rows, end - 1) + 1);
  }

  /** Like `rowsIn`, with the rows of line 0 and those that repeat a line. */
  unmergedRowsIn({ address, end }: AddressRange): LineRow[] {
    const rows = this.sequenceAt(address)?.unmergedRows ?? [];
    return rows.slice(indexAtOrBelow(rows, address - 1) + 1, indexAtOrBelow(rows, end - 1) + 1);
  }

  /** Whether a line was compiled to code that the linker then discarded, or whose overlay cannot be told. */
  findDroppedCode(source: SourceLine): "discarded" | "overlaid" | undefined {
    for (const lineProgram of this.linePrograms.filter(({ files }) => files.includes(source.file))) {
      const liveRows = new Set(this.liveSequencesOf(lineProgram).map(({ rows }) => rows));
      const dropped = lineProgram.sequences.find(
        ({ rows }) => !liveRows.has(rows) && rows.some((row) => sameLine(row, source)),
      );
      if (dropped) return this.overlays.covers(dropped.address) ? "overlaid" : "discarded";
    }
    return undefined;
  }

  /** A file's unmerged rows for `line` and all later lines, sorted by line and then by address. */
  rowsFromLine(file: string, line: number): LineRow[] {
    return this.linePrograms
      .filter(({ files }) => files.includes(file))
      .flatMap((lineProgram) => this.liveSequencesOf(lineProgram))
      .flatMap(({ unmergedRows, end }) =>
        unmergedRows.filter((row) => row.file === file && row.line >= Math.max(line, 1) && row.address < end),
      )
      .sort((a, b) => a.line - b.line || a.address - b.address);
  }

  /** Every row, with the end of its code. The range is empty for a row that shares its address with the next row. */
  *allRows(): Generator<LineRow & AddressRange & { overlay?: Overlay }> {
    for (const { rows, end } of this.linePrograms.flatMap((lineProgram) => this.liveSequencesOf(lineProgram)))
      for (const [i, row] of rows.entries())
        if (row.address < end) yield { ...row, end: rows.at(i + 1)?.address ?? end, overlay: this.overlayOf(row) };
  }

  /** True if some lines are in an overlay that cannot be told, and so are missing from `allRows`. */
  get hasUnplacedRows(): boolean {
    const placed = new Set(this.overlaidSequences.map(({ rows }) => rows));
    return [...this.overlaidPrograms].some(({ sequences }) =>
      sequences.some(({ address, rows }) => this.overlays.covers(address) && !placed.has(rows)),
    );
  }

  private get overlaidSequences(): OverlaidSequence[] {
    return (this.cachedOverlaidSequences ??= [...this.overlaidPrograms].flatMap((lineProgram) =>
      lineProgram.sequences.flatMap((sequence) => {
        const overlay = this.overlays.ownerOfSequence(sequence, lineProgram.file.elf, lineProgram.unit);
        if (!overlay) return [];
        for (const row of sequence.unmergedRows) this.overlaysByRow.set(row, overlay);
        return [{ ...sequence, lineProgram, overlay }];
      }),
    ));
  }

  private residentSequenceAt(at: number): OverlaidSequence | undefined {
    const resident = this.overlays.residentAt(at);
    return (
      resident &&
      this.overlaidSequences.find(({ overlay, address, end }) => overlay === resident && at >= address && at < end)
    );
  }

  private sequenceAt(address: number): LineSequence | undefined {
    if (this.overlays.covers(address)) return this.residentSequenceAt(address);
    const range = findRangeAt(this.unitRanges, address);
    return range && findRangeAt(this.liveSequencesOf(range.lineProgram), address);
  }

  /** A line number program's sequences, sorted by address, without those of discarded code. */
  private liveSequencesOf(lineProgram: LineProgram): LineSequence[] {
    const isLive = ({ address, end }: AddressRange): boolean => {
      const range = findRangeAt(this.unitRanges, address);
      return range?.lineProgram === lineProgram && end > address && (address !== 0 || end === range.end);
    };
    const sequences =
      this.sequenceCache.get(lineProgram) ??
      [
        ...lineProgram.sequences.filter(isLive),
        ...this.overlaidSequences.filter((sequence) => sequence.lineProgram === lineProgram),
      ].sort(byAddress);
    this.sequenceCache.set(lineProgram, sequences);
    return sequences;
  }
}
