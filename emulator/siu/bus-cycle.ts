// The record of an external bus cycle that listeners receive, and the functions that work out its signals.

import type { Transfer } from "../core/access";
import type { ChipSelectPin } from "../spec/pin-groups";

/** One cycle on the external bus, as a logic analyser on the pins would record it. */
export interface BusCycle {
  /** The cycle count at which the bus cycle starts. */
  readonly start: number;
  /** The bus cycle's length in system clocks. */
  readonly clocks: number;
  readonly address: number;
  /** Whether WR is asserted. In the show cycle of a fetch, WR marks an indirect change of flow. */
  readonly write: boolean;
  /** AT[0:1]: 2 for supervisor mode, plus 1 for an instruction fetch (Table 5-6). */
  readonly addressType: number;
  /** CT[0:3], which tell an ordinary cycle from a reservation, a show cycle and so on (Table 5-14). */
  readonly cycleType: number;
  /** The levels of the active-low byte enables BE[0:3] (Tables 5-7 and 5-13). */
  readonly byteEnables: number;
  /** True for a show cycle, which makes an internal access visible on the pins (5.4.13). */
  readonly show: boolean;
  /** The chip selects that the cycle asserts, and any of BURST, BDIP, LAST and DS that it asserts. */
  readonly pins: readonly (ChipSelectPin | "BURST" | "BDIP" | "LAST" | "DS")[];
  /** What DATA[0:31] carried on each beat. Unused byte lanes are zero. */
  readonly beats: readonly { readonly address: number; readonly data: number }[];
  readonly end: "acknowledged" | "retry" | "error" | "time-out" | "never";
  /** True for a load from the block that SPECADDR and SPECMASK protect from speculative loads (5.4.8). */
  readonly nonSpeculative: boolean;
  /** The ITYPE and ACKEN of the chip-select region that the address is in, if any. */
  readonly region?: { readonly interfaceType: number; readonly acknowledges: boolean };
  /** True if a chip select or the bus monitor ended the cycle, and not the TA or TEA pin. */
  readonly endedByChip?: boolean;
  /** What a store drives on DATA[0:31], even if no beat completes. */
  readonly storeData?: number;
}

/** The values of CT[0:3] (Table 5-14). Those from `Sram` on are show cycles, and say where the access went. */
export const enum CycleType {
  Normal = 0b0000,
  /** A load that starts a reservation, or a fetch after an indirect change of flow. */
  Marked = 0b0001,
  PortReplacement = 0b0011,
  Sram = 0b0101,
  CacheHit = 0b0110,
  Register = 0b0111,
  /** A cache hit in a chip-select region. The region's number is added to this value. */
  RegionCacheHit = 0b1000,
}

export const addressType = ({ kind, user }: Transfer): number => (user ? 0 : 2) | (kind === "fetch" ? 1 : 0);

/** How many bits a beat's data is shifted left on DATA[0:31]. A 16-bit port uses the upper half of the bus. */
export function laneShift(address: number, size: number, is16Bit: boolean): number {
  return 8 * (4 - size - (address & (is16Bit ? 1 : 3)));
}

/** A four-bit mask of the byte lanes that a beat uses. Lane 0, DATA[0:7], is the most significant bit. */
export function lanesOf(address: number, size: number, is16Bit: boolean): number {
  return ((1 << size) - 1) << (laneShift(address, size, is16Bit) / 8);
}

/** The levels of BE[0:3]. `size` is the size of the whole operand, even if it takes two cycles. */
export function byteEnables(address: number, size: number, is16Bit: boolean): number {
  if (!is16Bit) return ~lanesOf(address, size, false) & 15;
  // Table 5-13: on a 16-bit port, BE0 and BE1 select the lanes, BE2 is address bit 30, and BE3 is low for a word.
  return (~lanesOf(address, Math.min(size, 2), true) & 12) | (address & 2) | (size === 4 ? 0 : 1);
}

/**
 * The addresses of a cache line's beats, critical word first, grouped into bus cycles (Table 5-9). A burst to a 16-bit
 * port starts a new cycle at each double-word boundary.
 */
export function lineFillCycles(address: number, is16Bit: boolean, bursts: boolean): number[][] {
  const cycles: number[][] = [];
  for (let done = 0; done < 16; done += is16Bit ? 2 : 4) {
    const beat = ((address & ~15) | ((address + done) & 15)) >>> 0;
    if (done === 0 || !bursts || (is16Bit && beat % 8 === 0)) cycles.push([beat]);
    else cycles[cycles.length - 1].push(beat);
  }
  return cycles;
}
