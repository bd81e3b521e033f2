// The last trial, on the finished board: records what the firmware sets up and which code it runs.
import type { Board } from "../../../emulator/board/board";
import { type Image, segmentsContain } from "../../../emulator/core/image";
import type { Machine } from "../../../emulator/machine";
import type { ChipEnablePin } from "../../../emulator/spec/pin-groups";
import { REGIONS } from "../../../emulator/spec/registers/chip-selects";
import { type Budget, COST, hasEnded, type MeteredRun } from "./trial";

export interface ChipSelectSetting {
  readonly pin: ChipEnablePin;
  readonly start: number;
  readonly size: number;
  readonly width: 16 | 32;
  /** Undefined if the device must acknowledge by itself. */
  readonly waitStates?: number;
  /** The name of the device that it was given, if the firmware used it. */
  readonly device?: string;
}

/** Bytes of the image that ran at another address: in RAM, or in a ROM that has moved or has a mirror. */
interface CodeCopy {
  readonly from: number;
  readonly to: number;
  readonly size: number;
}

export interface Observations {
  readonly cycles: number;
  /** Why the chip could not go on, if the trial ended that way. */
  readonly fault?: string;
  /** The message of the first reset, if there was one. */
  readonly reset?: string;
  readonly chipSelects: readonly ChipSelectSetting[];
  /** The block of each chip select that is enabled, even one that another hides. */
  readonly regions: readonly Pick<ChipSelectSetting, "pin" | "start" | "size">[];
  /** The register writes that map memory as the firmware has left it. */
  readonly memoryMap: Board["init"];
  /** The system clock, given the board's guessed crystal. */
  readonly clockHz: number;
  /** The small-data pointers at the end. Undefined if they are still zero. */
  readonly r2?: number;
  readonly r13?: number;
  /** The sorted addresses of instructions that ran, and of those that were called. Neither is sure to be complete. */
  readonly executed: readonly number[];
  readonly called: readonly number[];
  readonly copies: readonly CodeCopy[];
}

const MAP_REGISTERS = [...REGIONS.flatMap(({ base, options }) => [base.name, options.name]), "MEMMAP"];
const MAX_COPY_SEARCHES = 8;
const MATCH_BYTES = 16;
const MAX_COPY_BYTES = 0x40_0000;
/** What it costs to leave the trace, since changing the breakpoints discards compiled code. */
const UNTRACE_COST = 30_000;
const OPCODE = { conditionalBranch: 16, branch: 18, branchToRegister: 19 };

/**
 * Runs, and collects the addresses of the code. Tracing is slow, so it stops while only known code runs. Breakpoints on
 * the ways out of that code start it again.
 */
function traceCode(run: MeteredRun, cycleLimit: number, budget: Budget) {
  const { machine } = run;
  const [executed, called, exits] = [new Set<number>(), new Set<number>(), new Set<number>()];
  const trace = () =>
    machine.onInstruction(({ address, word, next, isCompleted, isTaken }) => {
      budget.left -= COST.tracedInstruction;
      if (!isCompleted) return;
      const opcode = word >>> 26;
      // A link to the next instruction only reads the program counter.
      if (isTaken && word & 1 && next >>> 0 !== (address >>> 0) + 4) called.add(next >>> 0);
      if (executed.has(address >>> 0)) return;
      executed.add(address >>> 0);
      if (opcode === OPCODE.conditionalBranch) exits.add((address + (((word & 0xfffc) << 16) >> 16)) >>> 0);
      if (
        opcode === OPCODE.branch ? word & 1 : opcode === OPCODE.conditionalBranch || opcode === OPCODE.branchToRegister
      )
        exits.add((address + 4) >>> 0);
    });
  let stopTrace: (() => void) | undefined = trace();
  const resumeTrace = (): void => {
    machine.debug.setBreakpoints([]);
    stopTrace ??= trace();
  };
  machine.debug.onException(({ handler }) => {
    if (!executed.has(handler >>> 0)) stopTrace ??= trace();
  });
  for (;;) {
    const known = executed.size;
    const stop = run.advance(cycleLimit);
    if (!stop || hasEnded(stop)) break;
    if (stop.kind === "breakpoint" || !executed.has(machine.cpu.pc >>> 0)) resumeTrace();
    else if (stopTrace && executed.size === known) {
      stopTrace();
      stopTrace = undefined;
      budget.left -= UNTRACE_COST;
      machine.debug.setBreakpoints([...exits].filter((address) => !executed.has(address)));
    }
  }
  stopTrace?.();
  const sorted = (addresses: Set<number>): number[] => [...addresses].sort((a, b) => a - b);
  return { executed: sorted(executed), called: sorted(called) };
}

/** Finds the bytes at `address` in the image, and how far the two stay the same in each direction. */
function findCopy({ space }: Machine, image: Image, address: number): CodeCopy | undefined {
  const sample = space.peek(address, MATCH_BYTES);
  if (sample.length < MATCH_BYTES) return undefined;
  for (const segment of image.segments) {
    const bytes = Buffer.from(segment.bytes.buffer, segment.bytes.byteOffset, segment.bytes.length);
    const at = bytes.indexOf(sample);
    if (at < 0) continue;
    const ahead = space.peek(address, Math.min(bytes.length - at, MAX_COPY_BYTES));
    let [before, after] = [0, 0];
    while (after < ahead.length && ahead[after] === bytes[at + after]) after++;
    const reach = Math.min(at, address, 0x1_0000);
    while (before + 4 <= reach && space.peekWord(address - before - 4) === bytes.readInt32BE(at - before - 4))
      before += 4;
    return { from: segment.address + at - before, to: address - before, size: before + (after & ~3) };
  }
  return undefined;
}

function findCopies(machine: Machine, image: Image, executed: readonly number[]): CodeCopy[] {
  const copies: CodeCopy[] = [];
  let searches = 0;
  for (const address of executed) {
    if (segmentsContain(image.segments, address)) continue;
    if (copies.some(({ to, size }) => address >= to && address < to + size)) continue;
    if (++searches > MAX_COPY_SEARCHES) break;
    const copy = findCopy(machine, image, address);
    if (copy) copies.push(copy);
  }
  return copies;
}

function readChipSelects({ debug }: Machine): ChipSelectSetting[] {
  const { chipSelects } = debug.decoder;
  return chipSelects.spans().flatMap(({ pin, start, size, device }) => {
    // A region that another overlaps is still decoded at one of its ends, unless it is wholly hidden.
    const region = [start, start + size - 1].map((end) => chipSelects.decode(end)).find((each) => each?.pin === pin);
    if (!region) return [];
    const waitStates = region.acknowledges ? region.waitStates : undefined;
    return { pin, start, size, width: region.is16Bit ? 16 : 32, waitStates, device: device?.wiring.name };
  });
}

export function observe(run: MeteredRun, image: Image, cycleLimit: number, budget: Budget): Observations {
  const { machine } = run;
  const code = traceCode(run, cycleLimit, budget);
  const { halted, time, cpu } = machine;
  const pointer = (n: number): number | undefined => (cpu.gpr[n] === 0 ? undefined : cpu.gpr[n] >>> 0);
  return {
    cycles: time.cycles,
    fault: halted?.kind === "fault" ? halted.report.message : undefined,
    reset: run.reset?.message,
    chipSelects: readChipSelects(machine),
    regions: machine.debug.decoder.chipSelects.spans().map(({ pin, start, size }) => ({ pin, start, size })),
    memoryMap: MAP_REGISTERS.map((register) => ({ register, value: machine.peek(register) >>> 0 })),
    clockHz: time.hertz,
    r2: pointer(2),
    r13: pointer(13),
    ...code,
    copies: findCopies(machine, image, code.executed),
  };
}
