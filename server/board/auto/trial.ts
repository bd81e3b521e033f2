// Runs firmware on a plan for a limited time, and records what it does to the devices.
import type { Board } from "../../../emulator/board/board";
import type { Report } from "../../../emulator/core/causes";
import { type Image, segmentsContain } from "../../../emulator/core/image";
import { Machine, type Stop } from "../../../emulator/machine";
import { REGISTERS } from "../../../emulator/spec/registers";
import { start } from "../../../emulator/start";
import { boardOf, deviceOf, isIdentified, nameOf, type Plan } from "./plan";
import { Probe } from "./probe";
import { evidenceOfRam, evidenceOfUart } from "./recognise";

/**
 * What each event costs the host, in interpreted instructions. Trials are limited by these counts as well as by
 * cycles, because a cycle's cost varies a thousandfold, and a limit in host time would make the result vary.
 */
export const COST = {
  machine: 150_000,
  imageByte: 1 / 8,
  slice: 200,
  compiledInstruction: 1 / 8,
  tracedInstruction: 4,
  deviceAccess: 30,
  /** The FPU's worst case, when it computes with exact integers. */
  floatingPoint: 100,
  exception: 200,
  warning: 100,
  registerWrite: 40,
  remap: 600,
  reset: 300_000,
};

/** The work that trials may still do, in the units of `COST`. */
export interface Budget {
  left: number;
}

export interface TrialInputs {
  readonly image: Image;
  readonly semihosting?: boolean;
  readonly budget: Budget;
  /** After this many reads of a probe with no write to it, the firmware may be waiting for it. */
  pollingReads: number;
}

/** The registers whose writes make the emulator discard what it has cached. */
const REMAPPING_REGISTERS = /^(CS.*|MEMMAP|SRAMMCR|BMCR|P.PAR|SCCR|ICCST|ICTRL)$/;
const SLICE_CYCLES = 20_000;

const FLOATING_POINT_OPCODES = [59, 63];

/** Nothing counts floating-point instructions, so the code around the PC stands for a whole slice. */
function isInFloatingPointCode(machine: Machine): boolean {
  const near = [-4, 0, 4].map((distance) => machine.space.peekWord((machine.cpu.pc + distance) >>> 0) ?? 0);
  // Erased ROM has one of these opcodes too.
  return near.some((word) => word !== -1 && FLOATING_POINT_OPCODES.includes(word >>> 26));
}

/** A machine with the image loaded, whose work is charged to a budget. */
export class MeteredRun {
  readonly machine: Machine;
  /** How many bytes each UART has sent, by name. */
  readonly sent = new Map<string, number>();
  /** The names of the ROMs that firmware has written to. */
  readonly writtenRoms = new Set<string>();
  /** The first access that failed on the bus. */
  busError?: Report;
  /** The first reset after power-on. */
  reset?: Report;
  setsChipSelects = false;
  private readonly budget: Budget;

  constructor(board: Board, mode: Plan["start"], { image, semihosting, budget }: TrialInputs) {
    this.budget = budget;
    const transmit = (uart: string): boolean => {
      budget.left -= COST.warning;
      this.sent.set(uart, (this.sent.get(uart) ?? 0) + 1);
      return true;
    };
    const machine = (this.machine = new Machine(board, {
      // The costs depend on the engine, so the user's choice of one must not reach a trial.
      engine: "jit",
      semihosting,
      host: { write: () => undefined, read: () => new Uint8Array(), transmit },
      onWarning: (report) => this.note(report, COST.warning),
    }));
    start(machine, image, mode);
    budget.left -= image.segments.reduce((sum, { bytes }) => sum + bytes.length * COST.imageByte, COST.machine);
    machine.debug.onException((report) => this.note(report, COST.exception));
    machine.debug.onReset(() => (budget.left -= COST.reset));
    for (const register of REGISTERS) {
      const remaps = REMAPPING_REGISTERS.test(register.name);
      if (!remaps && register.address === undefined) continue;
      const isChipSelect = register.name.startsWith("CS");
      const afterWrite = (): void => {
        budget.left -= remaps ? COST.remap : COST.registerWrite;
        this.setsChipSelects ||= isChipSelect;
      };
      machine.registers.attach(register, { afterWrite });
    }
  }

  /** Runs a little further. Returns undefined, without running, once the budget or the cycles are used up. */
  advance(cycleLimit: number): Stop | undefined {
    const { machine, budget } = this;
    const { debug, time } = machine;
    if (budget.left <= 0 || time.cycles >= cycleLimit) return undefined;
    const before = { all: debug.instructions, compiled: debug.compiledInstructions };
    const stop = machine.runSlice(SLICE_CYCLES, cycleLimit);
    const compiled = debug.compiledInstructions - before.compiled;
    // The count of all instructions includes those of an idle loop that was skipped, at no cost.
    const all = Math.min(debug.instructions - before.all, SLICE_CYCLES);
    budget.left -= COST.slice + Math.max(all - compiled, 0) + Math.min(compiled, all) * COST.compiledInstruction;
    if (isInFloatingPointCode(machine)) budget.left -= Math.max(all - compiled, 0) * COST.floatingPoint;
    if (stop.kind === "fault") this.note(stop.report, 0);
    return stop;
  }

  private note(report: Report, cost: number): void {
    this.budget.left -= cost;
    const { kind, message, address } = report;
    if ((kind === "bus-error" || kind === "hung-bus" || kind === "checkstop") && address !== undefined)
      this.busError ??= report;
    if (kind === "reset") this.reset ??= report;
    const rom = kind === "ignored-write" ? /"(\w+)" ignored: it is a ROM/.exec(message) : null;
    if (rom) this.writtenRoms.add(rom[1]);
  }
}

export const hasEnded = ({ kind }: Stop): boolean => kind === "exit" || kind === "fault" || kind === "dormant";

export interface Trial {
  readonly run: MeteredRun;
  /** The probes that the firmware has accessed. */
  readonly probes: readonly Probe[];
  readonly isPolling: boolean;
  /** Whether the CPU was ever seen at one of the image's own addresses. */
  readonly reachesImage: boolean;
}

/** Runs until the limit, or until the firmware does something that `isWorthStopping` or a probe finds telling. */
export function runTrial(
  plan: Plan,
  inputs: TrialInputs,
  cycleLimit: number,
  isWorthStopping: (run: MeteredRun) => boolean,
): Trial {
  const probes: Probe[] = [];
  const board = boardOf(plan, (slot) => {
    if (isIdentified(slot)) return deviceOf(slot);
    const probe = new Probe(slot, () => run.machine);
    probes.push(probe);
    const { select, address, acknowledge } = deviceOf(slot);
    const size = probe.decodedSize;
    return { type: "custom", name: nameOf(slot), select, address, acknowledge, size, create: () => probe };
  });
  const run: MeteredRun = new MeteredRun(board, plan.start, inputs);
  const countAccesses = (): number => probes.reduce((sum, { accessCount }) => sum + accessCount, 0);
  // Half is kept for the trials that this one's findings will call for.
  const reserve = inputs.budget.left / 2;
  let [isPolling, reachesImage, charged] = [false, false, 0];
  for (let stop = run.advance(cycleLimit); stop; stop = run.advance(cycleLimit)) {
    const accesses = countAccesses() - charged;
    charged += accesses;
    inputs.budget.left -= accesses * COST.deviceAccess;
    reachesImage ||= segmentsContain(inputs.image.segments, run.machine.cpu.pc >>> 0);
    isPolling = probes.some(({ idleReads }) => idleReads >= inputs.pollingReads);
    const hasFoundDevice = accesses > 0 && probes.some((probe) => evidenceOfRam(probe) ?? evidenceOfUart(probe));
    if (accesses > 0) inputs.budget.left -= probes.reduce((sum, { log }) => sum + log.length, 0);
    if (hasEnded(stop) || isPolling || hasFoundDevice || inputs.budget.left < reserve || isWorthStopping(run)) break;
  }
  return { run, probes: probes.filter(({ accessCount }) => accessCount > 0), isPolling, reachesImage };
}
