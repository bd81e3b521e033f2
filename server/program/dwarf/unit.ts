import { hex } from "../../../emulator/util/format";
import { InputError } from "../../common/errors";
import { partitionPoint } from "../binary-search";
import { ByteReader } from "../byte-reader";
import { type Abbreviation, AbbreviationTable } from "./abbreviations";
import { At, Form, Language, UnitType } from "./constants";
import { type Attribute, Die } from "./die";
import type { DwarfFile } from "./file";
import { ADDRESS_INDEX_FORMS, readUnitHeader, STRING_INDEX_FORMS, UNIT_REFERENCE_FORMS } from "./forms";
import type { LineProgram } from "./line-program";

const CPP_LANGUAGES = [
  Language.CPlusPlus,
  Language.CPlusPlus03,
  Language.CPlusPlus11,
  Language.CPlusPlus14,
  Language.CPlusPlus17,
  Language.CPlusPlus20,
];
const DWO_ID_SIZE = 8;

/** Reads the header fields that follow the version. DWARF 5 added the unit type, and swapped the other two. */
function readHeaderFields(
  reader: ByteReader,
  version: number,
): { unitType: number; addressSize: number; abbreviationOffset: number } {
  return version >= 5
    ? { unitType: reader.u8(), addressSize: reader.u8(), abbreviationOffset: reader.u32() }
    : { unitType: UnitType.Compile, abbreviationOffset: reader.u32(), addressSize: reader.u8() };
}

/** A compilation unit, which describes one source file; or a type unit, which describes one shared type. */
export class CompilationUnit {
  readonly version: number;
  readonly root: Die;
  /** Set for a type unit: the signature that other units refer to it by, and the section offset of the type's DIE. */
  readonly typeUnit?: { readonly signature: bigint; readonly typeOffset: number };
  readonly isAssembly: boolean;
  readonly isCpp: boolean;
  private readonly abbreviations: AbbreviationTable;
  /** The section from its start to this unit's end, so that section offsets work but no read leaves the unit. */
  private readonly bytes: Uint8Array;
  private hasReportedDamage = false;

  constructor(
    readonly file: DwarfFile,
    private readonly section: "info" | "types",
    /** Where the unit's header starts in its section. */
    readonly offset: number,
    /** The section offset at which the unit ends at the latest. */
    limit: number,
  ) {
    const sectionBytes = file.section(section);
    const reader = new ByteReader(sectionBytes, `.debug_${section}`, offset);
    const { end, version } = readUnitHeader(reader);
    this.version = version;
    this.bytes = sectionBytes.subarray(0, Math.min(end, limit));
    const { unitType, addressSize, abbreviationOffset } = readHeaderFields(reader, version);
    this.abbreviations = new AbbreviationTable(file.section("abbrev"), abbreviationOffset);
    if (addressSize !== 4) throw new InputError("its addresses are not 32 bits wide");
    if (section === "types" || unitType === UnitType.Type || unitType === UnitType.SplitType)
      this.typeUnit = { signature: reader.bigUnsigned(8), typeOffset: offset + reader.u32() };
    if (unitType === UnitType.Skeleton || unitType === UnitType.SplitCompile) reader.take(DWO_ID_SIZE);

    const rootOffset = reader.offset;
    const abbreviation = this.readAbbreviation(reader);
    if (!abbreviation) throw new InputError("it is empty");
    this.root = new Die(this, rootOffset, abbreviation, reader.offset);
    const language = Number(this.root.ownAttribute(At.Language)?.value);
    this.isAssembly = language === Language.MipsAssembler;
    this.isCpp = CPP_LANGUAGES.includes(language);
  }

  get lineProgram(): LineProgram | undefined {
    const offset = this.root.getNumber(At.StmtList);
    return offset === undefined ? undefined : this.file.lineProgramAt(offset, this);
  }

  /** Runs `read`, and returns undefined if the data is malformed. The user is warned once for each unit. */
  guard<Result>(read: () => Result): Result | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (this.hasReportedDamage) return undefined;
      this.hasReportedDamage = true;
      this.file.reportDamage(this.root.name ?? `the unit at ${hex(this.offset)}`, error);
      return undefined;
    }
  }

  reader(offset: number): ByteReader {
    return new ByteReader(this.bytes, `.debug_${this.section}`, offset);
  }

  /**
   * Reads the abbreviation code that starts a DIE. Returns undefined for the null entry that ends a list of siblings.
   */
  readAbbreviation(reader: ByteReader): Abbreviation | undefined {
    const code = reader.uleb();
    if (code === 0) return undefined;
    const abbreviation = this.abbreviations.get(code);
    if (!abbreviation) throw new InputError(`a DIE has the unknown abbreviation code ${code}`);
    return abbreviation;
  }

  /** The DIE at a section offset. It is found by descending from the root, so that every DIE knows its parent. */
  dieAt(offset: number): Die | undefined {
    let die = this.root;
    while (die.offset !== offset) {
      const index = partitionPoint(die.children, (child) => child.offset <= offset) - 1;
      if (index < 0) return this.guard(() => throwNoDieAt(offset));
      die = die.children[index];
    }
    return die;
  }

  resolveReference({ form, value }: Attribute): Die | undefined {
    if (UNIT_REFERENCE_FORMS.has(form)) return this.dieAt(this.offset + Number(value));
    if (form === Form.RefSig8) return this.file.findTypeBySignature(value as bigint);
    return form === Form.RefAddr ? this.file.dieAt(Number(value)) : undefined;
  }

  resolveString({ form, value }: Attribute): string | undefined {
    return STRING_INDEX_FORMS.has(form)
      ? this.file.resolveString(Form.Strp, this.readTableEntry("str_offsets", At.StrOffsetsBase, Number(value)))
      : this.file.resolveString(form, value);
  }

  resolveAddress({ form, value }: Attribute): number {
    return ADDRESS_INDEX_FORMS.has(form) ? this.addressAtIndex(Number(value)) : Number(value);
  }

  /** An entry of this unit's table in `.debug_addr`. */
  addressAtIndex(index: number): number {
    return this.readTableEntry("addr", At.AddrBase, index);
  }

  /**
   * Reads a word from this unit's table in a DWARF 5 index section. The root DIE's `base` attribute locates the table.
   */
  readTableEntry(section: string, base: At, index: number): number {
    return this.file.reader(section, Number(this.root.ownAttribute(base)?.value ?? 0) + 4 * index).u32();
  }
}

function throwNoDieAt(offset: number): never {
  throw new InputError(`no DIE starts at offset ${hex(offset)}`);
}
