import { sizeText } from "../../emulator/util/format";
import { Expander } from "./expander";
import { type Expression, parseExpression } from "./expression";
import type { Form } from "./forms";
import type { Macro } from "./macros";
import { Preprocessor } from "./preprocessor";
import { abort, AssemblyError, createProblem, fail, type Problem, type QuickFix, type StatementSite } from "./problems";
import { findNamedRegister, findSpr, sprNumber } from "./register-names";
import { defaultSectionTraits, Section, type SectionTraits } from "./section";
import type { AssemblerOptions, Dialect, SourceReader } from "./sources";
import { SymbolTable } from "./symbol-table";
import type { Statement } from "./syntax";
import { applyOperator, findUndefinedSymbols, type SectionOffset, simplify, type Term } from "./terms";
import { type Span, spanOf, type Token } from "./tokens";

export interface PlacedInstruction {
  readonly site: StatementSite;
  readonly form: Form;
  readonly section: Section;
  readonly offset: number;
  /** Its operands. A relative target is the distance to it. */
  readonly terms: readonly Term[];
  /** Its word is in the section. */
  resolved: boolean;
}

/** Bytes that wait for values. */
export interface Fixup {
  readonly site: StatementSite;
  readonly terms: readonly Term[];
  readonly write: (values: bigint[]) => void;
}

export interface LineMark {
  readonly position: SectionOffset;
  /** Counted from 1 among the unit's `lineFiles`. */
  readonly file: number;
  readonly line: number;
  readonly isStatement: boolean;
}

/** What a name may stand for where it is written. */
type Use = "value" | "branch" | "register" | "spr" | "written-spr";

const LARGEST = 64 * 2 ** 20;
const MAX_SECTIONS = 10_000;
const MAX_PROBLEMS = 200;

/** One source with its includes, while it is assembled and afterwards. */
export class AssemblyUnit {
  readonly symbols = new SymbolTable();
  readonly macros = new Map<string, Macro>();
  readonly sections: Section[] = [];
  private readonly sectionsByKey = new Map<string, Section>();
  readonly instructions: PlacedInstruction[] = [];
  readonly fixups: Fixup[] = [];
  readonly problems: Problem[] = [];
  /** From `.file` and `.loc`. */
  readonly lineFiles: string[] = [];
  readonly lineMarks: LineMark[] = [];
  readonly preprocessor: Preprocessor;
  readonly expander: Expander;
  /** The sizes that needed a later symbol, each with the value that this pass took for it. */
  readonly guesses: { readonly site: StatementSite; readonly term: Term; readonly value: bigint }[] = [];

  /** Names whose meaning hangs on what the build defines. */
  readonly doubtfulNames = new Set<string>();
  /** An included file could not be read, so any unknown name may be good. */
  blind = false;

  site!: StatementSite;
  section: Section;
  previousSection: Section;
  readonly sectionStack: [Section, Section][] = [];
  /** After `.struct`, labels are offsets. */
  layout?: Section;
  private size = 0;

  constructor(
    readonly options: AssemblerOptions,
    readonly read: SourceReader,
    /** For the editor, which must not judge what only the whole build can. */
    readonly lenient: boolean,
    private readonly earlierSizes: readonly bigint[] = [],
  ) {
    this.preprocessor = new Preprocessor(this);
    this.expander = new Expander(this);
    this.section = this.previousSection = this.sectionNamed(".text");
    for (const define of options.defines ?? []) {
      const [name, value = "1"] = define.split("=") as (string | undefined)[];
      if (name && /^(\d+|0x[\da-f]+)$/i.test(value)) this.symbols.named(name).value = BigInt(value);
    }
  }

  get dialect(): Dialect {
    return this.preprocessor.files.get(this.site.file)?.dialect ?? "gnu";
  }

  get here(): Term {
    return this.section === this.layout ? BigInt(this.section.size) : this.section.at();
  }

  sectionNamed(name: string, traits?: SectionTraits, subsection = 0): Section {
    const key = `${subsection} ${name}`;
    const known = this.sectionsByKey.get(key);
    if (known) return known;
    if (this.sections.length >= MAX_SECTIONS) abort(`a source can have ${MAX_SECTIONS} sections at most`);
    const section = new Section(name, traits ?? defaultSectionTraits(name), subsection);
    this.sections.push(section);
    this.sectionsByKey.set(key, section);
    return section;
  }

  enter(section: Section): void {
    this.previousSection = this.section;
    this.section = section;
  }

  /** Makes room, and gives its offset. */
  reserve(count: number, section = this.section): number {
    if (section !== this.layout) this.size += count;
    if (this.size > LARGEST) abort(`this is too large: a source can give ${sizeText(LARGEST)} at most`);
    return section.grow(count);
  }

  emit(bytes: Uint8Array, section = this.section): void {
    if (section.traits.empty && bytes.some((byte) => byte !== 0)) fail(`${section.name} can hold only zeros`);
    const offset = this.reserve(bytes.length, section);
    if (!section.traits.empty) section.bytes.set(bytes, offset);
  }

  emitNumber(term: Term, size: number, section = this.section, span?: Span): void {
    if (section.traits.empty && term !== 0n) fail(`${section.name} can hold only zeros`, span);
    const offset = this.reserve(size, section);
    if (section.traits.empty) return;
    this.whenKnown([term], ([value]) => {
      const rest = value >> BigInt(8 * size);
      if (rest !== 0n && rest !== -1n) this.warn(`${value} does not fit in ${8 * size} bits, and is cut`, span);
      section.setNumber(offset, size, value);
    });
  }

  whenKnown(terms: readonly Term[], write: Fixup["write"]): void {
    if (terms.every((term) => typeof term === "bigint")) write(terms as bigint[]);
    else this.fixups.push({ site: this.site, terms, write });
  }

  term(tokens: readonly Token[] = [], use: Use = "value"): Term {
    return this.bind(parseExpression(tokens, this.site.statement.flavour === "vendor"), use);
  }

  /** A number that has to be known where it stands. */
  constant(tokens: readonly Token[] = []): bigint {
    const term = simplify(this.term(tokens));
    return typeof term === "bigint" ? term : this.notConstant(term, spanOf(tokens));
  }

  /** A size, which may name a later symbol. The source is then assembled again with the value that it turns out to have. */
  sizeOf(term: Term): bigint {
    const known = simplify(term);
    if (typeof known === "bigint") return known;
    const value = this.earlierSizes.at(this.guesses.length) ?? 0n;
    this.guesses.push({ site: this.site, term: known, value });
    this.section.doubtful ||= this.lenient || this.earlierSizes.length === 0;
    return value;
  }

  notConstant(term: Term, span?: Span): never {
    const name = findUndefinedSymbols(term).at(0)?.name;
    if (name) this.site = { ...this.site, doubtful: true };
    return fail(
      name ? `this needs a constant, but ${name} is not defined by now` : "this needs a constant, not an address",
      span,
    );
  }

  bind(expression: Expression, use: Use): Term {
    if (typeof expression === "bigint") return expression;
    if (expression.kind === "name") return this.bindName(expression.token, expression.percent, use);
    const { operator, operands } = expression;
    const [first] = operands;
    // With -fPIE, GCC adds an offset here that only a dynamic linker needs.
    if (operator === "@plt" && typeof first === "object" && first.kind === "operation")
      return this.bind(first.operands[0], use);
    const terms = operands.map((operand) => this.bind(operand, use));
    if (operator === "@plt" || operator === "@local") return terms[0];
    if (operator === "@sdarel") return applyOperator("-", terms[0], this.symbols.named("_SDA_BASE_"));
    if (operator !== "@got") return applyOperator(operator, ...terms);
    const table = this.sectionNamed(".got");
    const entry = table.at();
    table.alignment = 4;
    this.emitNumber(terms[0], 4, table);
    return applyOperator("-", entry, this.symbols.named("_GLOBAL_OFFSET_TABLE_"));
  }

  /** Runs something on behalf of a statement, and notes the mistake that ends it, if one does. */
  attempt<Result>(site: StatementSite, action: () => Result): Result | undefined {
    this.site = site;
    try {
      return action();
    } catch (error) {
      if (!(error instanceof AssemblyError)) throw error;
      this.report("error", error);
      if (error.fatal || this.problems.length >= MAX_PROBLEMS) this.expander.stop();
      if (error.fatal) this.fixups.length = 0;
      return undefined;
    }
  }

  warn(message: string, span?: Span, fix?: QuickFix): void {
    this.report("warning", { message, span, fix });
  }

  /** A file that is not there. The build may have include paths that the editor does not know. */
  missing(message: string): void {
    if (!this.lenient) fail(message);
    const advice = this.options.restriction?.reason ?? "add its folder to the setting mpc509.assembly.includePaths";
    this.report("note", { message: `${message}; ${advice}` });
    this.blind = this.section.doubtful = true;
  }

  /** For a statement that the real build may or may not assemble. */
  doubtNamesIn({ labels, name, tokens }: Statement): void {
    this.section.doubtful = this.lenient;
    for (const label of labels)
      this.doubtfulNames.add(label.kind === "number" ? `${label.text}f` : label.text).add(`${label.text}b`);
    if (/^\.(set|equ|equiv|eqv|macro)$/.test(name) && tokens.length > 0) this.doubtfulNames.add(tokens[0].text);
    if (name === ".include") this.blind = true;
  }

  private report(severity: Problem["severity"], mistake: Omit<AssemblyError, "fatal">): void {
    if (this.lenient && severity !== "note" && this.isDoubtful) return void (this.section.doubtful = true);
    const problem = createProblem(this.site, severity, mistake);
    const isRepeat = ({ file, line, message }: Problem): boolean =>
      file === problem.file && line === problem.line && message === problem.message;
    if (this.problems.length < MAX_PROBLEMS && !this.problems.some(isRepeat)) this.problems.push(problem);
  }

  private get isDoubtful(): boolean {
    const { statement, doubtful } = this.site;
    const { labels, operation, tokens } = statement;
    const names = [...labels, ...(operation ? [operation] : []), ...tokens];
    const isUnknown = ({ kind, text }: Token): boolean =>
      kind === "name" && !this.symbols.isDefined(text) && !findNamedRegister(text);
    return doubtful || names.some(({ text }) => this.doubtfulNames.has(text)) || (this.blind && tokens.some(isUnknown));
  }

  private bindName(token: Token, percent: boolean, use: Use): Term {
    const { text } = token;
    if (text === "." || text === "$") return this.here;
    // A function may be called f1, so a register's name counts only where a register can stand.
    if (percent || (use !== "value" && use !== "branch" && !this.symbols.isConstant(text))) {
      const spr = findNamedRegister(text) ? undefined : findSpr(text);
      const number =
        spr && (percent || use !== "register")
          ? sprNumber(spr, use === "written-spr")
          : findNamedRegister(text)?.number;
      if (number !== undefined) return BigInt(number);
      if (percent) fail(`%${text} is not a register`, token);
    }
    const symbol = this.symbols.use(token);
    symbol.isAddressTaken ||= use !== "branch";
    return simplify(symbol);
  }
}
