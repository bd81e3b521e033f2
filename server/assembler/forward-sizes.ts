import type { StatementSite } from "./problems";
import type { Term } from "./terms";

interface AssumedSize {
  readonly site: StatementSite;
  readonly term: Term;
  readonly value: bigint;
}

/**
 * The sizes in one pass that depend on a later symbol, as in `.space end - start`. A fixup cannot supply such a value,
 * because the value moves everything after it. So the pass assumes what the previous pass found, or at first zero, and
 * `assembleUnit` repeats the pass until every assumption proves right. Sizes are matched between passes by their order.
 */
export class ForwardSizes {
  readonly assumed: AssumedSize[] = [];

  constructor(private readonly previousSizes: readonly bigint[]) {}

  get isFirstPass(): boolean {
    return this.previousSizes.length === 0;
  }

  /** Records `term` to be checked at the end of the pass, and returns the value to use meanwhile. */
  assume(site: StatementSite, term: Term): bigint {
    const value = this.previousSizes.at(this.assumed.length) ?? 0n;
    this.assumed.push({ site, term, value });
    return value;
  }
}
