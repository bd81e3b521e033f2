import type { Statement } from "./syntax";
import type { Span } from "./tokens";

/** A line of a source file. `line` counts from 0. */
export interface SourceLine {
  readonly file: string;
  readonly line: number;
}

/** A statement and where it came from. For the output of a macro, the line is that of the outermost call. */
export interface StatementSite extends SourceLine {
  readonly statement: Statement;
  /** True if the statement's columns match the file's: no macro or line continuation has rewritten its text. */
  readonly hasExactColumns: boolean;
  /** For the output of a macro: the macro's name, and the line of its body that gave the statement. */
  readonly macro?: SourceLine & { readonly name: string };
  /** True if the statement depends on something that the real build may define differently: see `Uncertainty`. */
  readonly uncertain: boolean;
}

/** Holds the statement being processed. `AssemblyUnit` is one; its collaborators need no more of it than this. */
export interface SiteHolder {
  site: StatementSite;
}

/** An edit that the editor offers for a problem: `text` replaces this span of the problem's line. */
export interface QuickFix extends Span {
  readonly title: string;
  readonly text: string;
}

export interface Problem extends SourceLine {
  readonly severity: "error" | "warning" | "note";
  readonly message: string;
  /** The columns to underline. Undefined means the whole line. */
  readonly span?: Span;
  readonly fix?: QuickFix;
}

export type ProblemDetails = Pick<Problem, "message" | "span" | "fix">;

/**
 * Thrown to abandon the current statement, and caught by `AssemblyUnit.attempt`. It does not extend `Error`, because a
 * file can have thousands of errors and capturing a stack trace is slow.
 */
export class AssemblyError {
  constructor(
    readonly message: string,
    readonly span?: Span,
    readonly fix?: QuickFix,
    /** True if assembly cannot go on with the next statement. */
    readonly fatal = false,
  ) {}
}

/** Abandons the current statement with an error. */
export function fail(message: string, span?: Span, fix?: QuickFix): never {
  // eslint-disable-next-line @typescript-eslint/only-throw-error
  throw new AssemblyError(message, span, fix);
}

/** Abandons the whole source with an error. Used when a limit on size, time or nesting is exceeded. */
export function abort(message: string, span?: Span): never {
  // eslint-disable-next-line @typescript-eslint/only-throw-error
  throw new AssemblyError(message, span, undefined, true);
}

export function createProblem(
  site: StatementSite,
  severity: Problem["severity"],
  { message, span, fix }: ProblemDetails,
): Problem {
  const { file, line, hasExactColumns, macro, statement } = site;
  const macroNote = macro
    ? ` (in the macro ${macro.name}, line ${macro.line + 1}${macro.file === file ? "" : ` of ${macro.file}`})`
    : "";
  const statementSpan = { start: statement.start, end: statement.end };
  return {
    file,
    line,
    severity,
    message: message + macroNote,
    ...(hasExactColumns && { span: span ?? statementSpan, fix }),
  };
}

/** Formats a problem as GCC does: `file:line:column: severity: message`. */
export function formatProblem({ file, line, span, severity, message }: Problem): string {
  return `${file}:${line + 1}:${span ? `${span.start + 1}:` : ""} ${severity}: ${message}`;
}
