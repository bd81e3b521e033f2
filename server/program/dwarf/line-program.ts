import { InputError } from "../../input";
import { Reader } from "../reader";
import { type DebugSections, nextUnit, readForm } from "./forms";
import { type CompileUnit, readCompileUnits } from "./units";

export interface LineRow {
  readonly address: number;
  /** As the compiler recorded it, with forward slashes. */
  readonly file: string;
  readonly line: number;
  readonly isStatement: boolean;
}

/** The rows for one unbroken run of code. */
export interface Sequence {
  readonly address: number;
  readonly end: number;
  readonly rows: readonly LineRow[];
  readonly isAssembly: boolean;
}

interface Header {
  readonly instructionSize: number;
  readonly defaultIsStatement: boolean;
  readonly lineBase: number;
  readonly lineRange: number;
  /** For each standard opcode, from 1. */
  readonly operandCounts: Uint8Array;
  readonly directories: string[];
  readonly files: string[];
}

const LNCT_PATH = 1;
const LNCT_DIRECTORY_INDEX = 2;

export function readSequences(sections: DebugSections): Sequence[] {
  const units = readCompileUnits(sections);
  const sequences: Sequence[] = [];
  for (const section = new Reader(sections.line, ".debug_line"); !section.done;) {
    const owner = units.get(section.offset) ?? { directory: "", isAssembly: false };
    const { unit, version } = nextUnit(section);
    if (version >= 5) unit.take(2); // address and segment sizes
    const header = readHeader(unit.part(unit.u32()), version, owner, sections);
    for (const sequence of runProgram(unit, header)) sequences.push({ ...sequence, isAssembly: owner.isAssembly });
  }
  return sequences;
}

function join(directory: string | undefined, name: string): string {
  const path = !directory || /^([a-z]:)?[\\/]/i.test(name) ? name : `${directory}/${name}`;
  return path.replaceAll("\\", "/");
}

function readHeader(reader: Reader, version: number, owner: CompileUnit, sections: DebugSections): Header {
  const instructionSize = reader.u8();
  if (version >= 4) reader.u8(); // operations in an instruction
  const [defaultIsStatement, lineBase, lineRange] = [reader.u8() !== 0, reader.s8(), reader.u8()];
  if (lineRange === 0) throw new InputError("a line table is damaged");
  const operandCounts = reader.take(reader.u8() - 1);
  let directories = [owner.directory];
  let files = [""]; // Before DWARF 5, files count from 1.
  if (version >= 5) {
    const names = readEntries(reader, sections).map(({ path }) => path);
    directories = names.map((name, i) => (i === 0 ? name : join(names[0], name)));
    files = readEntries(reader, sections).map(({ path, directory }) => join(directories[directory], path));
  } else {
    for (let name = reader.string(); name; name = reader.string()) directories.push(join(owner.directory, name));
    for (let name = reader.string(); name; name = reader.string()) files.push(readOldFile(reader, name, directories));
  }
  return { instructionSize, defaultIsStatement, lineBase, lineRange, operandCounts, directories, files };
}

function readOldFile(reader: Reader, name: string, directories: string[]): string {
  const [directory] = [reader.uleb(), reader.uleb(), reader.uleb()]; // then its time and size
  return join(directories[directory], name);
}

function readEntries(reader: Reader, sections: DebugSections): { path: string; directory: number }[] {
  const format = Array.from({ length: reader.u8() }, () => [reader.uleb(), reader.uleb()]);
  const entries = [];
  for (let left = reader.uleb(); left > 0; left--) {
    const values = new Map(format.map(([content, form]) => [content, readForm(reader, form, sections)]));
    const path = values.get(LNCT_PATH);
    if (typeof path !== "string") throw new InputError("a line table names a file in a form that is not supported");
    entries.push({ path, directory: Number(values.get(LNCT_DIRECTORY_INDEX) ?? 0) });
  }
  return entries;
}

function* runProgram(reader: Reader, header: Header): Generator<Omit<Sequence, "isAssembly">> {
  const { instructionSize, lineBase, lineRange, operandCounts, files } = header;
  const firstSpecial = operandCounts.length + 1;
  const initial = { address: 0, file: 1, line: 1, isStatement: header.defaultIsStatement };
  let state = { ...initial };
  let rows: LineRow[] = [];
  const emit = (): void => void rows.push({ ...state, file: files.at(state.file) ?? "" });
  const advanceAs = (opcode: number): void =>
    void (state.address += Math.floor((opcode - firstSpecial) / lineRange) * instructionSize);

  while (!reader.done) {
    const opcode = reader.u8();
    if (opcode >= firstSpecial) {
      advanceAs(opcode);
      state.line += lineBase + ((opcode - firstSpecial) % lineRange);
      emit();
    } else if (opcode === 0) {
      const length = reader.uleb();
      const extended = reader.part(length);
      const kind = length > 0 ? extended.u8() : 0;
      if (kind === 1) {
        // end_sequence
        if (rows.length > 0) yield { address: rows[0].address, end: state.address, rows };
        state = { ...initial };
        rows = [];
      } else if (kind === 2) state.address = extended.unsigned(length - 1);
      else if (kind === 3) files.push(readOldFile(extended, extended.string(), header.directories));
    } else if (opcode === 1) emit();
    else if (opcode === 2) state.address += reader.uleb() * instructionSize;
    else if (opcode === 3) state.line += reader.sleb();
    else if (opcode === 4) state.file = reader.uleb();
    else if (opcode === 6) state.isStatement = !state.isStatement;
    else if (opcode === 8) advanceAs(255);
    else if (opcode === 9) state.address += reader.u16();
    else for (let i = 0; i < operandCounts[opcode - 1]; i++) reader.uleb();
  }
}
