import type { Position, Range } from "vscode-languageserver-types";
import { detectDialect, needsPreprocessor } from "../assembler/dialect";
import { findDirective } from "../assembler/directives";
import { allForms } from "../assembler/forms";
import { findPreprocessorDirective } from "../assembler/preprocessor";
import type { AssemblerOptions, Source } from "../assembler/sources";
import { type Line, parseLine, splitBareLabel, type Statement } from "../assembler/syntax";
import type { Span, Token } from "../assembler/tokens";

export type NameKind = "label" | "constant" | "variable" | "macro" | "define";

export interface Occurrence extends Span {
  readonly name: string;
  readonly line: number;
  /** What it defines the name as. Without one, it is a use. */
  readonly defines?: NameKind;
}

export interface IndexedLine extends Line {
  /** The name of its `#` directive. */
  readonly directive?: string;
  /** It carries on a comment, or a line that ended in a backslash; or is itself carried on. */
  readonly continued: boolean;
}

const DEFINERS = new Map<string | undefined, NameKind>([
  [".set", "constant"],
  [".equiv", "constant"],
  [".comm", "variable"],
  [".lcomm", "variable"],
  [".macro", "macro"],
]);

export const rangeOf = (line: number, { start, end }: Span): Range => ({
  start: { line, character: start },
  end: { line, character: end },
});

const touches = ({ start, end }: Span, character: number): boolean => start <= character && character <= end;

/** What a file says, read line by line with nothing expanded: so it covers macro bodies and every branch. */
export class FileIndex {
  readonly lines: IndexedLine[] = [];
  readonly occurrences: Occurrence[] = [];
  readonly definitions = new Map<string, Occurrence[]>();
  readonly globals = new Set<string>();

  constructor(
    readonly source: Source,
    options: AssemblerOptions,
  ) {
    const flavour = detectDialect(source, options) === "gnu" ? "gnu" : "vendor";
    const preprocessed = needsPreprocessor(source);
    let inComment = false;
    source.lines.forEach((text, number) => {
      const directive = preprocessed && !inComment ? findPreprocessorDirective(text, source.path) : undefined;
      const line = parseLine(text, directive ? "directive" : flavour, inComment);
      const continued = inComment || text.endsWith("\\") || (source.lines[number - 1] ?? "").endsWith("\\");
      const statements = directive ? [] : line.statements.map((each) => this.labelled(each));
      this.lines.push({ ...line, statements, directive: directive?.name, continued });
      inComment = line.endsInComment;
      if (directive)
        this.noteDirective(
          directive.name,
          line.tokens.filter(({ start }) => start >= directive.end),
          number,
        );
      for (const statement of statements) this.noteStatement(statement, number);
    });
  }

  occurrenceAt({ line, character }: Position): Occurrence | undefined {
    return this.occurrences.find((each) => each.line === line && touches(each, character));
  }

  statementAt({ line, character }: Position): Statement | undefined {
    return this.lines.at(line)?.statements.find((each) => touches(each, character));
  }

  private labelled(statement: Statement): Statement {
    const isKnown = (each: Statement): boolean =>
      allForms().has(each.name) ||
      findDirective(each) !== undefined ||
      this.definitions.has(each.operation?.text ?? "");
    return splitBareLabel(statement, isKnown);
  }

  private note({ text: name, start, end }: Token, line: number, defines?: NameKind): void {
    const occurrence = { name, line, start, end, defines };
    this.occurrences.push(occurrence);
    if (defines && !this.definitions.get(name)?.push(occurrence)) this.definitions.set(name, [occurrence]);
  }

  private noteUses(tokens: readonly Token[], line: number): void {
    tokens.forEach((token, i) => {
      const before = i > 0 && tokens[i - 1].end === token.start ? tokens[i - 1].text : "";
      const isName = token.kind === "name" && token.text !== "." && token.text !== "$" && before !== "@";
      if (isName || (token.kind === "number" && /^\d+[bf$]$/.test(token.text))) this.note(token, line);
    });
  }

  private noteDirective(name: string, tokens: readonly Token[], line: number): void {
    if (/^(include|error|warning|pragma)$/.test(name)) return;
    if (name !== "define" || tokens.length === 0) return this.noteUses(tokens, line);
    this.note(tokens[0], line, "define");
    const close =
      tokens.at(1)?.text === "(" && tokens[1].start === tokens[0].end
        ? tokens.findIndex(({ text }) => text === ")")
        : 0;
    const parameters = tokens.slice(1, close + 1).map(({ text }) => text);
    this.noteUses(
      tokens.slice(close + 1).filter(({ kind, text }) => kind !== "name" || !parameters.includes(text)),
      line,
    );
  }

  private noteStatement(statement: Statement, line: number): void {
    const { labels, operation, tokens, name } = statement;
    for (const label of labels) this.note(label, line, "label");
    const directive = findDirective(statement)?.names[0];
    const defines = tokens.at(0)?.kind === "name" && tokens[0].text !== "." ? DEFINERS.get(directive) : undefined;
    if (defines) this.note(tokens[0], line, defines);
    if (operation?.kind === "name" && !directive && (!allForms().has(name) || this.definitions.has(operation.text)))
      this.note(operation, line);
    if (directive === ".globl" || directive === ".weak" || directive === ".comm")
      for (const each of statement.operands) this.globals.add(each.at(0)?.text ?? "");
    if (!/^\.(macro|section|pushsection|loc|file|machine)$/.test(directive ?? ""))
      this.noteUses(defines ? tokens.slice(1) : tokens, line);
  }
}

const indexes = new WeakMap<Source, { options: AssemblerOptions; index: FileIndex }>();

export function getFileIndex(source: Source, options: AssemblerOptions): FileIndex {
  const known = indexes.get(source);
  if (known?.options === options) return known.index;
  const index = new FileIndex(source, options);
  indexes.set(source, { options, index });
  return index;
}
