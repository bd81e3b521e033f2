// What CodeWarrior, Diab and Macroassembler AS do differently from GNU as, beyond the rules in tokens.ts and syntax.ts.

import { hex, hexDigits } from "../../emulator/util/format";
import { ASL_DIRECTIVES, checkAslOperators, translateAslStatement } from "./asl";
import { findDirective } from "./directives";
import type { DirectiveHelp } from "./directives/directive";
import { requireAlignment } from "./directives/layout";
import { assembleInstruction } from "./encoder";
import { evaluate, evaluateConstant } from "./evaluate";
import { allForms } from "./forms";
import { fail } from "./problems";
import type { Dialect } from "./sources";
import { splitBareLabel, type Statement, textOf } from "./syntax";
import { simplify } from "./terms";
import { spanOf, type Token } from "./tokens";
import type { AssemblyUnit } from "./unit";

/** Diab's directives that are another name for one of GNU's. */
const SYNONYMS = new Map(Object.entries({ psect: ".text", alignn: ".balign" }));
const SYNONYM_HELP = new Map<string, DirectiveHelp>([
  ["psect", { usage: "", summary: "Switches to the code section, as .text does" }],
  [".alignn", { usage: "bytes[, fill]", summary: "Pads to a multiple of a number of bytes, as .balign does" }],
]);

/** The directives that a dialect has besides GNU's, for hovers and completion. */
export function vendorDirectives(dialect: Dialect = "gnu"): ReadonlyMap<string, DirectiveHelp> {
  if (dialect === "gnu") return new Map();
  return dialect === "asl" ? ASL_DIRECTIVES : SYNONYM_HELP;
}

/** The standard mnemonics for the vendors' short forms, by mnemonic and number of operands. */
const SHORT_FORMS = new Map(
  Object.entries({
    "cmp 2": "cmpw",
    "cmpi 2": "cmpwi",
    "cmpl 2": "cmplw",
    "cmpli 2": "cmplwi",
    "mttb 1": "mttbl",
    "mttb 2": "mtspr",
  }),
);
const [SHF_WRITE, SHF_ALLOC, SHF_EXECINSTR, SHT_NOBITS] = [1n, 2n, 4n, 8n];

const withoutDot = (name: string): string => (name.startsWith(".") ? name.slice(1) : name);

/** The state of one pass that only the vendors' syntax needs. */
export class VendorSyntax {
  /** The `@name` labels that have been defined or used since the last other label. */
  private readonly localLabels = new Set<string>();

  /**
   * `hasAbsoluteOrigins` says that each `.org` gives an address. It turns true when a Diab source's `.org` goes back,
   * and the pass must then be run again.
   */
  constructor(
    private readonly unit: AssemblyUnit,
    public hasAbsoluteOrigins: boolean,
  ) {}

  /** Rewrites the unit's current statement in the form that the rest of the assembler expects. */
  normalizeStatement(): void {
    const { unit } = this;
    let statement = splitBareLabel(unit.site.statement, this.isOperation);
    const isAsl = unit.dialect === "asl";
    if (isAsl) statement = translateAslStatement(statement);
    unit.site = { ...unit.site, statement };
    if (isAsl && unit.expander.conditions.active && !ASL_DIRECTIVES.get(statement.name)?.takesText)
      unit.attempt(unit.site, () => checkAslOperators(unit, statement));
  }

  /** Call before defining a statement's labels. An `@name` label is in scope from one ordinary label to the next. */
  scopeLocalLabels(labels: readonly Token[]): void {
    const { site, symbols } = this.unit;
    if (!site.macro && labels.some(({ kind, text }) => kind === "name" && !text.startsWith("@"))) {
      for (const name of this.localLabels) symbols.byName.delete(name);
      this.localLabels.clear();
    }
    if (!site.statement.code.includes("@")) return;
    for (const { kind, text } of [...labels, ...site.statement.tokens])
      if (kind === "name" && text.startsWith("@")) this.localLabels.add(text);
  }

  /** Runs a statement that has a meaning of the vendor's own. Returns false for any other. */
  run(statement: Statement): boolean {
    const { unit } = this;
    const name = withoutDot(statement.name);
    const shortForm = SHORT_FORMS.get(`${statement.name} ${statement.operands.length}`);
    const forms = shortForm && allForms().get(shortForm);
    const synonym = SYNONYMS.get(name);
    const aslDirective = ASL_DIRECTIVES.get(statement.name);
    if (forms) assembleInstruction(unit, statement, forms);
    else if (synonym) runAs(unit, synonym, statement);
    else if (aslDirective && unit.dialect === "asl") aslDirective.run(unit, statement);
    else if (name === "section") this.switchSection(statement);
    else if (name === "org") return this.moveToAddress(statement);
    // Diab can schedule instructions. This assembler never does, which is correct under either option.
    else return name === "set" && /^(no)?reorder$/i.test(textOf(statement, statement.tokens));
    return true;
  }

  private readonly isOperation = (statement: Statement): boolean => {
    const { name } = statement;
    return (
      allForms().has(name) ||
      findDirective(statement) !== undefined ||
      this.unit.macros.has(name) ||
      SYNONYMS.has(withoutDot(name)) ||
      (ASL_DIRECTIVES.has(name) && statement.operation?.start !== 0 && this.unit.dialect === "asl")
    );
  };

  /** `.section name, alignment, kind`, or CodeWarrior's `.section name, alignment, type, flags` with ELF's numbers. */
  private switchSection(statement: Statement): void {
    const { unit } = this;
    if (unit.dialect === "asl")
      fail("Macroassembler AS's sections, which limit the scope of symbols, are not supported");
    const [alignment, type, flags] = [1, 2, 3].map((i) => {
      const tokens = statement.operands.at(i);
      return tokens?.at(0)?.kind === "number" ? evaluateConstant(unit, tokens) : undefined;
    });
    if (flags !== undefined)
      unit.sections.getOrCreate(textOf(statement, statement.operands[0]).replaceAll('"', ""), {
        allocated: (flags & SHF_ALLOC) !== 0n,
        writable: (flags & SHF_WRITE) !== 0n,
        executable: (flags & SHF_EXECINSTR) !== 0n,
        noBits: type === SHT_NOBITS,
      });
    runAs(unit, ".section", statement);
    if (alignment) requireAlignment(unit, Number(alignment), unit.sections.current, statement.operands[1][0]);
  }

  /** Starts a section at the address that an `.org` gives. Returns false if the operand is an offset instead. */
  private moveToAddress({ operands }: Statement): boolean {
    const { unit } = this;
    const { sections, dialect } = unit;
    const address = simplify(evaluate(unit, operands.at(0)));
    if (typeof address !== "bigint") return false;
    const isInAbsoluteSection = sections.current.name.startsWith(".abs.");
    this.hasAbsoluteOrigins ||= dialect === "diab" && !isInAbsoluteSection && address < sections.current.size;
    if (!this.hasAbsoluteOrigins && dialect !== "asl" && !isInAbsoluteSection) return false;
    const span = spanOf(operands[0]);
    if (address < 0n || address > 0xffff_ffffn) fail("this is not a 32-bit address", span);
    const name = `.abs.${hexDigits(Number(address))}`;
    const { traits } = sections.current;
    if (sections.getOrCreate(name, traits).size > 0)
      fail(`there is already code or data at ${hex(Number(address))}`, span);
    sections.switchTo(name, traits);
    return true;
  }
}

function runAs(unit: AssemblyUnit, name: string, statement: Statement): void {
  findDirective({ name, flavour: "gnu" })?.run(unit, { ...statement, name });
}
