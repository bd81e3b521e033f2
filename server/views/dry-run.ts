import type { AccessKind } from "../../emulator/core/access";
import { Machine } from "../../emulator/machine";
import { hex } from "../../emulator/util/format";
import type { Target } from "../launch/target";
import { type MemoryMap, memoryMap } from "./memory-map";

// These try things on a copy of the chip, so the answer is the bus's own and the run is not touched.

export interface Answer {
  readonly kind: AccessKind;
  readonly user: boolean;
  readonly succeeds: boolean;
  readonly text: string;
}

export type RegisterWrites = Readonly<Record<string, number>>;

const copies = new WeakMap<Machine, { copy: Machine; warnings: string[] }>();

function copyOf(machine: Machine): { copy: Machine; warnings: string[] } {
  const warnings: string[] = [];
  const known = copies.get(machine) ?? {
    copy: new Machine(machine.board, { onWarning: ({ message }) => void warnings.push(message) }),
    warnings,
  };
  copies.set(machine, known);
  known.copy.restore({ bytes: machine.state.bytes });
  known.warnings.length = 0;
  return known;
}

/** What a word's load, store and fetch would do, in each mode. */
export function probe({ machine }: Target, given: number): Answer[] {
  const address = (given & ~3) >>> 0;
  return (["load", "store", "fetch"] as const).flatMap((kind) =>
    [false, true].map((user) => {
      const { copy, warnings } = copyOf(machine);
      const before = copy.time.cycles;
      const result = copy.debug.transfer({ kind, address, size: 4, user, value: copy.space.peekWord(address) ?? 0 });
      const clocks = copy.time.cycles - before;
      const cost = `${clocks} clock${clocks === 1 ? "" : "s"}`;
      if (typeof result !== "number")
        return {
          kind,
          user,
          succeeds: false,
          text: result.kind === "bus-error" ? `${result.message} (${cost})` : result.message,
        };
      const isCached = kind === "fetch" && machine.debug.isCached(address);
      const outcome = `${kind === "store" ? "done" : hex(result)} in ${cost}${isCached ? ", or none from the cache, which holds it" : ""}`;
      return { kind, user, succeeds: warnings.length === 0, text: [outcome, ...warnings].join("; ") };
    }),
  );
}

/** The map as it would be after some writes. */
export function previewMap(target: Target, writes: RegisterWrites): MemoryMap {
  const { copy } = copyOf(target.machine);
  for (const [name, value] of Object.entries(writes)) copy.edit(name, value);
  return memoryMap({ ...target, machine: copy });
}
