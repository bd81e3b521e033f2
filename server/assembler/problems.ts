import type { Statement } from "./syntax";
import type { Span } from "./tokens";

/** Lines count from 0. */
export interface SourceLine {
  readonly file: string;
  readonly line: number;
}

/** A statement as it is met, with where it came from. */
export interface StatementSite extends SourceLine {
  readonly statement: Statement;
  /** The statement's columns are those of the file: no macro has rewritten it. */
  readonly hasExactColumns: boolean;
  /** For one that a macro gave: the macro, and the line of its body. The step's own place is the outermost call. */
  readonly macro?: SourceLine & { readonly name: string };
  /** It hangs on something that the build may define otherwise. */
  readonly uncertain: boolean;
}

/** Holds the statement being processed. `AssemblyUnit` is one; its collaborators need no more of it than this. */
export interface SiteHolder {
  site: StatementSite;
}

/** New text for a span of the problem's line. */
export interface QuickFix extends Span {
  readonly title: string;
  readonly text: string;
}

export interface Problem extends SourceLine {
  readonly severity: "error" | "warning" | "note";
  readonly message: string;
  /** Without one, the whole line. */
  readonly span?: Span;
  readonly fix?: QuickFix;
}

export type ProblemDetails = Pick<Problem, "message" | "span" | "fix">;

/** Ends the present statement. It is no `Error`, because a file can have thousands and a stack is slow to collect. */
export class AssemblyError {
  constructor(
    readonly message: string,
    readonly span?: Span,
    readonly fix?: QuickFix,
    /** It ends the whole assembly. */
    readonly fatal = false,
  ) {}
}

export function fail(message: string, span?: Span, fix?: QuickFix): never {
  // eslint-disable-next-line @typescript-eslint/only-throw-error
  throw new AssemblyError(message, span, fix);
}

/** For a source that would never end, or never fit. */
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
  const within = macro
    ? ` (in the macro ${macro.name}, line ${macro.line + 1}${macro.file === file ? "" : ` of ${macro.file}`})`
    : "";
  const own = { start: statement.start, end: statement.end };
  return { file, line, severity, message: message + within, ...(hasExactColumns && { span: span ?? own, fix }) };
}

export function formatProblem({ file, line, span, severity, message }: Problem): string {
  return `${file}:${line + 1}:${span ? `${span.start + 1}:` : ""} ${severity}: ${message}`;
}
