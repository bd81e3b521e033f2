import type { Report } from "../../emulator/core/causes";
import { hex } from "../../emulator/util/format";
import type { Symbols } from "../program/symbols";

const MAX_WARNINGS = 100;

/** Gives "MESSAGE (pc 0xFFF00120, main+0x1c)". */
export function formatReport({ message, pc }: Pick<Report, "message" | "pc">, symbols: Symbols): string {
  const label = symbols.describe(pc);
  return `${message} (pc ${hex(pc)}${label ? `, ${label}` : ""})`;
}

/** Warnings with the same key count as repeats. By default, that is those of one kind from one instruction. */
function deduplicationKey({ kind, message, pc }: Report): string {
  if (kind === "fp-assist") return kind;
  if (kind === "bad-configuration") return message;
  if (kind === "reset") return message.split(":", 1)[0];
  // Once for each 16-byte cache line.
  if (kind === "stale-cache") return `${kind} ${pc >>> 4}`;
  // One instruction can break two of the manual's rules. The message, without its varying numbers, tells them apart.
  if (kind === "caution") return `${message.replace(/\b\d\w*/g, "")} ${pc}`;
  return `${kind} ${pc}`;
}

/** Prints each of the chip's warnings only once, so that a loop cannot flood the user. */
export class WarningFilter {
  /** The cycle at which each warning first arose, by its key. */
  private readonly firstCycles = new Map<string, number>();

  constructor(
    private readonly symbols: Symbols,
    private readonly print: (text: string) => void,
  ) {}

  /**
   * Prints a warning unless it is a repeat. Returns true for a warning's first occurrence, and also when reverse
   * debugging replays that same occurrence.
   */
  accept(report: Report, cycles: number): boolean {
    const key = deduplicationKey(report);
    if (this.firstCycles.has(key) || this.firstCycles.size > MAX_WARNINGS) return this.firstCycles.get(key) === cycles;
    this.firstCycles.set(key, cycles);
    this.print(
      this.firstCycles.size > MAX_WARNINGS
        ? `more than ${MAX_WARNINGS} warnings; the rest are not shown`
        : formatReport(report, this.symbols),
    );
    return true;
  }
}
