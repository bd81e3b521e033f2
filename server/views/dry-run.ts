// Answers "what if" questions by trying them on a scratch copy of the machine. The answers thus come from the real bus
// model, and the run being debugged is not disturbed.
import type { AccessKind } from "../../emulator/core/access";
import type { Report } from "../../emulator/core/causes";
import { Machine } from "../../emulator/machine";
import { hex } from "../../emulator/util/format";
import type { Target } from "../launch/target";

/** What one kind of access to an address would do. */
export interface ProbeResult {
  readonly kind: AccessKind;
  /** True for user mode, and false for supervisor mode. */
  readonly user: boolean;
  /** False if the access fails or causes a warning. */
  readonly succeeds: boolean;
  readonly text: string;
}

/** Values to write, by register name. */
export type RegisterWrites = Readonly<Record<string, number>>;

interface Scratch {
  readonly copy: Machine;
  /** The warnings that `copy` has given since it was last synchronised. */
  readonly warnings: Report[];
}

/** How far `lookAhead` has run at each of its pauses, in cycles. */
const LOOK_AHEAD_CYCLES = [2 ** 9, 2 ** 12, 2 ** 15, 2 ** 18];

/** Each machine's copy is reused, to avoid allocating a whole board's memory for each question. */
const scratchByMachine = new WeakMap<Machine, Scratch>();

/** Returns the machine's scratch copy, in the state that the machine has now. */
function synchroniseScratch(machine: Machine): Scratch {
  let scratch = scratchByMachine.get(machine);
  if (!scratch) {
    const warnings: Report[] = [];
    const onWarning = (report: Report): void => void warnings.push(report);
    // The copy's runs are too short to repay compiling, and its semihosted output is discarded.
    scratch = { copy: new Machine(machine.board, { onWarning, engine: "interpreter", semihosting: true }), warnings };
    scratchByMachine.set(machine, scratch);
  }
  scratch.copy.restore({ bytes: machine.state.bytes });
  scratch.warnings.length = 0;
  return scratch;
}

function probeAccess(machine: Machine, address: number, kind: AccessKind, user: boolean): ProbeResult {
  const { copy, warnings } = synchroniseScratch(machine);
  copy.debug.decoder.external.accessTimes.forgetWarnings();
  const startCycle = copy.time.cycles;
  // A store writes back the word that is already there.
  const result = copy.debug.transfer({ kind, address, size: 4, user, value: copy.space.peekWord(address) ?? 0 });
  const clocks = copy.time.cycles - startCycle;
  const cost = `${clocks} clock${clocks === 1 ? "" : "s"}`;
  if (typeof result !== "number") {
    const text = result.kind === "bus-error" ? `${result.message} (${cost})` : result.message;
    return { kind, user, succeeds: false, text };
  }
  const isCached = kind === "fetch" && machine.debug.isCached(address);
  const cacheNote = isCached ? ", but the cache holds this word, so a fetch now skips the bus" : "";
  const outcome = `${kind === "store" ? "done" : hex(result)} in ${cost}${cacheNote}`;
  const text = [outcome, ...warnings.map(({ message }) => message)].join("; ");
  return { kind, user, succeeds: warnings.length === 0, text };
}

/** Tries a load, a store and a fetch of the word that contains an address, each in supervisor and in user mode. */
export function probeAddress({ machine }: Target, address: number): ProbeResult[] {
  const wordAddress = (address & ~3) >>> 0;
  return (["load", "store", "fetch"] as const).flatMap((kind) =>
    [false, true].map((user) => probeAccess(machine, wordAddress, kind, user)),
  );
}

/** Returns a copy of the machine as it would be after some register writes. The next dry run overwrites the copy. */
export function copyWithWrites(machine: Machine, writes: RegisterWrites): Machine {
  const { copy } = synchroniseScratch(machine);
  for (const [name, value] of Object.entries(writes)) copy.edit(name, value);
  return copy;
}

/** Runs a copy of the machine a little way on, and yields it at a few ever later moments. Ends at a reset. */
export function* lookAhead(machine: Machine): Generator<Machine> {
  if (machine.halted) return;
  const { copy, warnings } = synchroniseScratch(machine);
  for (const cycles of LOOK_AHEAD_CYCLES) {
    copy.run(machine.time.cycles + cycles);
    if (warnings.some(({ kind }) => kind === "reset")) return;
    yield copy;
  }
}
