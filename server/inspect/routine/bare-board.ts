// The board on which a routine runs when the user names none: blocks of RAM wherever they are needed, and nothing else.
import type { Board } from "../../../emulator/board/board";
import { BOARD_DEFAULTS } from "../../../emulator/board/built-in";
import { ADDRESS_LIMIT } from "../../../emulator/util/bits";
import { hex } from "../../../emulator/util/format";
import type { Program } from "../../program/program";

export const BLOCK_SIZE = 0x1_0000;
export const MAX_SUPPLIED_BLOCKS = 64;
/** The stack ends here, unless the program is in the way. No MPC5xx part has anything at this address. */
const STACK_TOP = 0x7ff0_0000;
const STACK_BLOCKS = 4;

export const BARE_TIMING = "memory with no wait states, and the instruction cache off";

const blockOf = (address: number): number => address - (address % BLOCK_SIZE);

/** The blocks that hold the programs, both where they are loaded and where they run. */
export function programBlocks(images: readonly Program[]): Set<number> {
  const ranges = images.flatMap(({ segments, elf }) => [
    ...segments.map(({ address, bytes }) => ({ address, size: bytes.length })),
    ...(elf?.allocatedSections() ?? []),
  ]);
  const blocks = new Set<number>();
  for (const { address, size } of ranges)
    for (let at = blockOf(address); at < Math.min(address + size, ADDRESS_LIMIT); at += BLOCK_SIZE) blocks.add(at);
  return blocks;
}

/** Finds room for a stack, adds it to `blocks`, and returns its end. */
export function addStack(blocks: Set<number>): number {
  for (let top = STACK_TOP; ; top -= BLOCK_SIZE) {
    const wanted = Array.from({ length: STACK_BLOCKS }, (_, i) => top - (i + 1) * BLOCK_SIZE);
    if (wanted.some((block) => blocks.has(block))) continue;
    for (const block of wanted) blocks.add(block);
    return top;
  }
}

/**
 * Adds the block that holds `address`, and returns false if that is impossible. Each addition makes the routine start
 * again, so a run of blocks that the routine is walking along doubles in length.
 */
export function supplyBlock(blocks: Set<number>, supplied: Set<number>, address: number): boolean {
  const first = blockOf(address);
  if (blocks.has(first) || supplied.size >= MAX_SUPPLIED_BLOCKS) return false;
  const step = supplied.has(first - BLOCK_SIZE) ? BLOCK_SIZE : -BLOCK_SIZE;
  let runLength = 0;
  while (supplied.has(first - (runLength + 1) * step)) runLength++;
  for (let i = 0; i < Math.max(1, runLength) && supplied.size < MAX_SUPPLIED_BLOCKS; i++) {
    const block = first + i * step;
    if (block < 0 || block >= ADDRESS_LIMIT || blocks.has(block)) break;
    blocks.add(block);
    supplied.add(block);
  }
  return true;
}

/** Glue logic decodes each block, so that a block can be at any address. */
export const bareBoard = (blocks: Iterable<number>): Board => ({
  ...BOARD_DEFAULTS,
  devices: [...blocks].map((address) => ({
    type: "ram",
    name: `memory at ${hex(address)}`,
    address,
    size: BLOCK_SIZE,
    acknowledge: 0,
  })),
  init: [
    { register: "MEMMAP.LEN", value: 0 }, // the SRAM would hide 32 KB
    { register: "CSBTOR", value: 0 }, // the boot chip select would slow and protect its region
    { register: "BMCR.BME", value: 1 }, // an access outside the blocks must fail, and not hang
    { register: "ICTRL", value: 7 }, // not serialised, no show cycles
  ],
});
