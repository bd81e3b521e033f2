import { numberOfDefine } from "./cpp/predefined";
import { Diagnostics } from "./diagnostics";
import { Expander } from "./expander";
import type { Form } from "./forms";
import { ForwardSizes } from "./forward-sizes";
import type { Macro } from "./macros";
import { Preprocessor } from "./preprocessor";
import { AssemblyError, type StatementSite } from "./problems";
import type { Section, SectionOffset } from "./section";
import { SectionTable } from "./section-table";
import type { AssemblerOptions, Dialect, SourceReader } from "./sources";
import { SymbolTable } from "./symbol-table";
import type { AsmSymbol, Term } from "./terms";
import { type AssemblyMode, Uncertainty } from "./uncertainty";

/** An instruction that has been given its four bytes in a section. */
export interface PlacedInstruction {
  readonly site: StatementSite;
  readonly form: Form;
  readonly section: Section;
  readonly offset: number;
  /** The operands' values. A relative branch's target is given as the distance from the instruction. */
  readonly terms: readonly Term[];
  /** True once every operand is known and the encoded word has been written to the section. */
  resolved: boolean;
}

/** A deferred write of bytes that depend on a later symbol or on a final address. */
export interface Fixup {
  readonly site: StatementSite;
  readonly terms: readonly Term[];
  /** Range-checks and writes the bytes, given the value of each of `terms`. */
  readonly write: (values: bigint[]) => void;
}

/** A row of the DWARF line table: the source line of the code at `position`. */
export interface LineRow {
  readonly position: SectionOffset;
  /** A DWARF file number. File and line numbers count from 1. */
  readonly file: number;
  readonly line: number;
  /** DWARF's `is_stmt`: the row is a recommended place for a breakpoint. */
  readonly isStatement: boolean;
}

/**
 * The state of one pass over a source file and its includes. Directives and the encoder fill the unit in. After the
 * last pass it plays the part of an object file, which the linker and the language server read.
 */
export class AssemblyUnit {
  /** The statement being processed. New problems and fixups are attributed to it. */
  site!: StatementSite;

  readonly symbols = new SymbolTable();
  /** The `.macro` definitions, by lower-case name. */
  readonly macros = new Map<string, Macro>();
  readonly sections = new SectionTable();
  readonly instructions: PlacedInstruction[] = [];
  readonly fixups: Fixup[] = [];
  /** The symbols that each statement needs from another source. Filled in after the last pass. */
  readonly undefinedUses = new Map<StatementSite, AsmSymbol[]>();
  /** The names that `.extern` declares. */
  readonly externalNames = new Set<string>();
  /** What a compiler's `.file` and `.loc` directives declared. `files` is indexed by file number. */
  readonly lineTable = { files: [] as string[], rows: [] as LineRow[] };

  readonly forwardSizes: ForwardSizes;
  readonly uncertainty: Uncertainty;
  readonly diagnostics: Diagnostics;
  readonly preprocessor: Preprocessor;
  readonly expander: Expander;

  /** `previousSizes` are the forward-referenced sizes that the previous pass found. */
  constructor(
    readonly options: AssemblerOptions,
    readSource: SourceReader,
    mode: AssemblyMode,
    previousSizes: readonly bigint[],
  ) {
    this.forwardSizes = new ForwardSizes(previousSizes);
    this.uncertainty = new Uncertainty(mode, this, this.symbols, this.sections);
    this.diagnostics = new Diagnostics(this, this.uncertainty);
    this.preprocessor = new Preprocessor(this, readSource);
    this.expander = new Expander(this);
    // Numeric defines are symbols too, as with GNU as's --defsym, so they work in sources that are not preprocessed.
    for (const define of options.defines ?? []) {
      const [name, ...parts] = define.split("=");
      const value = parts.length > 0 ? numberOfDefine(parts.join("=")) : 1n;
      if (value !== undefined) this.symbols.getOrCreate(name).value = value;
    }
  }

  /** The dialect of the file that holds the current statement. */
  get dialect(): Dialect {
    return this.preprocessor.files.get(this.site.file)?.dialect ?? "gnu";
  }

  /**
   * Makes `site` the current statement and runs `action`. If that throws an `AssemblyError`, reports the error and
   * returns undefined, so that assembly can go on with the next statement.
   */
  attempt<Result>(site: StatementSite, action: () => Result): Result | undefined {
    this.site = site;
    try {
      return action();
    } catch (error) {
      if (!(error instanceof AssemblyError)) throw error;
      this.diagnostics.report("error", error);
      if (error.fatal || this.diagnostics.isFull) this.expander.stop();
      // The rest of the source will not be read, so pending fixups would only report false undefined symbols.
      if (error.fatal) this.fixups.length = 0;
      return undefined;
    }
  }
}
