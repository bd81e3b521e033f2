import { basename } from "node:path";
import { type ConditionResult, ConditionStack } from "./conditions";
import { evaluateCondition } from "./cpp/condition";
import { findPreprocessorDirective, hasPreprocessedName, surveyDirectives } from "./cpp/directive-lines";
import { Expansion } from "./cpp/expansion";
import { LineReader, type OpenFile } from "./cpp/line-reader";
import { escapeString, isName, joinPieces } from "./cpp/pieces";
import { ppcAsmMacros, predefine } from "./cpp/predefined";
import { DefineTable } from "./defines";
import { detectDialect } from "./dialect";
import { abort, fail, type Problem, type StatementSite } from "./problems";
import { type Dialect, type Found, includeFolders, searchFolders, type Source, type SourceReader } from "./sources";
import { MAX_LINE_LENGTH, parseLine } from "./syntax";
import type { AssemblyUnit } from "./unit";

const MAX_INCLUDE_DEPTH = 64;
export const MAX_STATEMENTS = 500_000;
const MAX_INCLUDES = 10_000;
const MAX_LINES_OF_CALL = 500;
const BUILT_IN_HEADER = "ppc-asm.h";

const definesPpc = (line: string): boolean => /^\s*(PPC\s*[:=]|\.(set|equ)\s+PPC\b)/.test(line);
const identityOf = ({ path, lines }: Source): string => [basename(path), ...lines].join("\n");

/** Reads source files as a stream of statements. Applies the C preprocessor to the files that need it. */
export class Preprocessor {
  readonly defines = new DefineTable();
  /** Every file that has been read, by its path. */
  readonly files = new Map<string, { readonly source: Source; readonly dialect: Dialect }>();
  /** Names removed by `#undef` or `-U`. These are certain to be undefined, whatever the real build defines. */
  readonly undefinedNames = new Set<string>();
  private readonly conditions = new ConditionStack();
  private readonly includeStack: OpenFile[] = [];
  /** The files that are to be included only once. They are told by name and content, as paths can differ by links. */
  private readonly onceOnly = new Set<string>();
  private includeCount = 0;
  private statementCount = 0;

  constructor(
    private readonly unit: AssemblyUnit,
    private readonly readSource: SourceReader,
  ) {}

  private get current(): OpenFile {
    return this.includeStack[this.includeStack.length - 1];
  }

  /** Returns the statements of an included file. Unless `isHeader`, the file is preprocessed only if it needs that. */
  include(name: string, isHeader: boolean): Iterable<StatementSite> {
    return this.enter(name, this.search(name, includeFolders(this.unit.site.file, this.unit.options)), isHeader);
  }

  /** Whether `#include`, or `#include_next` if `isNext`, would find `operand`, which has its quotes or brackets. */
  hasHeader(operand: string, isNext: boolean): boolean {
    const { name, found } = this.findHeader(operand, isNext, true);
    return found !== undefined || name === BUILT_IN_HEADER;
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

  /** Yields the statements of a unit's main file, after those of the files that the options force it to include. */
  *readMain(source: Source): Generator<StatementSite> {
    const { unit } = this;
    const { path: file } = source;
    const { forcedIncludes = [], undefines = [] } = unit.options;
    for (const name of undefines) this.undefinedNames.add(name);
    const dialect = detectDialect(source, unit.options);
    for (const message of predefine(unit, dialect, this.includeStack))
      unit.diagnostics.problems.push({ file, line: 0, severity: "error", message });
    // The name `PPC` is not reserved, so a source that GCC would not preprocess may use it for a symbol.
    if (!hasPreprocessedName(source) && surveyDirectives(source).isPreprocessed && source.lines.some(definesPpc))
      this.defines.table.delete("PPC");
    const [statement] = parseLine("#include", "directive").statements;
    for (const name of forcedIncludes) {
      unit.site = { statement, file, line: 0, hasExactColumns: false, uncertain: false };
      yield* this.include(name, true);
    }
    yield* this.read(source, dialect, forcedIncludes.length > 0);
  }

  /**
   * Yields a file's statements. It is lazy, so a `#` directive runs only once the lines above it have been assembled.
   * `isHeader` means that `#include` named the file, and `folder` is where the search found it.
   */
  private *read(source: Source, dialect: Dialect, isHeader: boolean, folder?: string): Generator<StatementSite> {
    const { unit, conditions, defines } = this;
    const { path: file, lines } = source;
    const flavour = dialect === "gnu" ? "gnu" : "vendor";
    const survey = surveyDirectives(source, isHeader);
    const { isPreprocessed } = survey;
    const followsGcc = flavour === "gnu" && (isHeader || hasPreprocessedName(source));
    const reader = new LineReader(lines, followsGcc ? undefined : flavour);
    const report = (severity: Problem["severity"], line: number, message: string): void => {
      unit.diagnostics.problems.push({ file, line, severity, message });
    };
    // The editor cannot tell whether a fragment is read by `#include`, which would settle the doubts.
    if (!this.files.has(file) && !unit.uncertainty.mayLackDefinitions)
      for (const [line, message] of [...survey.doubts].slice(0, 10)) report("warning", line, message);
    this.files.set(file, { source, dialect });
    const { depth: conditionDepth } = conditions;
    const quotedName = `"${escapeString(file)}"`;
    this.includeStack.push({ path: file, folder, reader, conditionDepth, quotedName, lineOffset: 0 });

    /** Supplies the next line of a macro call that has several. */
    const continueCall = (mustOpen: boolean): string | undefined => {
      const { index, isOneLine } = reader;
      let text = "";
      while (text.trim() === "" && !reader.isAtEnd) text = reader.read();
      const isUsable = mustOpen ? /^\s*\(/.test(text) : text.trim() !== "";
      if (!isUsable || reader.index > unit.site.line + MAX_LINES_OF_CALL) {
        Object.assign(reader, { index, isOneLine });
        return undefined;
      }
      if (findPreprocessorDirective(text, reader.start, survey)) {
        reader.index = index;
        fail("the arguments of this macro are not closed before the next # directive");
      }
      reader.isOneLine = false;
      return flavour === "gnu" ? text : parseLine(text, flavour).code;
    };

    let openCommentLine: number | undefined;
    while (!reader.isAtEnd) {
      const inComment = openCommentLine !== undefined;
      const text = isPreprocessed && !inComment ? reader.read() : reader.readRaw();
      const line = reader.start;
      if (text.length > MAX_LINE_LENGTH) {
        report("error", line, `a line can have ${MAX_LINE_LENGTH} characters at most`);
        continue;
      }
      const directive = inComment ? undefined : findPreprocessorDirective(text, line, survey);
      let parsed = parseLine(text, directive ? "directive" : flavour, inComment);
      openCommentLine = parsed.endsInComment && conditions.active && !directive ? (openCommentLine ?? line) : undefined;
      let { uncertain } = conditions;
      let hasExactColumns = reader.isOneLine;

      if (directive) {
        const statement = { ...parsed.statements[0], end: parsed.code.trimEnd().length };
        const { name, end } = directive;
        const rest = parsed.code.slice(end).trim();
        const site = { statement, file, line, hasExactColumns, uncertain };
        yield* unit.attempt(site, () => this.runDirective(name, rest, lines[reader.index])) ?? [];
        continue;
      }
      if (!conditions.active) {
        if (uncertain) for (const statement of parsed.statements) unit.uncertainty.markDefinitions(statement);
        continue;
      }
      if (isPreprocessed && parsed.statements.length > 0 && defines.mayExpand(parsed.tokens)) {
        const code = flavour === "gnu" && !inComment ? text : parsed.code;
        const used: string[] = [];
        const { index } = reader;
        const site = { statement: parsed.statements[0], file, line, hasExactColumns, uncertain };
        const pieces = unit.attempt(site, () =>
          new Expansion(defines, (name) => used.push(name), flavour === "vendor").expandLine(code, continueCall),
        );
        if (!pieces) {
          reader.index = index;
          continue;
        }
        if (used.length > 0) {
          const expanded = joinPieces(pieces);
          uncertain ||= used.some((name) => unit.uncertainty.names.has(name));
          hasExactColumns &&= expanded === parsed.code.trimEnd();
          // In the expansion of a `#define`, `;` separates statements in every dialect.
          parsed = parseLine(expanded, expanded.includes(";") ? "gnu" : flavour);
          if (expanded.length > MAX_LINE_LENGTH) report("error", line, "the macros on this line grow without end");
        }
      }
      for (const statement of parsed.statements) {
        const site = { statement, file, line, hasExactColumns, uncertain };
        if (++this.statementCount > MAX_STATEMENTS)
          return unit.attempt(site, () => abort(`a source can have ${MAX_STATEMENTS} statements at most; split it`));
        yield site;
      }
    }
    this.includeStack.pop();
    for (const opening of conditions.unwind(conditionDepth)) unit.attempt(opening, () => fail("this has no #endif"));
    openCommentLine ??= reader.unclosedComment;
    if (openCommentLine !== undefined) report("warning", openCommentLine, "this comment is never closed");
  }

  private search(name: string, folders: readonly string[]): Found<Source> | undefined {
    return searchFolders(
      name,
      folders,
      this.unit.options,
      (path) => this.files.get(path)?.source ?? this.readSource(path),
    );
  }

  /** Looks for the file of an `#include`. With `isStrict`, a `<file>` is sought only in the include paths, as by GCC. */
  private findHeader(operand: string, isNext: boolean, isStrict = false): { name: string; found?: Found<Source> } {
    const { options } = this.unit;
    const { includePaths = [] } = options;
    const match = /^"([^"]*)"|^<([^>]*)>/.exec(operand) ?? fail('#include needs a "file"');
    const name = match[0].slice(1, -1);
    const { path, folder } = this.current;
    let folders = includeFolders(path, options);
    if (isNext && folder !== undefined) folders = includePaths.slice(includePaths.lastIndexOf(folder) + 1);
    else if (operand.startsWith("<")) folders = [...new Set([...includePaths, ...(isStrict ? [] : folders)])];
    return { name, found: this.search(name, folders) };
  }

  private enter(name: string, found: Found<Source> | undefined, isHeader: boolean): Iterable<StatementSite> {
    if (!found) {
      this.reportMissingFile(`cannot find the included file "${name}"`);
      return [];
    }
    const { content: source, folder } = found;
    if (this.onceOnly.size > 0 && this.onceOnly.has(identityOf(source))) return [];
    if (this.includeStack.length >= MAX_INCLUDE_DEPTH || ++this.includeCount > MAX_INCLUDES) {
      const paths = this.includeStack.map(({ path }) => path);
      const cycle = [...paths.slice(paths.lastIndexOf(source.path)), source.path].join(" > ");
      abort(paths.includes(source.path) ? `the includes form a cycle: ${cycle}` : "there are too many includes");
    }
    const inherited = this.files.get(this.unit.site.file)?.dialect;
    const dialect = this.files.get(source.path)?.dialect ?? detectDialect(source, this.unit.options, inherited);
    return this.read(source, dialect, isHeader, folder);
  }

  /** Runs a `#` directive whose text after the name is `rest`. For `#include`, returns the file's statements. */
  private runDirective(name: string, rest: string, nextLine = ""): Iterable<StatementSite> | undefined {
    const { unit, conditions, defines } = this;
    const [word] = /^\w*/.exec(rest) ?? [""];
    const isInclude = /^(include|import)/.test(name);
    if (/^(if|el|endif)/.test(name)) this.runConditional(name, rest, word, nextLine);
    else if (conditions.uncertain && (name === "define" || name === "undef")) unit.uncertainty.names.add(word);
    else if (conditions.uncertain && isInclude) unit.uncertainty.mayLackDefinitions = true;
    if (!conditions.active) return undefined;

    if (name === "define") defines.define(rest, unit.site);
    else if (name === "undef") {
      if (!isName(word)) fail("#undef needs a name");
      defines.table.delete(word);
      this.undefinedNames.add(word);
      // `-D` made a symbol of the name too.
      const symbol = unit.symbols.byName.get(word);
      if (symbol && !symbol.definition) symbol.value = undefined;
    } else if (name === "error") fail(`#error ${rest}`);
    else if (name === "warning") unit.diagnostics.warn(`#warning ${rest}`);
    else if (name === "pragma") this.runPragma(word, /"(\w+)"/.exec(rest)?.[1] ?? "");
    else if (name === "line") this.renumber(defines.expand(rest));
    if (!isInclude) return undefined;

    const header = this.findHeader(/^["<]/.test(rest) ? rest : defines.expand(rest), name === "include_next");
    if (!header.found && header.name === BUILT_IN_HEADER) {
      for (const macro of ppcAsmMacros(defines.table.has("__PIC__"))) defines.define(macro);
      return undefined;
    }
    const imported = name === "import" ? header.found?.content : undefined;
    const statements = imported && this.files.has(imported.path) ? [] : this.enter(header.name, header.found, true);
    if (imported) this.onceOnly.add(identityOf(imported));
    return statements;
  }

  private runConditional(name: string, rest: string, word: string, nextLine: string): void {
    const { unit, conditions } = this;
    const test = (): ConditionResult => {
      if (!name.endsWith("def")) return evaluateCondition(unit, rest);
      const result = evaluateCondition(unit, `${name.endsWith("ndef") ? "!" : ""}defined ${word}`);
      // No build defines the name of an include guard, so that test is certain.
      const isIncludeGuard = name === "ifndef" && new RegExp(`^\\s*#\\s*define\\s+${word}\\s*(1\\s*)?$`).test(nextLine);
      return isIncludeGuard ? { ...result, uncertain: false } : result;
    };
    if (name.startsWith("if")) conditions.begin(unit.site, test);
    else if (conditions.depth === this.current.conditionDepth) fail("there is no matching .if or #if for this");
    else if (name === "endif") conditions.end();
    else conditions.nextBranch(name === "else" ? undefined : test);
  }

  private runPragma(name: string, macro: string): void {
    const source = this.files.get(this.current.path)?.source;
    if (name === "once" && source) this.onceOnly.add(identityOf(source));
    else if (name === "push_macro") this.defines.push(macro);
    else if (name === "pop_macro") this.defines.pop(macro);
  }

  /** Runs `#line`. Messages and debug information keep the real lines, which are the ones that the editor shows. */
  private renumber(operands: string): void {
    const { current } = this;
    const match = /^(\d+)\s*(".*")?/.exec(operands) ?? fail("#line needs a line number");
    current.lineOffset = Number(match[1]) - current.reader.index - 1;
    current.quotedName = match.at(2) ?? current.quotedName;
  }
}
