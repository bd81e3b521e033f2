// What each view shows, computed from a machine as plain data, with no dependency on VS Code. The debug adapter serves
// these requests for the chip being debugged. With no debug session, the extension calls them on a machine of its own.
//
// Start with `ViewRequests` below. The sidebar's trees are lists of `Row`s (row.ts), made by board.ts, cache.ts,
// interrupts.ts and memory-map-rows.ts. timeline.ts needs a run's history, so server/dap/history.ts serves it.
import type { RegisterDeclaration } from "../../emulator/board/device-registers";
import { REGISTERS, requireRegister } from "../../emulator/spec/registers";
import type { Target } from "../launch/target";
import type { SourceLine } from "../program/line-table";
import { hasTasks } from "../tasks/task-list";
import { boardRows } from "./board";
import { type BoardDrawing, describeBoard, type DrawingOptions } from "./board-drawing";
import { cacheRows } from "./cache";
import { type CpuRegisters, listCpuRegisters } from "./cpu-registers";
import { probeAddress, type ProbeResult, type RegisterWrites } from "./dry-run";
import { interruptRows } from "./interrupts";
import { buildMemoryMap, type MemoryMap, previewMemoryMap } from "./memory-map";
import { memoryMapRows } from "./memory-map-rows";
import { readDeviceRegisters } from "./register-devices";
import { describeRegisters } from "./register-meanings";
import type { Row } from "./row";
import { taskRows } from "./tasks";

/** The sidebar's trees, each with the function that makes its rows. package.json declares each as the view `mpc509.NAME`. */
const TREES = {
  map: (target) => memoryMapRows(buildMemoryMap(target)),
  board: ({ machine }) => boardRows(machine),
  interrupts: ({ machine }) => interruptRows(machine),
  cache: cacheRows,
  tasks: taskRows,
} satisfies Record<string, (target: Target) => Row[]>;

export type TreeName = keyof typeof TREES;
export const TREE_NAMES = Object.keys(TREES) as TreeName[];

/** The requests that the views make. None changes the run. Their names and keys are part of the adapter's protocol. */
export interface ViewRequests {
  /** The value of every register, and what the value means in words, both by name, and the CPU Registers grid. */
  "mpc509/registers": () => {
    values: Record<string, number>;
    meanings: Record<string, string | undefined>;
    cpu: CpuRegisters;
    /** The registers that devices have declared. In `values` and `meanings` they are named as in `adc.STATUS`. */
    deviceRegisters: RegisterDeclaration[];
  };
  /** The instruction that last wrote a register. There is no `address` if firmware has not written the register. */
  "mpc509/lastWriter": (args: { name: string }) => { address?: number; source?: SourceLine };
  "mpc509/tree": (args: { name: TreeName }) => { rows: Row[] };
  /** Whether the firmware has more than one task, so that the Tasks view has rows. */
  "mpc509/hasTasks": () => { hasTasks: boolean };
  /** What the Board page draws. */
  "mpc509/board": (args: DrawingOptions) => BoardDrawing;
  /** The memory map as it is now, or as it would be after `writes`. */
  "mpc509/map": (args: { writes?: RegisterWrites }) => MemoryMap;
  /** What each kind of access to an address would do. */
  "mpc509/probe": (args: { address: number }) => { answers: ProbeResult[] };
  /** For the status bar. `standstill` says why the CPU is stalled, if it is. */
  "mpc509/status": () => { seconds: number; cycles: number; instructions: number; hertz: number; standstill?: string };
}

/** Takes a function, because a restart replaces the target. */
export function createViewHandlers(getTarget: () => Target): ViewRequests {
  return {
    "mpc509/registers": () => {
      const target = getTarget();
      const { registers } = target.machine;
      const values = Object.fromEntries(REGISTERS.map((register) => [register.name, registers.peek(register) >>> 0]));
      const ofDevices = readDeviceRegisters(target.machine);
      return {
        values: { ...values, ...ofDevices.values },
        meanings: { ...describeRegisters(target), ...ofDevices.meanings },
        deviceRegisters: ofDevices.declarations,
        cpu: listCpuRegisters(target),
      };
    },
    "mpc509/lastWriter": ({ name }) => {
      const { machine, info } = getTarget();
      const address = machine.registers.lastWriter(requireRegister(name).register);
      return { address, source: address === undefined ? undefined : info.lines.rowAt(address) };
    },
    "mpc509/tree": ({ name }) => ({ rows: TREES[name](getTarget()) }),
    "mpc509/hasTasks": () => ({ hasTasks: hasTasks(getTarget()) }),
    "mpc509/board": (options) => describeBoard(getTarget().machine, options),
    "mpc509/map": ({ writes }) => (writes ? previewMemoryMap(getTarget(), writes) : buildMemoryMap(getTarget())),
    "mpc509/probe": ({ address }) => ({ answers: probeAddress(getTarget(), address) }),
    "mpc509/status": () => {
      const { time, debug, stallReason } = getTarget().machine;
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
