// Finds likely typos among the names that the editor's assembly lets pass, because it does not link and may not have
// seen every header.

import { readdirSync } from "node:fs";
import { dirname, isAbsolute, join, sep } from "node:path";
import { distance } from "fastest-levenshtein";
import type { Operand } from "../../emulator/spec/operands";
import { REGISTERS } from "../../emulator/spec/registers";
import { DIRECTIVES, findDirective } from "../assembler/directives";
import { allForms } from "../assembler/forms";
import { createProblem, type Problem, type StatementSite } from "../assembler/problems";
import { findNamedRegister, findSpr, REGISTER_NAMES } from "../assembler/register-names";
import { readFromDisk } from "../assembler/sources";
import { isTemporaryLabel } from "../assembler/symbol-table";
import { type AsmSymbol, findUndefinedSymbols } from "../assembler/terms";
import type { AssemblyUnit } from "../assembler/unit";
import { isBuildFile } from "../common/build-files";

const MAX_TYPOS = 100;
/** Limits the search for similar symbols, which runs after each edit. */
const MAX_COMPARISONS = 200_000;
/** From this length on, a name with two wrong letters can still be recognised. */
const LONG_NAME = 7;
const REGISTER_KINDS: Partial<Record<Operand["kind"], string>> = {
  gpr: "a general register (r0 to r31)",
  "gpr-or-zero": "a general register (r0 to r31)",
  fpr: "a floating-point register (f0 to f31)",
  "cr-field": "a CR field (cr0 to cr7)",
  "cr-bit": "a CR bit (lt, gt, eq or so)",
  spr: "an SPR of the MPC509",
};
/** Advice on the SPRs that code from other PowerPC chips most often brings along. */
const FOREIGN_SPRS = new Map([
  ["HID0", "its cache is controlled by ICCST"],
  ["IMMR", "its on-chip memory is placed by MEMMAP"],
]);
/** A register's prefix and a number. No header is likely to define such a name. */
const MISSPELT_REGISTER = /^(r+|f+|c+r+)\d+$/;
const LINKER_SYMBOL = /^_(etext|edata|end|_bss_start|SDA2?_BASE_|GLOBAL_OFFSET_TABLE_|(save|rest)[gf]pr.*)$/;
const isEntryPoint = ({ name }: AsmSymbol): boolean => name === "_start" || name === "__start";
const UNLESS_DEFINED = ", unless a file that was not read defines it";

/** Whether `typed` is `name` with one letter doubled, or with two neighbours swapped. */
function isKeyingSlip(typed: string, name: string): boolean {
  for (let i = 1; i < typed.length; i++) {
    const repaired = typed[i] === typed[i - 1] ? typed[i] : typed[i] + typed[i - 1];
    if (typed.slice(0, i - 1) + repaired + typed.slice(i + 1) === name) return true;
  }
  return false;
}

/** The candidate that is a slip of the fingers away, or else the first of the nearest, if any is near. Ignores case. */
function findIntended(typed: string, candidates: readonly string[]): string | undefined {
  const word = typed.toLowerCase();
  const near = candidates.filter(
    (each) => Math.abs(each.length - word.length) <= 2 && distance(word, each.toLowerCase()) <= 2,
  );
  return (
    near.find((each) => each.toLowerCase() === word || isKeyingSlip(word, each.toLowerCase())) ??
    near.find((each) => distance(word, each.toLowerCase()) === 1) ??
    (word.length >= LONG_NAME ? near.at(0) : undefined)
  );
}

function createTypo(
  site: StatementSite,
  severity: Problem["severity"],
  name: string,
  message: string,
  intended?: string,
): Problem {
  const { operation, tokens } = site.statement;
  const token = [operation, ...tokens].find((each) => each?.text === name);
  const span = token && { start: token.start, end: token.end };
  return createProblem(site, severity, {
    message: intended ? `${message}; did you mean "${intended}"?` : message,
    span,
    fix: span && intended ? { ...span, title: `Change to ${intended}`, text: intended } : undefined,
  });
}

function registerNamesFor(kind: Operand["kind"]): string[] {
  if (kind === "spr") return REGISTERS.map(({ name }) => name).filter((name) => findSpr(name));
  return [...REGISTER_NAMES].flatMap(([name, register]) => (kind.startsWith(register.kind) ? name : []));
}

/** Undefined names where a register must stand. No linker can supply those. */
function* findRegisterTypos({ instructions, uncertainty, symbols, undefinedUses }: AssemblyUnit): Generator<Problem> {
  let constants: string[] | undefined;
  const incomplete = instructions.filter(({ resolved, site }) => !resolved && undefinedUses.has(site));
  for (const { site, form, terms } of incomplete) {
    if (site.uncertain) continue;
    for (const [i, { kind }] of form.operands.entries()) {
      const expected = REGISTER_KINDS[kind];
      if (!expected) continue;
      for (const { name } of findUndefinedSymbols(terms[i])) {
        const isMisspelt = kind !== "spr" && MISSPELT_REGISTER.test(name);
        if (uncertainty.names.has(name) || (uncertainty.mayLackDefinitions && !isMisspelt)) continue;
        constants ??= [...symbols.byName.keys()].filter((each) => symbols.isConstant(each));
        const advice = kind === "spr" ? FOREIGN_SPRS.get(name.toUpperCase()) : undefined;
        const intended = advice ? undefined : findIntended(name, [...registerNamesFor(kind), ...constants]);
        // Any other name could still come from a -D option of the real build.
        const isCertain = !uncertainty.mayLackDefinitions && (isMisspelt || (advice ?? intended) !== undefined);
        const message = `${name} is not ${expected}, and is not defined${advice ? `; ${advice}` : ""}`;
        yield createTypo(site, isCertain ? "error" : "warning", name, message, intended);
      }
    }
  }
}

/** Unknown operations that an unread file could define as macros, but that look more like misspelt mnemonics. */
function* findOperationTypos({ diagnostics, macros, uncertainty }: AssemblyUnit): Generator<Problem> {
  const sites = uncertainty.mayLackDefinitions ? diagnostics.hiddenSites : [];
  for (const site of sites) {
    const { name, operation, operands, tokens } = site.statement;
    if (allForms().has(name) || macros.has(name) || findDirective(site.statement)) continue;
    // Upper case and an argument list are marks of a C macro.
    if (operation?.text !== name || tokens.at(0)?.text === "(" || uncertainty.names.has(name)) continue;
    const candidates = name.startsWith(".")
      ? [...DIRECTIVES.keys()]
      : [...allForms()].flatMap(([mnemonic, forms]) =>
          forms.some(({ operandCount }) => operandCount === operands.length) ? mnemonic : [],
        );
    const intended = findIntended(name, candidates);
    if (!intended) continue;
    // Macros such as `lwi` are named after instructions, but are short or are used many times.
    const isRare = name.length > 3 && !sites.some((other) => other !== site && other.statement.name === name);
    if (isRare || isKeyingSlip(name, intended))
      yield createTypo(site, "warning", name, `"${name}" is unknown${UNLESS_DEFINED}`, intended);
  }
}

function listFolder({ options }: AssemblyUnit, folder: string): string[] {
  try {
    return options.restriction?.allows(folder) === false ? [] : readdirSync(folder);
  } catch {
    return [];
  }
}

/** Whether the source's folder, or one above it in the workspace, has the files of a larger build. */
function isInLargerBuild(unit: AssemblyUnit, path: string): boolean {
  const roots = unit.options.includePaths ?? [];
  for (let folder = dirname(path); ; folder = dirname(folder)) {
    if (listFolder(unit, folder).some(isBuildFile)) return true;
    if (!roots.some((root) => folder.startsWith(root + sep)) || folder === dirname(folder)) return false;
  }
}

/** The names in the `.extern` and `.globl` lines of the sources beside `path`. */
function findSharedNames(unit: AssemblyUnit, path: string): Set<string> {
  const lines = (isAbsolute(path) ? listFolder(unit, dirname(path)) : [])
    .filter((name) => /\.(s|sx|asm)$/i.test(name))
    .map((name) => join(dirname(path), name))
    .filter((each) => each !== path && unit.options.restriction?.allows(each) !== false)
    .flatMap((each) => readFromDisk(each)?.lines ?? []);
  // A line that starts with a call of a C macro, such as `ENTRY(name)`, may export the name too.
  const declaration = /\b(extern|import|xref|globa?l|export|xdef|public|weak|comm)\b|^\s*[A-Z_]+\s*\(/i;
  return new Set(lines.filter((line) => declaration.test(line)).flatMap((line) => line.match(/[\w.$]+/g) ?? []));
}

/** Whether a source is a whole program: it exports only its entry point, and is not start-up code that calls `main`. */
function isWholeProgram({ symbols }: AssemblyUnit): boolean {
  const exported = symbols.labels.filter(({ binding }) => binding !== "local");
  const needsMain = symbols.byName.has("main") && !symbols.isDefined("main");
  return !needsMain && symbols.labels.some(isEntryPoint) && exported.every(isEntryPoint);
}

/**
 * Undefined symbols in a source that nothing else is linked with: those that are nearly the name of a defined one, and
 * any branch target of a whole program.
 */
function* findSymbolTypos(unit: AssemblyUnit, path: string): Generator<Problem> {
  const { undefinedUses, externalNames, symbols, uncertainty } = unit;
  if (uncertainty.mayLackDefinitions) return;
  let defined: string[] | undefined;
  let isWhole: boolean | undefined;
  let shared: Set<string> | undefined;
  const intendedFor = new Map<string, string | undefined>();
  for (const [site, missing] of undefinedUses) {
    if (site.uncertain || site.file !== path) continue;
    for (const { name, binding } of missing) {
      if (binding !== "local" || name.length < 3 || LINKER_SYMBOL.test(name)) continue;
      if (uncertainty.names.has(name) || externalNames.has(name) || findNamedRegister(name)) continue;
      if (!defined && isAbsolute(path) && isInLargerBuild(unit, path)) return;
      defined ??= [...symbols.byName.keys()].filter((each) => symbols.isDefined(each) && !isTemporaryLabel(each));
      if (!intendedFor.has(name) && intendedFor.size * defined.length < MAX_COMPARISONS)
        intendedFor.set(name, findIntended(name, defined));
      const intended = intendedFor.get(name);
      const isBranch = site.statement.name.startsWith("b") && allForms().has(site.statement.name);
      if (!intended && !(isBranch && (isWhole ??= isWholeProgram(unit)))) continue;
      shared ??= findSharedNames(unit, path);
      if (!shared.has(name)) yield createTypo(site, "warning", name, `${name} is not defined`, intended);
    }
  }
}

/** Returns the likely typos in the file at `path`, at most one for each place. */
export function findTypos(unit: AssemblyUnit, path: string): Problem[] {
  const byPlace = new Map<string, Problem>();
  for (const typos of [findRegisterTypos(unit), findOperationTypos(unit), findSymbolTypos(unit, path)]) {
    for (const typo of typos) {
      if (byPlace.size >= MAX_TYPOS) break;
      const place = `${typo.line}:${typo.span?.start}`;
      if (typo.file === path && !byPlace.has(place)) byPlace.set(place, typo);
    }
  }
  return [...byPlace.values()];
}
