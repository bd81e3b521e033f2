import { InputError } from "../../common/errors";
import type { Reader } from "../byte-reader";
import { At } from "./constants";
import type { DwarfFile } from "./file";
import { readForm, unitHeader } from "./forms";
import type { Range } from "./lists";
import type { CompilationUnit } from "./unit";

export interface LineRow {
  readonly address: number;
  readonly file: string;
  readonly line: number;
  readonly isStatement: boolean;
  readonly endsPrologue: boolean;
}

/** The rows for one unbroken run of code. */
export interface Sequence extends Range {
  readonly rows: readonly LineRow[];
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
  readonly program: Reader;
}

const LNCT_PATH = 1;
const LNCT_DIRECTORY_INDEX = 2;

function join(directory: string | undefined, name: string): string {
  const path = !directory || /^([a-z]:)?[\\/]/i.test(name) ? name : `${directory}/${name}`;
  return path.replaceAll("\\", "/");
}

/** One unit's line table. Its header and its rows are each read when first needed. */
export class LineProgram {
  private knownHeader?: Header | null;
  private knownSequences?: Sequence[];

  constructor(
    readonly file: DwarfFile,
    private readonly offset: number,
    readonly unit?: CompilationUnit,
  ) {}

  /** By their numbers, as paths on this machine. */
  get files(): readonly string[] {
    return this.header?.files ?? [];
  }

  get sequences(): readonly Sequence[] {
    if (this.knownSequences) return this.knownSequences;
    const sequences: Sequence[] = (this.knownSequences = []);
    const { header } = this;
    if (header) this.guard(() => this.run(header, sequences));
    return sequences;
  }

  private get header(): Header | null {
    if (this.knownHeader === undefined) this.knownHeader = this.guard(() => this.readHeader()) ?? null;
    return this.knownHeader;
  }

  private guard<Result>(read: () => Result): Result | undefined {
    return this.unit ? this.unit.guard(read) : this.file.guard("a line table", read);
  }

  private readHeader(): Header {
    const section = this.file.reader("line", this.offset);
    const { end, version } = unitHeader(section);
    const program = section.part(end - section.offset);
    if (version >= 5) program.take(2); // address and segment sizes
    const reader = program.part(program.u32());
    const instructionSize = reader.u8();
    if (version >= 4) reader.u8(); // operations in an instruction
    const [defaultIsStatement, lineBase, lineRange] = [reader.u8() !== 0, reader.s8(), reader.u8()];
    if (lineRange === 0) throw new InputError("a line table is damaged");
    const operandCounts = reader.take(reader.u8() - 1);
    const home = this.unit?.root.string(At.CompDir) ?? "";
    let directories = [home];
    let files = [""]; // Before DWARF 5, files count from 1.
    if (version >= 5) {
      const names = this.readEntries(reader).map(({ path }) => path);
      directories = names.map((name, i) => (i === 0 ? name : join(names[0], name)));
      files = this.readEntries(reader).map(({ path, directory }) =>
        this.file.locate(join(directories[directory], path)),
      );
    } else {
      for (let name = reader.string(); name; name = reader.string()) directories.push(join(home, name));
      for (let name = reader.string(); name; name = reader.string())
        files.push(this.readOldFile(reader, name, directories));
    }
    return { instructionSize, defaultIsStatement, lineBase, lineRange, operandCounts, directories, files, program };
  }

  private readOldFile(reader: Reader, name: string, directories: string[]): string {
    const directory = reader.uleb();
    reader.skipNumbers(2); // its time and size
    return this.file.locate(join(directories[directory], name));
  }

  private readEntries(reader: Reader): { path: string; directory: number }[] {
    const format = Array.from({ length: reader.u8() }, () => [reader.uleb(), reader.uleb()]);
    const entries = [];
    for (let left = reader.uleb(); left > 0; left--) {
      const values = new Map(format.map(([content, form]) => [content, { form, value: readForm(reader, form) }]));
      const name = values.get(LNCT_PATH);
      const path = name && this.file.stringOf(name.form, name.value);
      if (path === undefined) throw new InputError("a line table names a file in a form that is not supported");
      entries.push({ path, directory: Number(values.get(LNCT_DIRECTORY_INDEX)?.value ?? 0) });
    }
    return entries;
  }

  private run(header: Header, sequences: Sequence[]): void {
    const { instructionSize, lineBase, lineRange, operandCounts, files, program: reader } = header;
    const firstSpecial = operandCounts.length + 1;
    const initial = { address: 0, file: 1, line: 1, isStatement: header.defaultIsStatement };
    let state = { ...initial };
    let rows: LineRow[] = [];
    let start: number | undefined;
    let endsPrologue = false;
    let discriminated = false;
    let lineIsDiscriminated = false;
    // Line 0 is code that belongs to no line, and discriminators part one line's blocks. Neither starts a new row.
    const emit = (): void => {
      const { address, line, isStatement } = state;
      const file = files.at(state.file) ?? "";
      const last = rows.at(-1);
      const isSameLine = last?.line === line && last.file === file;
      lineIsDiscriminated = discriminated || (isSameLine && lineIsDiscriminated);
      start ??= address;
      if (line > 0 && file !== "" && !(isSameLine && lineIsDiscriminated && !endsPrologue))
        rows.push({ address, file, line, isStatement, endsPrologue });
      endsPrologue = discriminated = false;
    };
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
          if (start !== undefined && rows.length > 0) sequences.push({ address: start, end: state.address, rows });
          state = { ...initial };
          rows = [];
          start = undefined;
        } else if (kind === 2) state.address = extended.unsigned(length - 1);
        else if (kind === 3) files.push(this.readOldFile(extended, extended.string(), header.directories));
        else if (kind === 4) discriminated = extended.uleb() !== 0;
      } else if (opcode === 1) emit();
      else if (opcode === 2) state.address += reader.uleb() * instructionSize;
      else if (opcode === 3) state.line += reader.sleb();
      else if (opcode === 4) state.file = reader.uleb();
      else if (opcode === 6) state.isStatement = !state.isStatement;
      else if (opcode === 8) advanceAs(255);
      else if (opcode === 9) state.address += reader.u16();
      else if (opcode === 10) endsPrologue = true;
      else reader.skipNumbers(operandCounts[opcode - 1]);
    }
  }
}
