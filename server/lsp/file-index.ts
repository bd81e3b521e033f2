import type { Position, Range } from "vscode-languageserver-types";
import { findPreprocessorDirective, surveyDirectives } from "../assembler/cpp/directive-lines";
import { detectDialect } from "../assembler/dialect";
import { findDirective } from "../assembler/directives";
import { allForms } from "../assembler/forms";
import type { AssemblerOptions, Source } from "../assembler/sources";
import { type Line, parseLine, splitBareLabel, type Statement } from "../assembler/syntax";
import type { Span, Token } from "../assembler/tokens";

export type NameKind = "label" | "constant" | "variable" | "macro" | "define";

/** A definition or a use of a name. */
export interface Occurrence extends Span {
  readonly name: string;
  readonly line: number;
  /** For a definition, the kind of name that it defines. Undefined for a use. */
  readonly defines?: NameKind;
  /** Why replacing this text would not rename the symbol correctly, if it would not. */
  readonly renameRefusal?: string;
}

/** What a file's macro calls add to its index: see macro-labels.ts. */
export interface MacroNames {
  readonly occurrences: Occurrence[];
  readonly globals: string[];
  /** For arguments that a macro pastes into other names: the `renameRefusal`, by `line:column`. */
  readonly renameRefusals: Map<string, string>;
}

export interface IndexedLine extends Line {
  /** The name of the line's preprocessor directive, without the `#`. */
  readonly directive?: string;
  /** True if the line starts inside a block comment, or a backslash joins it to the next or the previous line. */
  readonly continued: boolean;
}

const DEFINING_DIRECTIVES = new Map<string | undefined, NameKind>([
  [".set", "constant"],
  [".equiv", "constant"],
  [".eqv", "constant"],
  [".lsym", "constant"],
  [".weakref", "constant"],
  [".comm", "variable"],
  [".common", "variable"],
  [".lcomm", "variable"],
  [".macro", "macro"],
]);

/** The kind of name that a directive such as `.set` defines. That name is the statement's first token. */
export function definedKind(
  statement: Statement,
  directive = findDirective(statement)?.names[0],
): NameKind | undefined {
  const first = statement.tokens.at(0);
  return first?.kind === "name" && first.text !== "." ? DEFINING_DIRECTIVES.get(directive) : undefined;
}

export const rangeOf = (line: number, { start, end }: Span): Range => ({
  start: { line, character: start },
  end: { line, character: end },
});

/** The end counts too, since the cursor can be just after a word. */
const touches = ({ start, end }: Span, character: number): boolean => start <= character && character <= end;

/**
 * The statements and names in one file. Nothing is expanded or evaluated, so the index covers macro bodies and every
 * branch of a conditional.
 */
export class FileIndex {
  readonly lines: IndexedLine[] = [];
  readonly occurrences: Occurrence[] = [];
  readonly definitions = new Map<string, Occurrence[]>();
  /** The names that the file exports, with `.globl`, `.weak` or `.comm`. */
  readonly globals = new Set<string>();
  /** The statements whose operation can only be a macro, with their lines. */
  readonly calls: [Statement, number][] = [];
  /** The parameters of the `#define` that is being indexed, which are not symbols. Undefined outside a `#define`. */
  private defineParameters?: readonly string[];

  constructor(
    readonly source: Source,
    options: AssemblerOptions,
    macroNames?: MacroNames,
  ) {
    const flavour = detectDialect(source, options) === "gnu" ? "gnu" : "vendor";
    const survey = surveyDirectives(source);
    let inComment = false;
    source.lines.forEach((text, number) => {
      const directive = inComment ? undefined : findPreprocessorDirective(text, number, survey);
      const line = parseLine(text, directive ? "directive" : flavour, inComment);
      const continued = inComment || text.endsWith("\\") || (source.lines[number - 1] ?? "").endsWith("\\");
      const statements = directive ? [] : line.statements.map((each) => this.recogniseBareLabel(each));
      this.lines.push({ ...line, statements, directive: directive?.name, continued });
      inComment = line.endsInComment;
      if (directive)
        this.indexPreprocessorDirective(
          directive.name,
          line.tokens.filter(({ start }) => start >= directive.end),
          number,
        );
      for (const statement of statements) this.indexStatement(statement, number);
      if (!text.endsWith("\\")) this.defineParameters = undefined;
    });
    if (macroNames) this.addMacroNames(macroNames);
  }

  occurrenceAt({ line, character }: Position): Occurrence | undefined {
    const here = this.occurrences.filter((each) => each.line === line && touches(each, character));
    // An argument that a macro pastes into a label stands for that label.
    return here.find(({ defines, start }) => defines && start === here[0].start) ?? here.at(0);
  }

  statementAt({ line, character }: Position): Statement | undefined {
    return this.lines.at(line)?.statements.find((each) => touches(each, character));
  }

  private recogniseBareLabel(statement: Statement): Statement {
    const isOperation = (each: Statement): boolean =>
      allForms().has(each.name) ||
      findDirective(each) !== undefined ||
      this.definitions.has(each.operation?.text ?? "");
    return splitBareLabel(statement, isOperation);
  }

  private addMacroNames({ occurrences, globals, renameRefusals }: MacroNames): void {
    const keyOf = ({ line, start, name }: Occurrence): string => `${line}:${start}:${name}`;
    // A definition takes the place of the use that its text was indexed as.
    const byKey = new Map([...this.occurrences.splice(0), ...occurrences].map((each) => [keyOf(each), each]));
    this.definitions.clear();
    for (const each of [...byKey.values()].sort((a, b) => a.line - b.line || a.start - b.start))
      this.add({ renameRefusal: renameRefusals.get(`${each.line}:${each.start}`), ...each });
    for (const name of globals) this.globals.add(name);
  }

  private addOccurrence({ kind, text: name, start, end }: Token, line: number, defines?: NameKind): void {
    if (kind !== "parameter" && !this.defineParameters?.includes(name)) this.add({ name, line, start, end, defines });
  }

  private add(occurrence: Occurrence): void {
    const { name, defines } = occurrence;
    this.occurrences.push(occurrence);
    if (!defines) return;
    const earlier = this.definitions.get(name);
    if (earlier) earlier.push(occurrence);
    else this.definitions.set(name, [occurrence]);
  }

  private indexUses(tokens: readonly Token[], line: number): void {
    tokens.forEach((token, i) => {
      // The `ha` of `x@ha` is a modifier, and not a name.
      const before = i > 0 && tokens[i - 1].end === token.start ? tokens[i - 1].text : "";
      const isName = token.kind === "name" && token.text !== "." && token.text !== "$" && before !== "@";
      if (isName || (token.kind === "number" && /^\d+[bf$]$/.test(token.text))) this.addOccurrence(token, line);
    });
  }

  private indexPreprocessorDirective(name: string, tokens: readonly Token[], line: number): void {
    if (/^(include|error|warning|pragma)$/.test(name)) return;
    if (name !== "define" || tokens.length === 0) return this.indexUses(tokens, line);
    this.addOccurrence(tokens[0], line, "define");
    const parameterListEnd =
      tokens.at(1)?.text === "(" && tokens[1].start === tokens[0].end
        ? tokens.findIndex(({ text }) => text === ")")
        : 0;
    this.defineParameters = tokens.slice(1, parameterListEnd + 1).map(({ text }) => text);
    this.indexUses(tokens.slice(parameterListEnd + 1), line);
  }

  private indexStatement(statement: Statement, line: number): void {
    const { labels, operation, tokens, name } = statement;
    for (const label of labels) this.addOccurrence(label, line, "label");
    const directive = findDirective(statement)?.names[0];
    const defines = directive ? definedKind(statement, directive) : undefined;
    if (defines) this.addOccurrence(tokens[0], line, defines);
    // An operation that is neither a directive nor a mnemonic is a use of a macro.
    if (operation?.kind === "name" && !directive && (!allForms().has(name) || this.definitions.has(operation.text))) {
      this.addOccurrence(operation, line);
      if (!this.defineParameters) this.calls.push([statement, line]);
    }
    if (directive === ".globl" || directive === ".weak" || directive === ".comm")
      // The name in `SYM(name)` is the last of its operand.
      for (const each of statement.operands) this.globals.add(each.findLast(({ kind }) => kind === "name")?.text ?? "");
    // The operands of these directives are not symbols.
    if (!/^\.(macro|section|pushsection|loc|file|machine)$/.test(directive ?? ""))
      this.indexUses(defines ? tokens.slice(1) : tokens, line);
  }
}

const indexCache = new WeakMap<Source, { options: AssemblerOptions; index: FileIndex }>();

/** Returns a source's index, which is cached until the source or the options change. */
export function getFileIndex(source: Source, options: AssemblerOptions): FileIndex {
  const cached = indexCache.get(source);
  if (cached?.options === options) return cached.index;
  const index = new FileIndex(source, options);
  indexCache.set(source, { options, index });
  return index;
}
