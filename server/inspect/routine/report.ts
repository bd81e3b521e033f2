// What a call of a routine did, as plain data and as text.
import { hex } from "../../../emulator/util/format";

/** The most entries that the text lists of each kind, and the most bytes that it shows of each. */
const MAX_LINES = 40;
const MAX_BYTES = 16;

interface Place {
  readonly address: number;
  readonly size: number;
  /** Such as `table+0x8`. */
  readonly name?: string;
}

interface Reader {
  /** The instruction that made the first read. */
  readonly pc: number;
  readonly location?: string;
}

/** `mpc509 call --json` prints this. */
export interface CallReport {
  readonly version: 1;
  readonly routine: string;
  readonly address: number;
  /** Unless it is "returned", `message` says what happened, and the registers are as the routine left them. */
  readonly stop: "returned" | "limit" | "fault" | "exit";
  readonly message?: string;
  readonly exitCode?: number;
  /** The result as the debugger shows it, if the routine has a prototype and returns something. */
  readonly result?: string;
  readonly r3: number;
  readonly r4: number;
  /** JSON has no numbers for "NaN", "Infinity", "-Infinity" and "-0", so those are strings. */
  readonly f1: number | string;
  readonly cycles: number;
  /** What `cycles` assumes. */
  readonly timing: string;
  /** The bytes are in hex. There is no `before` if they had never been set. */
  readonly changes: readonly (Place & { readonly before?: string; readonly after: string })[];
  /** The last store to each address that is not RAM. */
  readonly deviceWrites: readonly (Place & { readonly value: number })[];
  readonly unsetReads: readonly (Place & Reader)[];
  readonly unsetRegisters: readonly (Reader & { readonly name: string })[];
  /** Guesses, and the chip's warnings. */
  readonly notes: readonly string[];
  /** What the routine printed. */
  readonly output: string;
}

const formatPlace = ({ address, size, name }: Place): string =>
  `${hex(address)}${name ? ` <${name}>` : ""}, ${size} byte${size === 1 ? "" : "s"}`;
const formatReader = ({ pc, location }: Reader): string => `read at ${hex(pc)}${location ? ` <${location}>` : ""}`;
const formatBytes = (digits: string): string =>
  digits.length > 2 * MAX_BYTES ? `${digits.slice(0, 2 * MAX_BYTES)}...` : digits;

function section<Item>(title: string, items: readonly Item[], format: (item: Item) => string): string[] {
  if (items.length === 0) return [];
  const rest = items.length > MAX_LINES ? [`and ${items.length - MAX_LINES} more`] : [];
  return [`${title}:`, ...[...items.slice(0, MAX_LINES).map(format), ...rest].map((line) => `  ${line}`)];
}

export const formatRegisters = ({ r3, r4, f1 }: Pick<CallReport, "r3" | "r4" | "f1">): string =>
  `r3 = ${hex(r3)} (${r3 | 0}), r4 = ${hex(r4)} (${r4 | 0}), f1 = ${f1}`;

/** The lines on what the routine read that was never set. */
export const formatUnset = ({ unsetRegisters, unsetReads }: CallReport): string[] => [
  ...section("Registers that were never set", unsetRegisters, (read) => `${read.name}, ${formatReader(read)}`),
  ...section("Memory that was never set", unsetReads, (read) => `${formatPlace(read)}, ${formatReader(read)}`),
];

/** All but the routine's output. */
export function formatCallReport(report: CallReport): string {
  const { routine, message, result, changes } = report;
  const lines = [
    message ?? `${routine} returned${result === undefined ? "" : ` ${result}`}`,
    formatRegisters(report),
    `${report.cycles} cycles, assuming ${report.timing}`,
    ...(changes.length === 0 ? ["No memory changed."] : []),
    ...section("Memory that changed", changes, (change) => {
      const before = change.before === undefined ? "unset" : formatBytes(change.before);
      return `${formatPlace(change)}: ${before} -> ${formatBytes(change.after)}`;
    }),
    ...section("Stores outside RAM", report.deviceWrites, (write) => `${formatPlace(write)}: ${hex(write.value)}`),
    ...formatUnset(report),
    ...report.notes.map((note) => `Note: ${note}`),
  ];
  return `${lines.join("\n")}\n`;
}
