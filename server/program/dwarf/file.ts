import { hex } from "../../../emulator/util/format";
import { InputError } from "../../common/errors";
import type { Elf } from "../elf";
import { Reader } from "../byte-reader";
import { lastAtOrBelow } from "../binary-search";
import { At, Form } from "./constants";
import type { Entry } from "./die";
import { type FormValue, unitHeader } from "./forms";
import { LineProgram } from "./line-program";
import { CompilationUnit } from "./unit";

const MAX_COMPLAINTS = 10;
const OTHER_FORMATS = { debug: "DWARF 1", stab: "stabs" };

/** The DWARF in one ELF file. Only the units' headers are read at once. */
export class DwarfFile {
  /** With those of `.debug_types`. */
  readonly allUnits: readonly CompilationUnit[];
  private readonly units: readonly CompilationUnit[];
  private readonly typeUnits: ReadonlyMap<bigint | undefined, CompilationUnit>;
  private readonly sections = new Map<string, Uint8Array>();
  private readonly linePrograms = new Map<number, LineProgram>();
  private complaints = 0;

  constructor(
    readonly elf: Elf,
    /** Turns a recorded path into one on this machine. */
    readonly locate: (recorded: string) => string,
    private readonly warn: (text: string) => void,
  ) {
    this.units = this.readUnits("info", this.indexedUnits());
    this.allUnits = [...this.units, ...this.readUnits("types", [])];
    this.typeUnits = new Map(this.allUnits.map((unit) => [unit.type?.signature, unit]));
    for (const [section, format] of Object.entries(OTHER_FORMATS))
      if (elf.section(section))
        warn(
          `its ${format} debug information cannot be read, so only symbols are used there; build with DWARF 2 or later`,
        );
    if (this.units.some(({ root }) => root.own(At.DwoName) ?? root.own(At.GnuDwoName)))
      warn("its variables are in .dwo files, which cannot be read; build without -gsplit-dwarf");
  }

  /** With those whose unit is damaged or absent. */
  get allLines(): LineProgram[] {
    const owned = this.units.flatMap((unit) => (unit.type ? [] : (unit.lines ?? [])));
    const all = new Set(owned);
    if (owned.length > 0 && this.complaints === 0) return [...all];
    this.guard("a line table", () => {
      for (const reader = this.reader("line", 0); !reader.done;) {
        const start = reader.offset;
        reader.offset = unitHeader(reader).end;
        all.add(this.lineProgram(start));
      }
    });
    return [...all];
  }

  /** `.debug_` and this name. */
  section(name: string): Uint8Array {
    let bytes = this.sections.get(name);
    if (!bytes) {
      bytes = this.guard(`.debug_${name}`, () => this.elf.debugSection(`debug_${name}`)) ?? new Uint8Array();
      this.sections.set(name, bytes);
    }
    return bytes;
  }

  reader(section: string, offset: number): Reader {
    return new Reader(this.section(section), `.debug_${section}`, offset);
  }

  stringOf(form: number, value: FormValue): string | undefined {
    if (form !== Form.Strp && form !== Form.LineStrp) return typeof value === "string" ? value : undefined;
    return this.reader(form === Form.Strp ? "str" : "line_str", Number(value)).string();
  }

  entryAt(address: number): Entry | undefined {
    return this.units.at(lastAtOrBelow(this.units, address))?.entryAt(address);
  }

  typeWith(signature: bigint): Entry | undefined {
    const unit = this.typeUnits.get(signature);
    return unit?.type && unit.entryAt(unit.type.address);
  }

  lineProgram(offset: number, unit?: CompilationUnit): LineProgram {
    const program = this.linePrograms.get(offset) ?? new LineProgram(this, offset, unit?.type ? undefined : unit);
    if (!unit?.type) this.linePrograms.set(offset, program);
    return program;
  }

  guard<Result>(what: string, read: () => Result): Result | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.damage(what, error);
      return undefined;
    }
  }

  damage(what: string, { message }: InputError): void {
    if (++this.complaints <= MAX_COMPLAINTS)
      this.warn(`some debug information for ${what} cannot be read, and is left out: ${message}`);
  }

  /** Where `.debug_aranges` says that units start. That finds the next unit after one whose length is damaged. */
  private indexedUnits(): { address: number }[] {
    const starts: { address: number }[] = [];
    const reader = this.reader("aranges", 0);
    while (reader.offset + 10 <= this.section("aranges").length) {
      const [length, , address] = [reader.u32(), reader.u16(), reader.u32()];
      const isUnit = (header: Reader): boolean => header.u32() > 0 && (header.u16() - 2) >>> 0 < 4;
      if (address + 6 <= this.section("info").length && isUnit(this.reader("info", address))) starts.push({ address });
      reader.offset += length - 6;
    }
    return starts.sort((a, b) => a.address - b.address);
  }

  private readUnits(section: "info" | "types", starts: readonly { address: number }[]): CompilationUnit[] {
    const units: CompilationUnit[] = [];
    const { length } = this.section(section);
    for (let at = 0; at < length;) {
      const limit = starts.at(lastAtOrBelow(starts, at) + 1)?.address ?? length;
      const unit = this.guard(`the unit at ${hex(at)}`, () => new CompilationUnit(this, section, at, limit));
      if (unit) units.push(unit);
      const claimed = at + 4 <= length ? this.reader(section, at).u32() : 0;
      at = Math.min(claimed > 0 ? at + 4 + claimed : limit, limit);
    }
    return units;
  }
}
