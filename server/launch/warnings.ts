import type { Report } from "../../emulator/core/causes";
import { hex } from "../../emulator/util/format";
import type { Symbols } from "../program/symbols";

const MAX_WARNINGS = 100;

export function reportText({ message, pc }: Pick<Report, "message" | "pc">, symbols: Symbols): string {
  const label = symbols.describe(pc);
  return `${message} (pc ${hex(pc)}${label ? `, ${label}` : ""})`;
}

/** Warnings with the same key say the same thing. */
function keyOf({ kind, message, pc }: Report): string {
  if (kind === "fp-assist") return kind;
  if (kind === "bad-configuration") return message;
  if (kind === "reset") return message.split(":", 1)[0];
  if (kind === "stale-cache") return `${kind} ${pc >>> 4}`;
  // One instruction can break two of the manual's rules. Numbers apart, the words tell them from each other.
  return `${kind === "caution" ? message.replace(/\b\d\w*/g, "") : kind} ${pc}`;
}

/** Passes on each warning once, so that a loop cannot flood the user. */
export class WarningFilter {
  /** Each with the cycle count at which it first arose. */
  private readonly seen = new Map<string, number>();

  constructor(
    private readonly symbols: Symbols,
    private readonly print: (text: string) => void,
  ) {}

  /** Says whether this is its first time, or a replay of that. */
  accept(report: Report, cycles: number): boolean {
    const key = keyOf(report);
    if (this.seen.has(key) || this.seen.size > MAX_WARNINGS) return this.seen.get(key) === cycles;
    this.seen.set(key, cycles);
    this.print(
      this.seen.size > MAX_WARNINGS
        ? `more than ${MAX_WARNINGS} warnings; the rest are not shown`
        : reportText(report, this.symbols),
    );
    return true;
  }
}
