import {
  createProblem,
  type Problem,
  type ProblemDetails,
  type QuickFix,
  type SiteHolder,
  type StatementSite,
} from "./problems";
import type { Span } from "./tokens";
import type { Uncertainty } from "./uncertainty";

const MAX_PROBLEMS = 200;

/** Collects one unit's errors, warnings and notes. */
export class Diagnostics {
  readonly problems: Problem[] = [];
  /** The statements whose hidden errors had a quick fix. The editor looks among them for plain typos. */
  readonly hiddenSites: StatementSite[] = [];

  constructor(
    private readonly current: Readonly<SiteHolder>,
    private readonly uncertainty: Uncertainty,
  ) {}

  get isFull(): boolean {
    return this.problems.length >= MAX_PROBLEMS;
  }

  /** Records a problem with the current statement, once for each line and message. */
  report(severity: Problem["severity"], details: ProblemDetails): void {
    if (severity !== "note" && this.uncertainty.hidesProblems()) {
      // The real build may accept the statement, and emit bytes that this pass has not.
      this.uncertainty.markSectionSize();
      if (details.fix && this.hiddenSites.length < MAX_PROBLEMS) this.hiddenSites.push(this.current.site);
      return;
    }
    const problem = createProblem(this.current.site, severity, details);
    const isDuplicate = ({ file, line, message }: Problem): boolean =>
      file === problem.file && line === problem.line && message === problem.message;
    if (!this.isFull && !this.problems.some(isDuplicate)) this.problems.push(problem);
  }

  warn(message: string, span?: Span, fix?: QuickFix): void {
    this.report("warning", { message, span, fix });
  }
}
