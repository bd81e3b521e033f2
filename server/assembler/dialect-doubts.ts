// Warns where a file's dialect was only guessed, and another likely dialect would give other bytes.

import { isDeepStrictEqual } from "node:util";
import { DIALECT_NAMES } from "../common/dialect-names";
import { weighDialect } from "./dialect";
import { collectEvidence } from "./dialect-evidence";
import { evaluateConstant } from "./evaluate";
import { parseExpression } from "./expression";
import { AssemblyError } from "./problems";
import type { Dialect, Source } from "./sources";
import { parseLine, type Statement } from "./syntax";
import { type Span, spanOf, type Token } from "./tokens";
import type { AssemblyUnit } from "./unit";

export const SET_DIALECT = "choose the dialect with the setting mpc509.assembly.dialect, or with --dialect";
/** GNU's `.align 16` means 64 KB, which a source seldom wants. */
const SUSPECT_EXPONENT = 16;
const MAX_WARNINGS_PER_FILE = 5;

const alignmentIn = (dialect: Dialect, operand: number): number =>
  dialect === "gnu" || (dialect === "diab" && operand < SUSPECT_EXPONENT) ? 2 ** operand : operand || 1;

/** The dialects that a file of the unit could be in, other than the one that it is read in. */
export function findRivals({ options, preprocessor }: AssemblyUnit, path: string): readonly Dialect[] {
  const file = preprocessor.files.get(path);
  if (!file || (options.dialect ?? "auto") !== "auto") return [];
  const { source, dialect } = file;
  const own = weighDialect(source);
  const { vendorWeight, statementWeight, gnuForms, clues } = collectEvidence(source);
  const others = [...preprocessor.files.values()].filter((other) => other !== file);
  if (dialect === "gnu") {
    // A file with no clues of its own is in doubt if it shares a build with one that looks like a vendor's.
    const isSuspect =
      vendorWeight + statementWeight + gnuForms.size === 0 &&
      others.some((other) => other.dialect !== "gnu" || collectEvidence(other.source).hasVendorHabit);
    return isSuspect ? ["codewarrior", "diab"] : own.rivals;
  }
  const isIncluded = preprocessor.files.keys().next().value !== path;
  const { rivals } = isIncluded ? weighDialect(source, dialect) : own;
  // Syntax that only one vendor has settles the question for the other files of the build too.
  const isSettled =
    !clues.diab && !clues.codewarrior && others.some((other) => collectEvidence(other.source).clues[dialect]);
  return isSettled ? rivals.filter((rival) => rival === "gnu") : rivals;
}

/** Whether GNU's operator precedence and C's give an operand different meanings. */
function dependsOnPrecedence(tokens: readonly Token[]): boolean {
  try {
    // Parsed expressions are cached by their array of tokens, so each reading needs a copy.
    return !isDeepStrictEqual(parseExpression([...tokens], false), parseExpression([...tokens], true));
  } catch (error) {
    if (error instanceof AssemblyError) return false;
    throw error;
  }
}

export class DialectDoubts {
  private readonly warningCounts = new Map<string, number>();

  constructor(private readonly unit: AssemblyUnit) {}

  /** Checks the `.align` that is about to run. */
  checkAlignment({ operands }: Statement): void {
    const { unit } = this;
    if ((unit.options.dialect ?? "auto") !== "auto" || !operands.at(0)?.length) return;
    const { dialect, site } = unit;
    const operand = Number(evaluateConstant(unit, operands.at(0)));
    // The other dialects would refuse this number as a count of bytes.
    if (!Number.isInteger(Math.log2(operand))) return;
    const source = unit.preprocessor.files.get(site.file)?.source;
    const isSuspect =
      source && dialect === "gnu" && operand === SUSPECT_EXPONENT && !collectEvidence(source).gnuForms.size;
    const rivals: readonly Dialect[] = isSuspect ? ["codewarrior"] : findRivals(unit, site.file);
    const { size, alignment, traits } = unit.sections.current;
    // An alignment decides both the padding here and where the section can be placed.
    const effectIn = (each: Dialect): string => {
      const bytes = alignmentIn(each, operand);
      return `${Math.ceil(size / bytes) * bytes} ${Math.max(bytes, alignment, traits.executable ? 4 : 1)}`;
    };
    const rival = rivals.find((each) => effectIn(each) !== effectIn(dialect));
    if (!rival || !this.mayWarn(site.file)) return;
    unit.diagnostics.warn(
      `this aligns to ${alignmentIn(dialect, operand)} bytes, as ${DIALECT_NAMES[dialect]} does, but ${DIALECT_NAMES[rival]} aligns to ${alignmentIn(rival, operand)}; ${SET_DIALECT}`,
    );
  }

  /** Checks the semicolons and expressions of every file that was read. */
  checkFiles(): void {
    if ((this.unit.options.dialect ?? "auto") !== "auto") return;
    for (const [path, { source, dialect }] of this.unit.preprocessor.files) {
      const isGnu = dialect === "gnu";
      const rival = findRivals(this.unit, path).find((each) => isGnu || each === "gnu");
      const [chosen, other] = [DIALECT_NAMES[dialect], DIALECT_NAMES[rival ?? "gnu"]];
      const [taken, otherwise] = isGnu ? ["a statement", "a comment"] : ["a comment", "a statement"];
      for (const { line, start, end, isGnuStyle } of collectEvidence(source).contested)
        if (rival ?? (isGnuStyle && !isGnu))
          this.warn(
            path,
            line,
            { start, end },
            `this is read as ${taken}, as ${chosen} does, but is ${otherwise} for ${other}`,
          );
      if (rival)
        this.checkPrecedence(source, isGnu, `these operators are evaluated as ${chosen} does, but ${other} differs`);
    }
  }

  private checkPrecedence({ path, lines }: Source, isGnu: boolean, message: string): void {
    let inComment = false;
    for (const [line, text] of lines.entries()) {
      const { statements, endsInComment } = parseLine(text, isGnu ? "gnu" : "vendor", inComment);
      inComment = endsInComment;
      if (!/[|&^]|<<|>>/.test(text)) continue;
      const operand = statements
        .flatMap(({ operands }) => operands)
        .find((tokens) => dependsOnPrecedence(withoutBase(tokens)));
      if (operand) this.warn(path, line, spanOf(operand), message);
    }
  }

  private warn(file: string, line: number, span: Span | undefined, message: string): void {
    if (this.mayWarn(file))
      this.unit.diagnostics.problems.push({
        file,
        line,
        span,
        severity: "warning",
        message: `${message}; ${SET_DIALECT}`,
      });
  }

  /** Counts a warning. One setting ends them all, so a few for each file are enough. */
  private mayWarn(file: string): boolean {
    const count = (this.warningCounts.get(file) ?? 0) + 1;
    this.warningCounts.set(file, count);
    return count <= MAX_WARNINGS_PER_FILE;
  }
}

/** Drops the `(r1)` of an operand such as `8(r1)`. */
function withoutBase(tokens: readonly Token[]): readonly Token[] {
  const last = tokens.at(-4);
  const hasBase = tokens.at(-3)?.text === "(" && last && (last.kind !== "punctuation" || last.text === ")");
  return hasBase ? tokens.slice(0, -3) : tokens;
}
