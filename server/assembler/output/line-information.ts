// Generates the DWARF sections that map addresses to source lines, so that a debugger can step through assembly.

import { dirname, resolve } from "node:path";
import { emitBytes, emitNumber } from "../emit";
import type { Section } from "../section";
import type { Term } from "../terms";
import type { AssemblyUnit, LineRow } from "../unit";
import { bigEndian, leb128, nulTerminated } from "./bytes";

// DWARF 3, with the specification's names.
const VERSION = 3;
const DW_LNS_copy = 1;
const DW_LNS_advance_pc = 2;
const DW_LNS_advance_line = 3;
const DW_LNS_set_file = 4;
const DW_LNS_negate_stmt = 6;
const DW_LNE_end_sequence = 1;
const DW_LNE_set_address = 2;
/** The language code that GNU as uses for every architecture. */
const DW_LANG_Mips_Assembler = 0x8001;

const ADDRESS_SIZE = 4;
/** The number of operands of each standard opcode of a line program. */
const OPCODE_LENGTHS = [0, 1, 1, 1, 1, 0, 0, 0, 1, 0, 0, 1];
const ABBREVIATION_CODE = 1;
/** The whole of `.debug_abbrev`: the layout of the one entry in `.debug_info`. */
const ABBREVIATIONS = [
  [ABBREVIATION_CODE, 0x11, 0], // DW_TAG_compile_unit, with no children
  [0x10, 0x06], // DW_AT_stmt_list, DW_FORM_data4
  [0x55, 0x06], // DW_AT_ranges, DW_FORM_data4
  [0x03, 0x08], // DW_AT_name, DW_FORM_string
  [0x1b, 0x08], // DW_AT_comp_dir, DW_FORM_string
  [0x13, 0x05], // DW_AT_language, DW_FORM_data2
  [0, 0], // End of the attributes
  [0], // End of the table
].flat();

/** Literal bytes, or a term that the linker resolves to a 32-bit word. */
type Piece = number[] | Term;

/** Appends pieces to a section, after their total length if `withLength` is set. Returns where the data starts. */
function appendToSection(unit: AssemblyUnit, name: string, pieces: readonly Piece[], withLength = false): Term {
  const section = unit.sections.getOrCreate(name);
  const start = section.at();
  const length = pieces.reduce<number>((sum, piece) => sum + (Array.isArray(piece) ? piece.length : 4), 0);
  for (const piece of withLength ? [bigEndian(4, length), ...pieces] : pieces) {
    if (Array.isArray(piece)) emitBytes(unit, Uint8Array.from(piece), section);
    else emitNumber(unit, piece, 4, section);
  }
  return start;
}

/** Encodes the line program for one section's rows. An extended opcode is preceded by a zero and its length. */
function encodeSequence(section: Section, rows: readonly LineRow[]): Piece[] {
  const program: number[] = [];
  let last = { ...rows[0], file: 1, line: 1, isStatement: true };
  const advanceTo = (offset: bigint): number[] => [DW_LNS_advance_pc, ...leb128(offset - last.position.offset)];
  for (const row of rows) {
    if (row.file !== last.file) program.push(DW_LNS_set_file, ...leb128(row.file));
    if (row.isStatement !== last.isStatement) program.push(DW_LNS_negate_stmt);
    program.push(
      ...advanceTo(row.position.offset),
      DW_LNS_advance_line,
      ...leb128(row.line - last.line, true),
      DW_LNS_copy,
    );
    last = row;
  }
  program.push(...advanceTo(BigInt(section.size)), 0, 1, DW_LNE_end_sequence);
  return [[0, 1 + ADDRESS_SIZE, DW_LNE_set_address], rows[0].position, program];
}

/** Makes a row for each instruction. The instructions of a macro call share one row, at the line of the call. */
function rowsFromInstructions(unit: AssemblyUnit): { files: string[]; rows: LineRow[] } {
  const files: string[] = [];
  const rows = unit.instructions.flatMap(({ site, section, offset }, i) => {
    const previous = i > 0 ? unit.instructions[i - 1] : undefined;
    if (
      site.macro &&
      previous?.section === section &&
      previous.site.line === site.line &&
      previous.site.file === site.file
    )
      return [];
    if (!files.includes(site.file)) files.push(site.file);
    const file = files.indexOf(site.file) + 1;
    return [{ position: section.at(offset), file, line: site.line + 1, isStatement: true }];
  });
  return { files: files.map((file) => resolve(file)), rows };
}

/** The fields of a line program's header that follow `header_length`. */
function encodeLineHeader(files: readonly string[]): number[] {
  return [
    1, // minimum_instruction_length
    1, // default_is_stmt
    0xfb, // line_base, -5. Only special opcodes use it and line_range, and none is emitted.
    14, // line_range
    OPCODE_LENGTHS.length + 1, // opcode_base
    ...OPCODE_LENGTHS,
    0, // No include_directories
    ...files.flatMap((file) => [...nulTerminated(file), 0, 0, 0]), // Each with no directory, time or size
    0, // End of file_names
  ];
}

/**
 * Adds line information to a unit: for a compiler's output from its `.loc` directives, and otherwise for the assembly
 * itself.
 */
export function addLineInformation(unit: AssemblyUnit, path: string): void {
  const { lineTable } = unit;
  const isCompilerOutput = lineTable.rows.length > 0;
  const { files, rows } = isCompilerOutput
    ? { files: Array.from(lineTable.files.slice(1), (file?: string) => file ?? "?"), rows: lineTable.rows }
    : rowsFromInstructions(unit);
  const bySection = new Map<Section, LineRow[]>();
  for (const row of rows) {
    const sectionRows = bySection.get(row.position.section);
    if (sectionRows) sectionRows.push(row);
    else bySection.set(row.position.section, [row]);
  }
  // With -g, a compiler writes `.debug_info` itself, and leaves only `.debug_line` to the assembler.
  const hasDebugInfo = unit.sections.all.some(({ name, size }) => name === ".debug_info" && size > 0);
  if (rows.length === 0 && !hasDebugInfo) return;

  const header = encodeLineHeader(files);
  const sequences = [...bySection].flatMap(([section, sectionRows]) => encodeSequence(section, sectionRows));
  const lineProgram = [bigEndian(2, VERSION), bigEndian(4, header.length), header, ...sequences];
  const linesOffset = appendToSection(unit, ".debug_line", lineProgram, true);
  if (hasDebugInfo) return;

  const ranges = [...bySection.keys()].flatMap((section) => [section.at(0), section.at()]);
  // The pair (-1, 0) sets the ranges' base address to zero, and (0, 0) ends the list.
  const rangesOffset = appendToSection(unit, ".debug_ranges", [-1n, 0n, ...ranges, 0n, 0n]);
  const abbreviationsOffset = appendToSection(unit, ".debug_abbrev", [ABBREVIATIONS]);
  const unitHeader = [bigEndian(2, VERSION), abbreviationsOffset, [ADDRESS_SIZE]];
  const unitEntry = [
    [ABBREVIATION_CODE],
    linesOffset,
    rangesOffset,
    nulTerminated(resolve(path)),
    nulTerminated(dirname(resolve(path))),
    bigEndian(2, DW_LANG_Mips_Assembler),
  ];
  appendToSection(unit, ".debug_info", [...unitHeader, ...unitEntry], true);
}
