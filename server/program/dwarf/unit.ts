import { hex } from "../../../emulator/util/format";
import { InputError } from "../../common/errors";
import { Reader } from "../byte-reader";
import { lastAtOrBelow } from "../binary-search";
import { Abbreviations, type Layout } from "./abbreviations";
import { At, Form } from "./constants";
import { type Attribute, Entry } from "./die";
import type { DwarfFile } from "./file";
import { ADDRESS_INDEXES, STRING_INDEXES, UNIT_REFERENCES, unitHeader } from "./forms";
import type { LineProgram } from "./line-program";

const ASSEMBLER = 0x8001;
const CPP = [0x04, 0x19, 0x1a, 0x21, 0x2a, 0x2b];
const TYPE_UNITS = [2, 6];
const SPLIT_UNITS = [4, 5];

/** A compilation unit, or a unit that holds one type. */
export class CompilationUnit {
  readonly version: number;
  readonly end: number;
  readonly root: Entry;
  readonly type?: { readonly signature: bigint; readonly address: number };
  readonly isAssembly: boolean;
  readonly isCpp: boolean;
  private readonly abbreviations: Abbreviations;
  private readonly bytes: Uint8Array;
  private damaged = false;

  constructor(
    readonly file: DwarfFile,
    private readonly section: "info" | "types",
    /** In its section. */
    readonly address: number,
    limit: number,
  ) {
    const all = file.section(section);
    const reader = new Reader(all, `.debug_${section}`, address);
    const { end, version } = unitHeader(reader);
    this.version = version;
    this.end = Math.min(end, limit);
    this.bytes = all.subarray(0, this.end);
    const [kind, early] = version >= 5 ? reader.take(2) : [0];
    this.abbreviations = new Abbreviations(file.section("abbrev"), reader.u32());
    if ((version >= 5 ? early : reader.u8()) !== 4) throw new InputError("its addresses are not of 32 bits");
    if (section === "types" || TYPE_UNITS.includes(kind))
      this.type = { signature: reader.big(8), address: address + reader.u32() };
    if (SPLIT_UNITS.includes(kind)) reader.take(8);
    const rootAt = reader.offset;
    const layout = this.readLayout(reader);
    if (!layout) throw new InputError("it is empty");
    this.root = new Entry(this, rootAt, layout, reader.offset);
    const language = Number(this.root.own(At.Language)?.value);
    this.isAssembly = language === ASSEMBLER;
    this.isCpp = CPP.includes(language);
  }

  get lines(): LineProgram | undefined {
    const offset = this.root.number(At.StmtList);
    return offset === undefined ? undefined : this.file.lineProgram(offset, this);
  }

  /** Runs a reader of this unit. Damage gives nothing, and is told once. */
  guard<Result>(read: () => Result): Result | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (this.damaged) return undefined;
      this.damaged = true;
      this.file.damage(this.root.name ?? `the unit at ${hex(this.address)}`, error);
      return undefined;
    }
  }

  reader(offset: number): Reader {
    return new Reader(this.bytes, `.debug_${this.section}`, offset);
  }

  /** Nothing at the end of a list of entries. */
  readLayout(reader: Reader): Layout | undefined {
    const code = reader.uleb();
    const layout = code === 0 ? undefined : this.abbreviations.get(code);
    if (code !== 0 && !layout) throw new InputError(`an entry has the unknown code ${code}`);
    return layout;
  }

  entryAt(address: number): Entry | undefined {
    let entry = this.root;
    while (entry.address !== address) {
      const index = lastAtOrBelow(entry.children, address);
      if (index < 0) return this.guard(() => this.noEntry(address));
      entry = entry.children[index];
    }
    return entry;
  }

  follow({ form, value }: Attribute): Entry | undefined {
    if (UNIT_REFERENCES.has(form)) return this.entryAt(this.address + Number(value));
    if (form === Form.RefSig8) return this.file.typeWith(value as bigint);
    return form === Form.RefAddr ? this.file.entryAt(Number(value)) : undefined;
  }

  stringOf({ form, value }: Attribute): string | undefined {
    const isIndex = STRING_INDEXES.has(form);
    return isIndex
      ? this.file.stringOf(Form.Strp, this.indexed("str_offsets", At.StrOffsetsBase, Number(value)))
      : this.file.stringOf(form, value);
  }

  addressOf({ form, value }: Attribute): number {
    return ADDRESS_INDEXES.has(form) ? this.indexedAddress(Number(value)) : Number(value);
  }

  indexedAddress(index: number): number {
    return this.indexed("addr", At.AddrBase, index);
  }

  /** A word from one of this unit's tables in another section. */
  indexed(section: string, base: At, index: number): number {
    return this.file.reader(section, Number(this.root.own(base)?.value ?? 0) + 4 * index).u32();
  }

  private noEntry(address: number): never {
    throw new InputError(`no entry is at ${hex(address)}`);
  }
}
