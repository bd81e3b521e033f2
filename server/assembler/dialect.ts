// Chooses a source's dialect by weighing the clues that dialect-evidence.ts collects.

import { type Clue, collectEvidence, type Evidence, STRONG, type Vendor } from "./dialect-evidence";
import type { AssemblerOptions, Dialect, Source } from "./sources";

export interface DialectVerdict {
  readonly dialect: Dialect;
  /** The other dialects that the evidence does not rule out. */
  readonly rivals: readonly Dialect[];
  /** A line that speaks for the dialect, if there is one. */
  readonly clue?: Clue;
}

/** One side's evidence settles the question once it outweighs the other's by this factor. */
const DECISIVE_RATIO = 3;
const outweighs = (winner: number, loser: number): boolean => winner >= DECISIVE_RATIO * loser + STRONG;

/** Chooses among the vendors: by their own syntax, then by the includer, then by the name that a comment gives. */
function chooseVendor({ clues, mentioned }: Readonly<Evidence>, inherited: Dialect): DialectVerdict {
  if (clues.asl || inherited === "asl") return { dialect: "asl", rivals: [], clue: clues.asl };
  const both: Vendor[] = ["diab", "codewarrior"];
  const bySyntax = both.filter((vendor) => clues[vendor]);
  if (bySyntax.length === 1) return { dialect: bySyntax[0], rivals: [], clue: clues[bySyntax[0]] };
  const dialect = inherited === "gnu" ? (both.find((vendor) => mentioned.has(vendor)) ?? "diab") : inherited;
  return { dialect, rivals: both.filter((vendor) => vendor !== dialect), clue: clues.vendor };
}

/** Detects a source's dialect. `inherited` is that of the file that includes it, which counts as one more clue. */
export function weighDialect(source: Source, inherited: Dialect = "gnu"): DialectVerdict {
  const evidence = collectEvidence(source);
  const { statementWeight, gnuForms, clues, mentioned } = evidence;
  const vendorWeight = evidence.vendorWeight + (inherited === "gnu" ? 0 : STRONG);
  const gnuWeight = statementWeight + gnuForms.size;
  if (vendorWeight === 0) {
    const isSuspect = gnuWeight === 0 && (evidence.hasVendorHabit || mentioned.size > 0);
    return { dialect: "gnu", rivals: isSuspect ? ["codewarrior", "diab"] : [], clue: clues.gnu };
  }
  const vendor = chooseVendor(evidence, inherited);
  // GNU wins only if statements are at stake. It wins a tie, since it refuses a comment, where a vendor drops code.
  if (statementWeight > 0 && gnuWeight >= vendorWeight && !clues.asl) {
    const rivals = outweighs(gnuWeight, vendorWeight) ? [] : [vendor.dialect, ...vendor.rivals];
    return { dialect: "gnu", rivals, clue: clues.gnu };
  }
  return outweighs(vendorWeight, gnuWeight) ? vendor : { ...vendor, rivals: [...vendor.rivals, "gnu"] };
}

/** The dialect that the options set, or else the one that is detected. */
export function detectDialect(source: Source, { dialect = "auto" }: AssemblerOptions, inherited?: Dialect): Dialect {
  return dialect === "auto" ? weighDialect(source, inherited).dialect : dialect;
}
