// The plans that follow from an image's addresses alone, before anything has run.
import { type Image, segmentsContain } from "../../../emulator/core/image";
import type { Span } from "../../../emulator/siu/chip-selects";
import type { Part } from "../../../emulator/spec/parts";
import { CHIP_ENABLE_PINS } from "../../../emulator/spec/pin-groups";
import { hex } from "../../../emulator/util/format";
import { blockAround, blockAroundBoth, contains, MAX_REGION_BYTES, newSlot, overlap, type Plan } from "./plan";

const MEGABYTE = 2 ** 20;
const RESET_OFFSET = 0x100;
/** Where each part has its boot region after reset. */
export const BOOT_ADDRESS: Record<Part, number> = { MPC509L3: 0xfff0_0000, MPC509L: 0 };
const SRAM_START = 0xffff_e000;
const PARTS = ["MPC509L3", "MPC509L"] as const;
/** Segments share a memory if they fit in one aligned block of this size. */
const SHARED_BLOCK_BYTES = 4 * MEGABYTE;

/** The aligned blocks that hold the image, in order of address. Segments in the on-chip SRAM need none. */
function imageBlocks({ segments }: Image, minSize?: number): Span[] {
  const blocks: Span[] = [];
  for (const { address, bytes } of [...segments].sort((a, b) => a.address - b.address)) {
    if (bytes.length === 0 || address >= SRAM_START) continue;
    let block = blockAround(address, address + bytes.length - 1, minSize);
    for (let last = blocks.at(-1); last; last = blocks.at(-1)) {
      const both = blockAroundBoth(last, block);
      if (!overlap(last, block) && both.size > SHARED_BLOCK_BYTES) break;
      block = both;
      blocks.pop();
    }
    blocks.push(block);
  }
  return blocks;
}

const unusedSlots = () =>
  CHIP_ENABLE_PINS.slice(1).map((select) => newSlot("unused", { start: 0, size: MAX_REGION_BYTES }, { select }));

const loadedRam = (span: Span) =>
  newSlot("ram", span, { holdsImage: true, reason: "the image has bytes there, and no chip select maps them" });

function bootPlan(image: Image, part: Part, blocks: readonly Span[], boot: Span, reason: string): Plan {
  const width = part === "MPC509L3" ? 16 : 32;
  const inside = image.segments.filter(({ address }) => contains(boot, address));
  const isPartlyFilled = inside.reduce((sum, { bytes }) => sum + bytes.length, 0) < boot.size;
  const rom = newSlot("rom", boot, { select: "CSBOOT", width, holdsImage: true, isPartlyFilled, reason });
  return {
    part,
    start: "reset",
    slots: [rom, ...unusedSlots(), ...blocks.filter((each) => each !== boot).map(loadedRam)],
  };
}

/** The plan for an image that covers a part's reset vector, if it does. */
export function planFromVector(image: Image): Plan | undefined {
  const blocks = imageBlocks(image);
  for (const part of PARTS) {
    const vector = BOOT_ADDRESS[part] + RESET_OFFSET;
    const boot = blocks.find((block) => contains(block, vector));
    if (boot && segmentsContain(image.segments, vector))
      return bootPlan(image, part, blocks, boot, "it holds the reset vector");
  }
  return undefined;
}

/** The plans for a boot ROM that is linked for an address to which it moves, or at which it has a mirror. */
export function plansForMovedRom(image: Image): Plan[] {
  const blocks = imageBlocks(image);
  const boot = blocks.find((block) => contains(block, image.entry));
  if (!boot || !segmentsContain(image.segments, boot.start + RESET_OFFSET)) return [];
  return PARTS.filter((part) => BOOT_ADDRESS[part] % boot.size === 0).map((part) =>
    bootPlan(image, part, blocks, boot, "it starts from the reset vector and goes on at the image's own address"),
  );
}

/** The plan for a boot ROM that copies all of itself to RAM, and is linked for the RAM's address. */
export function planForCopiedRom(image: Image): Plan | undefined {
  const plan = plansForMovedRom(image).find(({ part }) => part === "MPC509L3");
  if (!plan) return undefined;
  const [rom] = plan.slots;
  rom.staysAt = BOOT_ADDRESS.MPC509L3;
  rom.reason = `the firmware boots from there, and copies itself to the RAM at ${hex(rom.span.start)}, for which it is linked`;
  return plan;
}

/** The plan for an image with no start-up code. Its RAM has room beyond the image, for variables and a stack. */
export function planForApplication(image: Image): Plan {
  const memories = imageBlocks(image, MEGABYTE).map((span) =>
    contains(span, BOOT_ADDRESS.MPC509L3)
      ? newSlot("rom", span, { select: "CSBOOT", width: 16, holdsImage: true, reason: "the image has bytes there" })
      : loadedRam(span),
  );
  return { part: "MPC509L3", start: "entry", slots: [...memories, ...unusedSlots()] };
}
