import { hex } from "../emulator/bits";
import type { CauseKind, Report } from "../emulator/causes";
import type { Symbols } from "./program/symbols";

const MOST_WARNINGS = 100;

export function reportText({ message, pc }: Pick<Report, "message" | "pc">, symbols: Symbols): string {
  const label = symbols.describe(pc);
  return `${message} (pc ${hex(pc)}${label ? `, ${label}` : ""})`;
}

/** These say the same wherever they arise. */
const SAME_EVERYWHERE: readonly CauseKind[] = ["not-modelled", "bad-configuration"];

/** Passes on each warning once, so that a loop cannot flood the user. */
export class WarningFilter {
  private readonly seen = new Set<string>();

  constructor(
    private readonly symbols: Symbols,
    private readonly print: (text: string) => void,
  ) {}

  accept(report: Report): void {
    const { kind, message, pc } = report;
    const key = kind === "fp-assist" ? kind : SAME_EVERYWHERE.includes(kind) ? message : `${kind} ${pc}`;
    if (this.seen.has(key) || this.seen.size > MOST_WARNINGS) return;
    this.seen.add(key);
    this.print(
      this.seen.size > MOST_WARNINGS
        ? `more than ${MOST_WARNINGS} warnings; the rest are not shown`
        : reportText(report, this.symbols),
    );
  }
}
