import { locate, REGISTERS } from "../../emulator/spec/registers";
import type { Target } from "../launch/target";
import type { SourceLine } from "../program/line-table";
import { boardRows } from "./board";
import { cacheRows } from "./cache";
import { type Answer, previewMap, probe, type RegisterWrites } from "./dry-run";
import { interruptRows } from "./interrupts";
import { meaningsOf } from "./register-meanings";
import { mapRows, type MemoryMap, memoryMap } from "./memory-map";
import type { Row } from "./row";

export type TreeName = "map" | "board" | "interrupts" | "cache";

/** What the views ask. None of these changes a run. */
export interface ViewRequests {
  /** Every register of the table, by name. */
  "mpc509/registers": () => { values: Record<string, number>; meanings: Record<string, string | undefined> };
  "mpc509/lastWriter": (args: { name: string }) => { address?: number; source?: SourceLine };
  "mpc509/tree": (args: { name: TreeName }) => { rows: Row[] };
  /** As it is, or as it would be after some writes. */
  "mpc509/map": (args: { writes?: RegisterWrites }) => MemoryMap;
  "mpc509/probe": (args: { address: number }) => { answers: Answer[] };
  "mpc509/status": () => { seconds: number; cycles: number; instructions: number; hertz: number; standstill?: string };
}

export function viewHandlers(target: () => Target): ViewRequests {
  const trees: Record<TreeName, () => Row[]> = {
    map: () => mapRows(memoryMap(target())),
    board: () => boardRows(target().machine),
    interrupts: () => interruptRows(target().machine),
    cache: () => cacheRows(target()),
  };
  return {
    "mpc509/registers": () => ({
      values: Object.fromEntries(REGISTERS.map((each) => [each.name, target().machine.registers.peek(each) >>> 0])),
      meanings: meaningsOf(target()),
    }),
    "mpc509/lastWriter": ({ name }) => {
      const address = target().machine.registers.writer(locate(name).register);
      return { address, source: address === undefined ? undefined : target().info.lines.at(address) };
    },
    "mpc509/tree": ({ name }) => ({ rows: trees[name]() }),
    "mpc509/map": ({ writes }) => (writes ? previewMap(target(), writes) : memoryMap(target())),
    "mpc509/probe": ({ address }) => ({ answers: probe(target(), address) }),
    "mpc509/status": () => {
      const { time, debug, stallReason } = target().machine;
      return {
        seconds: time.seconds,
        cycles: time.cycles,
        instructions: debug.instructions,
        hertz: time.hertz,
        standstill: stallReason,
      };
    },
  };
}
