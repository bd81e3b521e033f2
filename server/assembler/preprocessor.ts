import { type ConditionResult, ConditionStack } from "./conditions";
import { DefineTable } from "./defines";
import { detectDialect, needsPreprocessor } from "./dialect";
import { calculate, type Expression, parseExpression } from "./expression";
import { abort, fail, type StatementSite } from "./problems";
import { type Dialect, findIncluded, type Source, type SourceReader } from "./sources";
import { MAX_LINE_LENGTH, parseLine, type Statement } from "./syntax";
import { lex } from "./tokens";
import type { AssemblyUnit } from "./unit";

export const PREPROCESSOR_DIRECTIVES =
  "define undef include if ifdef ifndef elif else endif error warning pragma line".split(" ");
const DIRECTIVE_PATTERN = new RegExp(`^\\s*#(\\s*)(${PREPROCESSOR_DIRECTIVES.join("|")})\\b`);
const PREDEFINED = ["__ASSEMBLER__", "__powerpc__", "__PPC__", "__BIG_ENDIAN__"];
const MAX_INCLUDE_DEPTH = 64;
const MAX_STATEMENTS = 500_000;
const MAX_INCLUDES = 10_000;

/**
 * Returns the name of a line's `#` directive, and the column after that name. With a space, as in `# if`, the line is a
 * directive only in a `.S`, `.sx` or `.h` file, and elsewhere a comment.
 */
export function findPreprocessorDirective(text: string, path: string): { name: string; end: number } | undefined {
  const match = text.includes("#") ? DIRECTIVE_PATTERN.exec(text) : null;
  return match && (match[1] === "" || /\.(S|sx|h)$/.test(path)) ? { name: match[2], end: match[0].length } : undefined;
}

/** Evaluates a macro-expanded `#if` as C does: remaining names are 0, and `&&`, `||` and `?:` short-circuit. */
function evaluateIfExpression(expression: Expression): bigint {
  if (typeof expression === "bigint") return expression;
  if (expression.kind === "name") return 0n;
  const { operator, operands } = expression;
  const first = evaluateIfExpression(operands[0]);
  if (operator === "?") return evaluateIfExpression(operands[first !== 0n ? 1 : 2]);
  if (operator === (first !== 0n ? "||" : "&&")) return BigInt(first !== 0n);
  return calculate(operator, [first, ...operands.slice(1).map(evaluateIfExpression)]);
}

/** Reads source files as a stream of statements. Applies the C preprocessor to the files that need it. */
export class Preprocessor {
  readonly defines = new DefineTable();
  /** Every file that has been read, by its path. */
  readonly files = new Map<string, { readonly source: Source; readonly dialect: Dialect }>();
  private readonly conditions = new ConditionStack();
  private readonly includeStack: string[] = [];
  private readonly pragmaOnceFiles = new Set<string>();
  /** Names removed by `#undef`. These are certain to be undefined, whatever the real build defines. */
  private readonly undefinedBySource = new Set<string>();
  private includeCount = 0;
  private statementCount = 0;

  constructor(
    private readonly unit: AssemblyUnit,
    private readonly readSource: SourceReader,
  ) {
    for (const define of [...PREDEFINED, ...(unit.options.defines ?? [])])
      this.defines.define(define.includes("=") ? define.replace("=", " ") : `${define} 1`);
  }

  /**
   * Returns the statements of an included file. `#include` always preprocesses the file; `.include` only if it needs
   * that.
   */
  include(name: string, preprocessed: boolean): Iterable<StatementSite> {
    const { unit, includeStack } = this;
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
    if (includeStack.length >= MAX_INCLUDE_DEPTH || ++this.includeCount > MAX_INCLUDES) {
      const cycle = includeStack.includes(source.path)
        ? [...includeStack.slice(includeStack.lastIndexOf(source.path)), source.path]
        : undefined;
      abort(cycle ? `the includes form a cycle: ${cycle.join(" > ")}` : "there are too many includes");
    }
    return this.pragmaOnceFiles.has(source.path) ? [] : this.read(source, preprocessed, this.files.get(file)?.dialect);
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

  /**
   * Yields a file's statements. It is lazy, so a `#` directive runs only once the lines above it have been assembled.
   */
  *read(source: Source, forcePreprocessing = false, inherited?: Dialect): Generator<StatementSite> {
    const { unit, conditions, defines } = this;
    const { path: file, lines } = source;
    const dialect = this.files.get(file)?.dialect ?? detectDialect(source, unit.options, inherited);
    const flavour = dialect === "gnu" ? "gnu" : "vendor";
    const preprocessed = forcePreprocessing || needsPreprocessor(source);
    const { depth } = conditions;
    this.files.set(file, { source, dialect });
    this.includeStack.push(file);
    let openCommentLine: number | undefined;
    for (let index = 0; index < lines.length; index++) {
      const line = index;
      let text = lines[index];
      // Joins the lines that end in a backslash.
      while (preprocessed && text.length <= MAX_LINE_LENGTH && text.endsWith("\\") && index + 1 < lines.length)
        text = text.slice(0, -1) + lines[++index];
      if (text.length > MAX_LINE_LENGTH) {
        unit.diagnostics.problems.push({
          file,
          line,
          severity: "error",
          message: `a line can have ${MAX_LINE_LENGTH} characters at most`,
        });
        continue;
      }
      const directive =
        preprocessed && openCommentLine === undefined ? findPreprocessorDirective(text, file) : undefined;
      let parsed = parseLine(text, directive ? "directive" : flavour, openCommentLine !== undefined);
      openCommentLine = parsed.endsInComment ? (openCommentLine ?? line) : undefined;
      let { uncertain } = conditions;
      let hasExactColumns = index === line;
      const siteOf = (statement: Statement): StatementSite => ({ statement, file, line, hasExactColumns, uncertain });

      if (directive) {
        const site = siteOf({ ...parsed.statements[0], end: parsed.code.trimEnd().length });
        const rest = parsed.code.slice(directive.end).trim();
        yield* unit.attempt(site, () => this.runDirective(directive.name, rest, lines[index + 1])) ?? [];
        continue;
      }
      if (!conditions.active) {
        if (uncertain) for (const statement of parsed.statements) unit.uncertainty.markDefinitions(statement);
        continue;
      }
      if (preprocessed && defines.mayExpand(parsed.tokens)) {
        const { code } = parsed;
        const onUse = (name: string): void => {
          uncertain ||= unit.uncertainty.names.has(name);
        };
        const expanded = unit.attempt(siteOf(parsed.statements[0]), () => defines.expand(code, onUse)) ?? "";
        hasExactColumns &&= expanded === code;
        // In the expansion of a `#define`, `;` separates statements in every dialect.
        parsed = parseLine(expanded, expanded.includes(";") ? "gnu" : flavour);
      }
      for (const statement of parsed.statements) {
        if (++this.statementCount > MAX_STATEMENTS)
          return unit.attempt(siteOf(statement), () =>
            abort(`a source can have ${MAX_STATEMENTS} statements at most; split it`),
          );
        yield siteOf(statement);
      }
    }
    this.includeStack.pop();
    for (const opening of conditions.unwind(depth)) unit.attempt(opening, () => fail("this has no #endif"));
    if (openCommentLine !== undefined)
      unit.diagnostics.problems.push({
        file,
        line: openCommentLine,
        severity: "warning",
        message: "this comment is never closed",
      });
  }

  /** Runs a `#` directive whose text after the name is `rest`. For `#include`, returns the file's statements. */
  private runDirective(name: string, rest: string, nextLine = ""): Iterable<StatementSite> | undefined {
    const { unit, conditions, defines } = this;
    const [word] = /^\w*/.exec(rest) ?? [""];
    if (name === "if") conditions.begin(unit.site, () => this.evaluateCondition(rest));
    else if (name === "ifdef") conditions.begin(unit.site, () => this.evaluateCondition(`defined ${word}`));
    else if (name === "ifndef") {
      // No build defines the name of an include guard, so that test is certain.
      const isIncludeGuard = new RegExp(`^\\s*#\\s*define\\s+${word}\\s*(1\\s*)?$`).test(nextLine);
      conditions.begin(unit.site, () => {
        const result = this.evaluateCondition(`!defined ${word}`);
        return isIncludeGuard ? { ...result, uncertain: false } : result;
      });
    } else if (name === "elif") conditions.nextBranch(() => this.evaluateCondition(rest));
    else if (name === "else") conditions.nextBranch();
    else if (name === "endif") conditions.end();
    else if (conditions.uncertain && (name === "define" || name === "undef")) unit.uncertainty.names.add(word);
    else if (conditions.uncertain && name === "include") unit.uncertainty.mayLackDefinitions = true;
    if (!conditions.active) return undefined;

    if (name === "define") defines.define(rest, unit.site);
    else if (name === "undef") {
      defines.table.delete(word);
      this.undefinedBySource.add(word);
    } else if (name === "error") fail(`#error ${rest}`);
    else if (name === "warning") unit.diagnostics.warn(`#warning ${rest}`);
    else if (name === "pragma" && word === "once") this.pragmaOnceFiles.add(unit.site.file);
    if (name !== "include") return undefined;
    const included = /^["<](.*)[">]$/.exec(/^["<]/.test(rest) ? rest : defines.expand(rest).trim());
    return this.include(included?.[1] ?? fail('#include needs a "file"'), true);
  }

  /** Evaluates the expression of an `#if` or `#elif`. */
  private evaluateCondition(text: string): ConditionResult {
    const { defines, unit } = this;
    let uncertain = false;
    const noteUse = (name: string): void => {
      const buildMayDefine = !defines.table.has(name) && !this.undefinedBySource.has(name) && name !== "__cplusplus";
      uncertain ||= buildMayDefine || unit.uncertainty.names.has(name);
    };
    // `defined NAME` is replaced first, so that NAME is not expanded.
    const withoutDefined = text.replace(
      /\bdefined\s*(?:\(\s*(\w+)\s*\)|(\w+))/g,
      (_all, inParentheses?: string, bare?: string) => {
        const name = inParentheses ?? bare ?? "";
        noteUse(name);
        return defines.table.has(name) ? "1" : "0";
      },
    );
    const { tokens } = lex(defines.expand(withoutDefined, noteUse), "directive");
    for (const token of tokens) if (token.kind === "name") noteUse(token.text);
    // A call that was not expanded may be of a function-like macro that only the real build defines.
    const hasUnknownCall = tokens.some((token, i) => token.kind === "name" && tokens.at(i + 1)?.text === "(");
    if (unit.uncertainty.forEditor && hasUnknownCall) return { isTrue: false, uncertain: true };
    // Expansion has changed the columns, so an error underlines the whole directive.
    const { start, end } = unit.site.statement;
    const expression = parseExpression(
      tokens.map((token) => ({ ...token, start, end })),
      true,
    );
    return { isTrue: evaluateIfExpression(expression) !== 0n, uncertain };
  }
}
