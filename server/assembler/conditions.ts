import { fail, type StatementSite } from "./problems";

/** One open `.if`, up to its `.endif`. */
interface Condition {
  readonly opening: StatementSite;
  /** The current branch is being assembled. */
  active: boolean;
  /** No later branch can be active: one was taken already, or the whole block is inside a skipped branch. */
  done: boolean;
  uncertain: boolean;
  hasElse: boolean;
}

/** The outcome of a test. It is `uncertain` if it depends on a name that the real build may define differently. */
export interface ConditionResult {
  readonly isTrue: boolean;
  readonly uncertain?: boolean;
}

/** Nested conditional blocks. The expander has a stack for `.if`, and the preprocessor another for `#if`. */
export class ConditionStack {
  private readonly open: Condition[] = [];

  get depth(): number {
    return this.open.length;
  }

  /** Whether statements are being assembled, rather than skipped. */
  get active(): boolean {
    return this.open.at(-1)?.active ?? true;
  }

  get uncertain(): boolean {
    return this.open.at(-1)?.uncertain ?? false;
  }

  /** Opens a block. `test` is not called inside a skipped branch, where its operands may be invalid. */
  begin(opening: StatementSite, test: () => ConditionResult): void {
    const { active, uncertain } = this;
    this.open.push({ opening, active: false, done: !active, uncertain, hasElse: false });
    this.nextBranch(test);
  }

  /** Starts an `.elseif` branch; or, without `test`, the `.else` branch. */
  nextBranch(test?: () => ConditionResult): void {
    const condition = this.open.at(-1) ?? fail("there is no matching .if or #if for this");
    if (condition.hasElse) fail("this conditional block already has an else branch");
    condition.hasElse = !test;
    condition.active = false;
    if (condition.done) return;
    // Set first, so that if `test` throws, every branch is skipped.
    condition.done = true;
    const { isTrue, uncertain = false } = test?.() ?? { isTrue: true };
    condition.active = condition.done = isTrue;
    condition.uncertain ||= uncertain;
  }

  end(): void {
    if (!this.open.pop()) fail("there is no matching .if or #if for this");
  }

  /** Closes the blocks nested deeper than `depth`, and returns the statements that opened them. */
  unwind(depth: number): StatementSite[] {
    return this.open.splice(depth).map(({ opening }) => opening);
  }
}
