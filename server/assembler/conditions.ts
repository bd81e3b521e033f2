import { fail, type StatementSite } from "./problems";

interface Condition {
  readonly opening: StatementSite;
  active: boolean;
  /** A branch has been taken, or none can be. */
  done: boolean;
  uncertain: boolean;
  hasElse: boolean;
}

/** The outcome of a test; uncertain where it hangs on a name that the build may define. */
export interface ConditionResult {
  readonly isTrue: boolean;
  readonly uncertain?: boolean;
}

/** A stack of `.if`s, or of `#if`s. */
export class ConditionStack {
  private readonly open: Condition[] = [];

  get depth(): number {
    return this.open.length;
  }

  get active(): boolean {
    return this.open.at(-1)?.active ?? true;
  }

  get uncertain(): boolean {
    return this.open.at(-1)?.uncertain ?? false;
  }

  begin(opening: StatementSite, test: () => ConditionResult): void {
    const { active, uncertain } = this;
    this.open.push({ opening, active: false, done: !active, uncertain, hasElse: false });
    this.nextBranch(test);
  }

  /** Without a test, the last branch. */
  nextBranch(test?: () => ConditionResult): void {
    const condition = this.open.at(-1) ?? fail("there is no open condition for this");
    if (condition.hasElse) fail("this condition has had its last branch");
    condition.hasElse = !test;
    condition.active = false;
    if (condition.done) return;
    // A test that fails leaves every branch out.
    condition.done = true;
    const { isTrue, uncertain = false } = test?.() ?? { isTrue: true };
    condition.active = condition.done = isTrue;
    condition.uncertain ||= uncertain;
  }

  end(): void {
    if (!this.open.pop()) fail("there is no open condition for this");
  }

  /** Closes all but the first so many, and gives where they began. */
  unwind(depth: number): StatementSite[] {
    return this.open.splice(depth).map(({ opening }) => opening);
  }
}
