import type { Stretch } from "./address-space";
import { covers, type Image, type Segment } from "./core/image";
import type { Machine } from "./machine";
import { MSR } from "./spec/registers/cpu";
import { hex } from "./util/format";

export type StartMode = "auto" | "reset" | "entry";

/** The image does not fit the board. */
export class PlacementError extends Error {}

const ENTRY_MSR = MSR.fields.FP.mask | MSR.fields.ME.mask | MSR.fields.RI.mask;
/** A function saves LR in its caller's frame, so the first one needs a frame above it. */
const FIRST_FRAME = 16;

interface Placement extends Segment {
  readonly memory: Stretch;
  /** The SRAM's block lies over it. */
  readonly hidden: boolean;
}

/** Puts an image on a machine that is just out of reset. Returns what the user should know about it. */
export function start(machine: Machine, image: Image, mode: StartMode = "auto"): string[] {
  const notes: string[] = [];
  const hasVector = covers(image.segments, machine.cpu.pc);
  if (mode === "reset" || (mode === "auto" && hasVector)) {
    const placements = image.segments.flatMap((segment) => placeBeforeReset(machine, segment));
    program(machine, placements, notes);
    const vector = machine.space.memoryAt(machine.cpu.pc)?.offset ?? NaN;
    const isProgrammed = placements.some(
      ({ memory, bytes }) => vector >= memory.offset && vector < memory.offset + bytes.length,
    );
    if (!isProgrammed && [undefined, 0, -1].includes(machine.space.peekWord(machine.cpu.pc))) {
      notes.push(`the image has nothing at the reset vector, ${hex(machine.cpu.pc)}`);
    }
    const inRam = placements.find(({ memory }) => memory.volatile);
    if (inRam)
      notes.push(
        `the data at ${hex(inRam.address)} goes to ${inRam.memory.name}, which a real board would power on without`,
      );
    return notes;
  }
  applyInit(machine);
  program(
    machine,
    image.segments.flatMap((segment) => place(machine, segment)),
    notes,
  );
  machine.cpu.setMsr(ENTRY_MSR);
  machine.cpu.gpr[1] = (machine.space.topOfRam() ?? FIRST_FRAME) - FIRST_FRAME;
  machine.cpu.pc = image.entry;
  return notes;
}

function applyInit(machine: Machine): void {
  machine.clocks.settle();
  for (const { register, value } of machine.board.init) {
    machine.edit(register, value);
    machine.clocks.settle();
  }
}

/** Reset maps only the boot memory. A programmer reaches the other devices after the board's `init`. */
function placeBeforeReset(machine: Machine, segment: Segment): Placement[] {
  const ends = [segment.address, segment.address + segment.bytes.length - 1];
  if (ends.every((end) => machine.space.memoryAt(end) ?? machine.space.externalMemoryAt(end)))
    return place(machine, segment);
  const atReset = machine.snapshot();
  try {
    applyInit(machine);
    return place(machine, segment);
  } finally {
    machine.restore(atReset);
  }
}

/** A segment that starts on a device stays on devices, so that a whole flash dump can pass under the SRAM. */
function place({ space }: Machine, segment: Segment): Placement[] {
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

function program({ state, space }: Machine, placements: readonly Placement[], notes: string[]): void {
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
