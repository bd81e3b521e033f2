import { dirname, resolve } from "node:path";
import { emitBytes, emitNumber } from "../emit";
import type { Section } from "../section";
import type { Term } from "../terms";
import type { AssemblyUnit, LineRow } from "../unit";
import { bigEndian, leb128, nulTerminated } from "./bytes";

// DWARF 3, with the specification's names.
const VERSION = 3;
const [DW_LNS_copy, DW_LNS_advance_pc, DW_LNS_advance_line, DW_LNS_set_file, DW_LNS_negate_stmt] = [1, 2, 3, 4, 6];
const [DW_LNE_end_sequence, DW_LNE_set_address] = [1, 2];
const DW_LANG_Mips_Assembler = 0x8001;
const OPCODE_LENGTHS = [0, 1, 1, 1, 1, 0, 0, 0, 1, 0, 0, 1];
/** A compilation unit with no children: its line table, ranges, name, folder and language. */
const ABBREVIATION = [1, 0x11, 0, 0x10, 0x06, 0x55, 0x06, 0x03, 0x08, 0x1b, 0x08, 0x13, 0x05, 0, 0, 0];

/** Bytes, and words that the linker fills in. */
type Piece = number[] | Term;

function write(unit: AssemblyUnit, name: string, pieces: readonly Piece[], withLength = false): Term {
  const section = unit.sections.getOrCreate(name);
  const start = section.at();
  const length = pieces.reduce<number>((sum, piece) => sum + (Array.isArray(piece) ? piece.length : 4), 0);
  for (const piece of withLength ? [bigEndian(4, length), ...pieces] : pieces) {
    if (Array.isArray(piece)) emitBytes(unit, Uint8Array.from(piece), section);
    else emitNumber(unit, piece, 4, section);
  }
  return start;
}

function sequence(section: Section, marks: readonly LineRow[]): Piece[] {
  const program: number[] = [];
  let last = { ...marks[0], file: 1, line: 1, isStatement: true };
  const advanceTo = (offset: bigint): number[] => [DW_LNS_advance_pc, ...leb128(offset - last.position.offset)];
  for (const mark of marks) {
    if (mark.file !== last.file) program.push(DW_LNS_set_file, ...leb128(mark.file));
    if (mark.isStatement !== last.isStatement) program.push(DW_LNS_negate_stmt);
    program.push(
      ...advanceTo(mark.position.offset),
      DW_LNS_advance_line,
      ...leb128(mark.line - last.line, true),
      DW_LNS_copy,
    );
    last = mark;
  }
  program.push(...advanceTo(BigInt(section.size)), 0, 1, DW_LNE_end_sequence);
  return [[0, 5, DW_LNE_set_address], marks[0].position, program];
}

/** A mark for each line that gave instructions. A macro's instructions belong to the line that called it. */
function markOwnLines(unit: AssemblyUnit): { files: string[]; marks: LineRow[] } {
  const files: string[] = [];
  const marks = unit.instructions.flatMap(({ site, section, offset }, i) => {
    const previous = i > 0 ? unit.instructions[i - 1] : undefined;
    if (
      site.macro &&
      previous?.section === section &&
      previous.site.line === site.line &&
      previous.site.file === site.file
    )
      return [];
    const file = files.indexOf(site.file) + 1 || files.push(site.file);
    return [{ position: section.at(offset), file, line: site.line + 1, isStatement: true }];
  });
  return { files: files.map((file) => resolve(file)), marks };
}

/** Describes the source's own lines; or, for a compiler's output, the lines that its `.loc`s give. */
export function addLineInformation(unit: AssemblyUnit, path: string): void {
  const isCompiled = unit.lineTable.rows.length > 0;
  const { files, marks } = isCompiled
    ? { files: Array.from(unit.lineTable.files.slice(1), (file?: string) => file ?? "?"), marks: unit.lineTable.rows }
    : markOwnLines(unit);
  const bySection = new Map<Section, LineRow[]>();
  for (const mark of marks) {
    const { section } = mark.position;
    if (!bySection.get(section)?.push(mark)) bySection.set(section, [mark]);
  }
  const hasOwnUnit = unit.sections.all.some(({ name, size }) => name === ".debug_info" && size > 0);
  if (marks.length === 0 && !hasOwnUnit) return;

  const header = [
    1,
    1,
    0xfb,
    14,
    OPCODE_LENGTHS.length + 1,
    ...OPCODE_LENGTHS,
    0,
    ...files.flatMap((file) => [...nulTerminated(file), 0, 0, 0]),
    0,
  ];
  const sequences = [...bySection].flatMap(([section, its]) => sequence(section, its));
  const lines = write(
    unit,
    ".debug_line",
    [bigEndian(2, VERSION), bigEndian(4, header.length), header, ...sequences],
    true,
  );
  if (hasOwnUnit) return;
  // The first pair sets the base of the others to zero.
  const ranges = write(unit, ".debug_ranges", [
    -1n,
    0n,
    ...[...bySection.keys()].flatMap((section) => [section.at(0), section.at()]),
    0n,
    0n,
  ]);
  const names = [
    ...nulTerminated(resolve(path)),
    ...nulTerminated(dirname(resolve(path))),
    ...bigEndian(2, DW_LANG_Mips_Assembler),
  ];
  write(
    unit,
    ".debug_info",
    [bigEndian(2, VERSION), write(unit, ".debug_abbrev", [ABBREVIATION]), [4, 1], lines, ranges, names],
    true,
  );
}
