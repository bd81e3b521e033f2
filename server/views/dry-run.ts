// Answers "what if" questions by trying them on a scratch copy of the machine. The answers thus come from the real bus
// model, and the run being debugged is not disturbed.
import type { AccessKind } from "../../emulator/core/access";
import { Machine } from "../../emulator/machine";
import { hex } from "../../emulator/util/format";
import type { Target } from "../launch/target";
import { buildMemoryMap, type MemoryMap } from "./memory-map";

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
  readonly warnings: string[];
}

/** Each machine's copy is reused, to avoid allocating a whole board's memory for each question. */
const scratchByMachine = new WeakMap<Machine, Scratch>();

/** Returns the machine's scratch copy, in the state that the machine has now. */
function synchroniseScratch(machine: Machine): Scratch {
  let scratch = scratchByMachine.get(machine);
  if (!scratch) {
    const warnings: string[] = [];
    scratch = { copy: new Machine(machine.board, { onWarning: ({ message }) => warnings.push(message) }), warnings };
    scratchByMachine.set(machine, scratch);
  }
  scratch.copy.restore({ bytes: machine.state.bytes });
  scratch.warnings.length = 0;
  return scratch;
}

function probeAccess(machine: Machine, address: number, kind: AccessKind, user: boolean): ProbeResult {
  const { copy, warnings } = synchroniseScratch(machine);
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
  return { kind, user, succeeds: warnings.length === 0, text: [outcome, ...warnings].join("; ") };
}

/** Tries a load, a store and a fetch of the word that contains an address, each in supervisor and in user mode. */
export function probeAddress({ machine }: Target, address: number): ProbeResult[] {
  const wordAddress = (address & ~3) >>> 0;
  return (["load", "store", "fetch"] as const).flatMap((kind) =>
    [false, true].map((user) => probeAccess(machine, wordAddress, kind, user)),
  );
}

/** Returns the memory map as it would be after some register writes. */
export function previewMemoryMap(target: Target, writes: RegisterWrites): MemoryMap {
  const { copy } = synchroniseScratch(target.machine);
  for (const [name, value] of Object.entries(writes)) copy.edit(name, value);
  return buildMemoryMap({ ...target, machine: copy });
}
