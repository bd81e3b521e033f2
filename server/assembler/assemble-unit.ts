// The assembler's main loop: runs the passes over one source, and dispatches each statement.

import { DialectDoubts } from "./dialect-doubts";
import { DIRECTIVES, findDirective } from "./directives";
import { CONDITION_DIRECTIVES } from "./directives/control";
import { assembleInstruction, failUnknownOperation } from "./encoder";
import { failNotConstant } from "./evaluate";
import { allForms } from "./forms";
import { fail, type StatementSite } from "./problems";
import { findNamedRegister, findRegisterAddress } from "./register-names";
import type { AssemblerOptions, Source, SourceReader } from "./sources";
import { isTemporaryLabel } from "./symbol-table";
import { findUndefinedSymbols, simplify } from "./terms";
import type { AssemblyMode } from "./uncertainty";
import { AssemblyUnit, type Fixup } from "./unit";
import { VendorSyntax } from "./vendor-syntax";

const MAX_PASSES = 10;
const STATEMENTS_PER_YIELD = 500;

/**
 * Assembles one source as far as is possible before linking. Most sources take one pass: see `ForwardSizes`.
 * The generator yields often, so that the language server can answer requests meanwhile, or abandon the work.
 */
export function* assembleUnit(
  source: Source,
  options: AssemblerOptions,
  readSource: SourceReader,
  mode: AssemblyMode,
): Generator<void, AssemblyUnit> {
  let sizes: bigint[] = [];
  let hasAbsoluteOrigins = false;
  for (let pass = 1; ; pass++) {
    const unit = new AssemblyUnit(options, readSource, mode, sizes);
    const vendor: VendorSyntax = new VendorSyntax(unit, hasAbsoluteOrigins);
    const doubts = new DialectDoubts(unit);
    yield* runPass(unit, source, vendor, doubts);
    if (vendor.hasAbsoluteOrigins && !hasAbsoluteOrigins) {
      hasAbsoluteOrigins = true;
      sizes = [];
      continue;
    }

    // Every label is defined now, so the sizes that the pass assumed can be checked.
    const { assumed } = unit.forwardSizes;
    const actual = assumed.map(({ site, term }) => unit.attempt(site, () => simplify(term)));
    sizes = actual.map((term) => (typeof term === "bigint" ? term : 0n));
    const wrong = assumed.find(({ value }, i) => value !== sizes[i]);
    if (wrong && pass < MAX_PASSES) continue;
    if (wrong) unit.attempt(wrong.site, () => fail("this size depends on itself, and does not converge"));
    for (const [i, term] of actual.entries())
      if (typeof term === "object") unit.attempt(assumed[i].site, () => failNotConstant(unit, term));

    doubts.checkFiles();
    if (unit.uncertainty.forEditor) defineRegisterAddresses(unit);
    yield* applyLocalFixups(unit);
    return unit;
  }
}

function* runPass(
  unit: AssemblyUnit,
  source: Source,
  vendor: VendorSyntax,
  doubts: DialectDoubts,
): Generator<void, void> {
  unit.expander.push(unit.preprocessor.readMain(source));
  const fetchNext = (): StatementSite | undefined => unit.expander.next();
  const assembleCurrent = (): void => assembleStatement(unit, vendor, doubts);
  for (let count = 1; ; count++) {
    const site = unit.attempt(unit.site, fetchNext);
    if (!site) return;
    unit.attempt(site, assembleCurrent);
    if (count % STATEMENTS_PER_YIELD === 0) yield;
  }
}

/** Defines the current statement's labels, then runs its macro, instruction or directive. */
function assembleStatement(unit: AssemblyUnit, vendor: VendorSyntax, doubts: DialectDoubts): void {
  const { expander, uncertainty } = unit;
  const isVendor = unit.site.statement.flavour === "vendor";
  if (isVendor) vendor.normalizeStatement();
  const { site } = unit;
  const { statement } = site;
  const { name, operation, labels } = statement;
  if (expander.conditions.uncertain && !site.uncertain) uncertainty.markCurrentStatement();
  if (unit.site.uncertain) uncertainty.markDefinitions(statement);

  if (!expander.conditions.active) {
    const directive = findDirective(statement);
    if (directive && CONDITION_DIRECTIVES.includes(directive)) directive.run(unit, statement);
    return;
  }
  if (isVendor) vendor.scopeLocalLabels(labels);
  for (const label of labels)
    unit.attempt(unit.site, () => unit.symbols.defineLabel(label, unit.sections.locationCounter, site));
  if (!operation) return;

  const macro = unit.macros.get(name);
  if (macro) {
    if (uncertainty.names.has(macro.name)) uncertainty.markCurrentStatement();
    return expander.call(macro);
  }
  if (isVendor && vendor.run(statement)) return;
  const forms = allForms().get(name);
  if (forms) return assembleInstruction(unit, statement, forms);
  const directive = findDirective(statement);
  if (directive?.names.includes(".align")) doubts.checkAlignment(statement);
  if (directive) return directive.run(unit, statement);

  // The operation is unknown, though it may be a macro from a part of the source that was not seen.
  if (uncertainty.mayLackDefinitions) uncertainty.markCurrentStatement();
  failUnknownOperation(
    statement,
    name.startsWith(".") ? DIRECTIVES.keys() : [...allForms().keys(), ...unit.macros.keys()],
  );
}

/** Gives undefined symbols such as `SIUMCR` their register's address. The editor's hints cannot wait for the linker. */
function defineRegisterAddresses(unit: AssemblyUnit): void {
  for (const symbol of unit.symbols.byName.values()) {
    const address = symbol.value === undefined ? findRegisterAddress(symbol.name) : undefined;
    if (address === undefined) continue;
    symbol.value = BigInt(address);
    // A header that was not seen may define the name otherwise, as an offset for example.
    if (unit.uncertainty.mayLackDefinitions) unit.uncertainty.names.add(symbol.name);
  }
}

/** Applies the fixups that this source alone can resolve, and leaves the others in `unit.fixups` for the linker. */
function* applyLocalFixups(unit: AssemblyUnit): Generator<void, void> {
  for (const [index, fixup] of unit.fixups.splice(0).entries()) {
    if (unit.attempt(fixup.site, () => tryFixup(unit, fixup)) === "needs-linker") unit.fixups.push(fixup);
    if (index % STATEMENTS_PER_YIELD === 0) yield;
  }
}

function tryFixup(unit: AssemblyUnit, { site, terms, write }: Fixup): "written" | "needs-linker" {
  const values = terms.map((term) => simplify(term));
  if (values.every((value) => typeof value === "bigint")) {
    write(values);
    return "written";
  }
  const { statement } = site;
  const missing = values.flatMap((value) => (typeof value === "bigint" ? [] : findUndefinedSymbols(value)));
  if (missing.length > 0) unit.undefinedUses.set(site, [...(unit.undefinedUses.get(site) ?? []), ...missing]);
  for (const { name } of missing) {
    const token = statement.tokens.find(({ text }) => text === name);
    // No other source can define a temporary label.
    if ((isTemporaryLabel(name) || name.startsWith("@")) && !unit.uncertainty.mayLackDefinitions)
      fail(
        /^\d+f$/.test(name) ? `there is no label ${name.slice(0, -1)}: after this` : `${name} is not defined`,
        token,
      );
    // The editor never links, so it warns here of a slip such as `li r3, r4`. Directives and branches are exempt.
    const isWholeOperand = statement.operands.some((tokens) => tokens.length === 1 && tokens[0] === token);
    const isGprName = /^r\d/.test(name) && findNamedRegister(name) !== undefined;
    if (unit.uncertainty.forEditor && isWholeOperand && isGprName && /^[^.b]/.test(statement.name))
      unit.diagnostics.warn(`${name} is a register, but ${statement.name} needs a number here`, token);
  }
  return "needs-linker";
}
