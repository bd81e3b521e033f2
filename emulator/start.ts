import type { MemoryExtent } from "./address-space";
import { type Image, type Segment, segmentsContain } from "./core/image";
import type { Machine } from "./machine";
import { MSR } from "./spec/registers/cpu";
import { hex } from "./util/format";

/**
 * How a program is started:
 * - `reset`: from the reset vector, as on a real board.
 * - `entry`: at its entry point, as a debugger would, after applying the board's `init` and setting up MSR and a stack.
 * - `auto`: `reset` if the image covers the reset vector, and otherwise `entry`.
 */
export type StartMode = "auto" | "reset" | "entry";

/** The image does not fit the board. */
export class PlacementError extends Error {}

const ENTRY_MSR = MSR.fields.FP.mask | MSR.fields.ME.mask | MSR.fields.RI.mask;
/** A function saves LR in its caller's stack frame, so this much is reserved above the initial stack pointer. */
const FIRST_FRAME_BYTES = 16;

/** A piece of a segment, and the memory that it is written to. */
interface Placement extends Segment {
  readonly memory: MemoryExtent;
  /** True if the CPU cannot see these bytes, because the SRAM's 32 KB block overlays them. */
  readonly hidden: boolean;
}

/** Loads an image into a machine that is just out of reset. Returns notes to show to the user. */
export function start(machine: Machine, image: Image, mode: StartMode = "auto"): string[] {
  const notes: string[] = [];
  const hasVector = segmentsContain(image.segments, machine.cpu.pc);
  if (mode === "reset" || (mode === "auto" && hasVector)) {
    const placements = image.segments.flatMap((segment) => placeSegmentForReset(machine, segment));
    writePlacements(machine, placements, notes);
    const vectorOffset = machine.space.memoryAt(machine.cpu.pc)?.offset ?? NaN;
    const isProgrammed = placements.some(
      ({ memory, bytes }) => vectorOffset >= memory.offset && vectorOffset < memory.offset + bytes.length,
    );
    // The board's own `contents` may supply the vector. All zeros is empty RAM, and all ones is erased flash.
    if (!isProgrammed && [undefined, 0, -1].includes(machine.space.peekWord(machine.cpu.pc))) {
      notes.push(`the image has nothing at the reset vector, ${hex(machine.cpu.pc)}`);
    }
    const inRam = placements.find(({ memory }) => memory.volatile);
    if (inRam)
      notes.push(
        `the data at ${hex(inRam.address)} is loaded into ${inRam.memory.name}, which is RAM: a real board would not have it at power-on`,
      );
    return notes;
  }
  applyBoardInit(machine);
  const placements = image.segments.flatMap((segment) => placeSegment(machine, segment));
  writePlacements(machine, placements, notes);
  machine.cpu.setMsr(ENTRY_MSR);
  machine.cpu.gpr[1] = (machine.space.topOfRam() ?? FIRST_FRAME_BYTES) - FIRST_FRAME_BYTES;
  machine.cpu.pc = image.entry;
  return notes;
}

/** Writes the board's `init` values to the registers, without waiting for the PLL to lock after a change of clock. */
function applyBoardInit(machine: Machine): void {
  machine.clocks.lockPllNow();
  for (const { register, value } of machine.board.init) {
    machine.edit(register, value);
    machine.clocks.lockPllNow();
  }
}

/**
 * Places a segment for a start from reset. Reset maps only the boot memory, so a segment that lies elsewhere is placed
 * by the map that the board's `init` sets up, as a flash programmer would do. The machine is then put back as it was.
 */
function placeSegmentForReset(machine: Machine, segment: Segment): Placement[] {
  const ends = [segment.address, segment.address + segment.bytes.length - 1];
  if (ends.every((end) => machine.space.memoryAt(end) ?? machine.space.externalMemoryAt(end)))
    return placeSegment(machine, segment);
  const atReset = machine.snapshot();
  try {
    applyBoardInit(machine);
    return placeSegment(machine, segment);
  } finally {
    machine.restore(atReset);
  }
}

/**
 * Splits a segment among the memories of the current map. A segment that starts in external memory stays in external
 * memory, so that a whole flash dump can be loaded even where the SRAM overlays part of it.
 */
function placeSegment({ space }: Machine, segment: Segment): Placement[] {
  const startsInSram = space.memoryAt(segment.address)?.internal ?? false;
  const placements: Placement[] = [];
  for (let done = 0; done < segment.bytes.length;) {
    const address = segment.address + done;
    const visible = space.memoryAt(address);
    const memory = startsInSram ? visible : space.externalMemoryAt(address);
    if (!memory) {
      throw new PlacementError(
        `the program has bytes at ${hex(address)}, where the board has no memory. Its map is: ${space.describe()}`,
      );
    }
    const bytes = segment.bytes.subarray(done, done + memory.length);
    placements.push({ address, bytes, memory, hidden: visible?.offset !== memory.offset });
    done += bytes.length;
  }
  return placements;
}

/** Writes the pieces, then reads them back to detect an image that has wrapped around in a memory too small for it. */
function writePlacements({ state, space }: Machine, placements: readonly Placement[], notes: string[]): void {
  for (const { memory, bytes } of placements) space.program(memory, bytes);
  for (const { address, memory, bytes } of placements) {
    if (bytes.some((byte, i) => state.bytes[memory.offset + i] !== byte)) {
      throw new PlacementError(
        `the bytes at ${hex(address)} are overwritten by others at a mirror of that address: the program is too large for ${memory.name}`,
      );
    }
  }
  const lost = placements.find(({ hidden, bytes }) => hidden && bytes.some((byte) => byte !== 0xff));
  if (lost)
    notes.push(
      `the SRAM's 32 KB block hides the bytes at ${hex(lost.address)} in ${lost.memory.name} until MEMMAP moves it`,
    );
}
