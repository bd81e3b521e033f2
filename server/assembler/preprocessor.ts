import { type ConditionResult, ConditionStack } from "./conditions";
import { DefineTable } from "./defines";
import { detectDialect, needsPreprocessor } from "./dialect";
import { calculate, type Expression, parseExpression } from "./expression";
import { abort, fail, type StatementSite } from "./problems";
import { type Dialect, findIncluded, type Source, type SourceReader } from "./sources";
import { LONGEST_LINE, parseLine, type Statement } from "./syntax";
import { lex } from "./tokens";
import type { AssemblyUnit } from "./unit";

export const PREPROCESSOR_DIRECTIVES =
  "define undef include if ifdef ifndef elif else endif error warning pragma line".split(" ");
const DIRECTIVE = new RegExp(`^\\s*#(\\s*)(${PREPROCESSOR_DIRECTIVES.join("|")})\\b`);
const PREDEFINED = ["__ASSEMBLER__", "__powerpc__", "__PPC__", "__BIG_ENDIAN__"];
const DEEPEST_INCLUDE = 64;
const MAX_STATEMENTS = 500_000;
const MAX_INCLUDES = 10_000;

/** The directive on a line. Outside a `.S` file, `# if` with a space is a comment. */
export function findPreprocessorDirective(text: string, path: string): { name: string; end: number } | undefined {
  const match = text.includes("#") ? DIRECTIVE.exec(text) : null;
  return match && (match[1] === "" || /\.(S|sx|h)$/.test(path)) ? { name: match[2], end: match[0].length } : undefined;
}

function valueOf(expression: Expression): bigint {
  if (typeof expression === "bigint") return expression;
  if (expression.kind === "name") return 0n;
  const { operator, operands } = expression;
  const first = valueOf(operands[0]);
  if (operator === "?") return valueOf(operands[first !== 0n ? 1 : 2]);
  if (operator === (first !== 0n ? "||" : "&&")) return BigInt(first !== 0n);
  return calculate(operator, [first, ...operands.slice(1).map(valueOf)]);
}

/** Turns files into statements: comments, `#` directives and their macros, and includes. */
export class Preprocessor {
  readonly defines = new DefineTable();
  /** Every file that has been read, by its path. */
  readonly files = new Map<string, { readonly source: Source; readonly dialect: Dialect }>();
  private readonly conditions = new ConditionStack();
  private readonly reading: string[] = [];
  private readonly onceOnly = new Set<string>();
  /** Names that the sources have undefined, so that the build has no say in them. */
  private readonly undefinedHere = new Set<string>();
  private includes = 0;
  private statements = 0;

  constructor(
    private readonly unit: AssemblyUnit,
    private readonly readSource: SourceReader,
  ) {
    for (const define of [...PREDEFINED, ...(unit.options.defines ?? [])])
      this.defines.define(define.includes("=") ? define.replace("=", " ") : `${define} 1`);
  }

  /** For `.include` and `#include`. */
  include(name: string, preprocessed: boolean): Iterable<StatementSite> {
    const { unit, reading } = this;
    const { file } = unit.site;
    const source = findIncluded(
      name,
      file,
      unit.options,
      (path) => this.files.get(path)?.source ?? this.readSource(path),
    );
    if (!source) {
      this.reportMissingFile(`cannot find the included file "${name}"`);
      return [];
    }
    if (reading.length >= DEEPEST_INCLUDE || ++this.includes > MAX_INCLUDES) {
      const cycle = reading.includes(source.path)
        ? [...reading.slice(reading.lastIndexOf(source.path)), source.path]
        : undefined;
      abort(cycle ? `the includes go round in a cycle: ${cycle.join(" > ")}` : "there are too many includes");
    }
    return this.onceOnly.has(source.path) ? [] : this.read(source, preprocessed, this.files.get(file)?.dialect);
  }

  /** A missing file is an error in a build, but only a note in the editor, which may lack the build's include paths. */
  reportMissingFile(message: string): void {
    const { options, diagnostics, uncertainty } = this.unit;
    if (!uncertainty.forEditor) fail(message);
    const advice = options.restriction?.reason ?? "add its folder to the setting mpc509.assembly.includePaths";
    diagnostics.report("note", { message: `${message}; ${advice}` });
    uncertainty.mayLackDefinitions = true;
    uncertainty.markSectionSize();
  }

  *read(source: Source, forced = false, inherited?: Dialect): Generator<StatementSite> {
    const { unit, conditions, defines } = this;
    const { path: file, lines } = source;
    const dialect = this.files.get(file)?.dialect ?? detectDialect(source, unit.options, inherited);
    const flavour = dialect === "gnu" ? "gnu" : "vendor";
    const preprocessed = forced || needsPreprocessor(source);
    const { depth } = conditions;
    this.files.set(file, { source, dialect });
    this.reading.push(file);
    let commentLine: number | undefined;
    for (let index = 0; index < lines.length; index++) {
      const line = index;
      let text = lines[index];
      while (preprocessed && text.length <= LONGEST_LINE && text.endsWith("\\") && index + 1 < lines.length)
        text = text.slice(0, -1) + lines[++index];
      if (text.length > LONGEST_LINE) {
        unit.diagnostics.problems.push({
          file,
          line,
          severity: "error",
          message: `a line can have ${LONGEST_LINE} characters at most`,
        });
        continue;
      }
      const directive = preprocessed && commentLine === undefined ? findPreprocessorDirective(text, file) : undefined;
      let parsed = parseLine(text, directive ? "directive" : flavour, commentLine !== undefined);
      commentLine = parsed.endsInComment ? (commentLine ?? line) : undefined;
      let { uncertain } = conditions;
      let hasExactColumns = index === line;
      const siteOf = (statement: Statement): StatementSite => ({ statement, file, line, hasExactColumns, uncertain });

      if (directive) {
        const site = siteOf({ ...parsed.statements[0], end: parsed.code.trimEnd().length });
        const rest = parsed.code.slice(directive.end).trim();
        yield* unit.attempt(site, () => this.obey(directive.name, rest, lines[index + 1])) ?? [];
        continue;
      }
      if (!conditions.active) {
        if (uncertain) for (const statement of parsed.statements) unit.uncertainty.markDefinitions(statement);
        continue;
      }
      if (preprocessed && defines.mayExpand(parsed.tokens)) {
        const { code } = parsed;
        const onUse = (name: string): void => void (uncertain ||= unit.uncertainty.names.has(name));
        const expanded = unit.attempt(siteOf(parsed.statements[0]), () => defines.expand(code, onUse)) ?? "";
        hasExactColumns &&= expanded === code;
        // Statements in a macro's body are parted by `;` in every dialect.
        parsed = parseLine(expanded, expanded.includes(";") ? "gnu" : flavour);
      }
      for (const statement of parsed.statements) {
        if (++this.statements > MAX_STATEMENTS)
          return unit.attempt(siteOf(statement), () =>
            abort(`a source can have ${MAX_STATEMENTS} statements at most; split it`),
          );
        yield siteOf(statement);
      }
    }
    this.reading.pop();
    for (const opening of conditions.unwind(depth)) unit.attempt(opening, () => fail("this has no #endif"));
    if (commentLine !== undefined)
      unit.diagnostics.problems.push({
        file,
        line: commentLine,
        severity: "warning",
        message: "this comment is never closed",
      });
  }

  private obey(name: string, rest: string, nextLine = ""): Iterable<StatementSite> | undefined {
    const { unit, conditions, defines } = this;
    const [word] = /^\w*/.exec(rest) ?? [""];
    if (name === "if") conditions.begin(unit.site, () => this.test(rest));
    else if (name === "ifdef") conditions.begin(unit.site, () => this.test(`defined ${word}`));
    else if (name === "ifndef") {
      const isGuard = new RegExp(`^\\s*#\\s*define\\s+${word}\\s*(1\\s*)?$`).test(nextLine);
      conditions.begin(unit.site, () => ({ ...this.test(`!defined ${word}`), ...(isGuard && { uncertain: false }) }));
    } else if (name === "elif") conditions.nextBranch(() => this.test(rest));
    else if (name === "else") conditions.nextBranch();
    else if (name === "endif") conditions.end();
    else if (conditions.uncertain && (name === "define" || name === "undef")) unit.uncertainty.names.add(word);
    else if (conditions.uncertain && name === "include") unit.uncertainty.mayLackDefinitions = true;
    if (!conditions.active) return undefined;

    if (name === "define") defines.define(rest, unit.site);
    else if (name === "undef") {
      defines.table.delete(word);
      this.undefinedHere.add(word);
    } else if (name === "error") fail(`#error ${rest}`);
    else if (name === "warning") unit.diagnostics.warn(`#warning ${rest}`);
    else if (name === "pragma" && word === "once") this.onceOnly.add(unit.site.file);
    if (name !== "include") return undefined;
    const included = /^["<](.*)[">]$/.exec(/^["<]/.test(rest) ? rest : defines.expand(rest).trim());
    return this.include(included?.[1] ?? fail('#include needs a "file"'), true);
  }

  private test(text: string): ConditionResult {
    const { defines, unit } = this;
    let uncertain = false;
    const note = (name: string): void => {
      const isOpen = !defines.table.has(name) && !this.undefinedHere.has(name) && name !== "__cplusplus";
      uncertain ||= isOpen || unit.uncertainty.names.has(name);
    };
    const decided = text.replace(/\bdefined\s*(?:\(\s*(\w+)\s*\)|(\w+))/g, (_all, one?: string, other?: string) => {
      note(one ?? other ?? "");
      return defines.table.has(one ?? other ?? "") ? "1" : "0";
    });
    const { tokens } = lex(defines.expand(decided, note), "directive");
    for (const token of tokens) if (token.kind === "name") note(token.text);
    // It may use a macro that only the build has.
    if (
      unit.uncertainty.forEditor &&
      tokens.some((token, i) => token.kind === "name" && tokens.at(i + 1)?.text === "(")
    )
      return { isTrue: false, uncertain: true };
    return {
      isTrue:
        valueOf(
          parseExpression(
            tokens.map((token) => ({
              ...token,
              ...{ start: unit.site.statement.start, end: unit.site.statement.end },
            })),
            true,
          ),
        ) !== 0n,
      uncertain,
    };
  }
}
