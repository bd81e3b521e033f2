import { DIRECTIVES, findDirective } from "./directives";
import { CONDITION_DIRECTIVES } from "./directives/control";
import { assembleInstruction, failUnknownOperation } from "./encoder";
import { allForms } from "./forms";
import { fail, type StatementSite } from "./problems";
import { findNamedRegister, findRegisterAddress } from "./register-names";
import type { AssemblerOptions, Source, SourceReader } from "./sources";
import { isTemporaryLabel } from "./symbol-table";
import { splitBareLabel, type Statement } from "./syntax";
import { findUndefinedSymbols, simplify } from "./terms";
import { AssemblyUnit, type Fixup } from "./unit";

/** In the editor, a fragment is a file that others include, and so may use any of their names. */
type Audience = "build" | "editor" | "fragment";

const MAX_PASSES = 10;
const STEPS_PER_TURN = 500;

function execute(unit: AssemblyUnit): void {
  const { expander } = unit;
  if (unit.site.statement.flavour === "vendor") {
    const isOperation = (each: Statement): boolean =>
      allForms().has(each.name) || findDirective(each) !== undefined || unit.macros.has(each.name);
    unit.site = { ...unit.site, statement: splitBareLabel(unit.site.statement, isOperation) };
  }
  const { site } = unit;
  const { statement } = site;
  const { name, operation, labels } = statement;
  const isActive = expander.conditions.active;
  if (expander.conditions.doubtful && !site.doubtful) unit.site = { ...site, doubtful: true };
  if (unit.site.doubtful) unit.doubtNamesIn(statement);
  if (isActive)
    for (const label of labels) unit.attempt(unit.site, () => unit.symbols.defineLabel(label, unit.here, site));
  if (!operation) return;

  const macro = unit.macros.get(name);
  if (isActive && macro) {
    if (unit.doubtfulNames.has(macro.name)) unit.site = { ...site, doubtful: true };
    return expander.call(macro);
  }
  if (isActive && allForms().has(name)) return assembleInstruction(unit, statement);
  const directive = findDirective(statement);
  if (directive && (isActive || CONDITION_DIRECTIVES.includes(directive))) return directive.run(unit, statement);
  if (!isActive) return;

  if (unit.blind) unit.site = { ...site, doubtful: true };
  if (name.startsWith(".")) failUnknownOperation(statement, DIRECTIVES.keys());
  assembleInstruction(unit, statement);
}

/** Writes a fixup if the source alone decides it. Says whether the linker still has to. */
function settle(unit: AssemblyUnit, { site, terms, write }: Fixup): boolean {
  const known = terms.map((term) => simplify(term));
  if (known.every((term) => typeof term === "bigint")) return (write(known), false);
  for (const { name } of known.flatMap((term) => findUndefinedSymbols(term))) {
    const token = site.statement.tokens.find(({ text }) => text === name);
    if (isTemporaryLabel(name) && !unit.blind)
      fail(
        /^\d+f$/.test(name) ? `there is no label ${name.slice(0, -1)}: after this` : `${name} is not defined`,
        token,
      );
    const isBare = site.statement.operands.some((tokens) => tokens.length === 1 && tokens[0] === token);
    if (unit.lenient && isBare && /^r\d/.test(name) && findNamedRegister(name) && /^[^.b]/.test(site.statement.name))
      unit.warn(`${name} is a register, but ${site.statement.name} needs a number here`, token);
  }
  return true;
}

/**
 * Assembles one source as far as it can be without the others. It yields often, so that the language server can answer
 * requests meanwhile, or drop it.
 */
export function* assembleUnit(
  source: Source,
  options: AssemblerOptions,
  read: SourceReader,
  audience: Audience,
): Generator<void, AssemblyUnit> {
  let sizes: bigint[] = [];
  for (let pass = 1; ; pass++) {
    const unit = new AssemblyUnit(options, read, audience !== "build", sizes);
    unit.blind = audience === "fragment";
    unit.expander.push(unit.preprocessor.read(source));
    const next = (): StatementSite | undefined => unit.expander.next();
    const run = (): void => execute(unit);
    for (let count = 1, site = unit.attempt(unit.site, next); site; site = unit.attempt(unit.site, next)) {
      unit.attempt(site, run);
      if (count++ % STEPS_PER_TURN === 0) yield;
    }

    const found = unit.guesses.map(({ site, term }) => unit.attempt(site, () => simplify(term)));
    sizes = found.map((term) => (typeof term === "bigint" ? term : 0n));
    const unsettled = unit.guesses.find(({ value }, i) => value !== sizes[i]);
    if (unsettled && pass < MAX_PASSES) continue;
    if (unsettled) unit.attempt(unsettled.site, () => fail("this size depends on itself, and never settles"));
    found.forEach(
      (term, i) => typeof term === "object" && unit.attempt(unit.guesses[i].site, () => unit.notConstant(term)),
    );

    // The linker would supply these; the editor's hints need them now.
    for (const symbol of unit.lenient ? unit.symbols.byName.values() : []) {
      const address = symbol.value === undefined ? findRegisterAddress(symbol.name) : undefined;
      if (address !== undefined) symbol.value = BigInt(address);
    }
    for (const [index, fixup] of unit.fixups.splice(0).entries()) {
      if (unit.attempt(fixup.site, () => settle(unit, fixup))) unit.fixups.push(fixup);
      if (index % STEPS_PER_TURN === 0) yield;
    }
    return unit;
  }
}
