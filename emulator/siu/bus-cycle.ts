import type { Transfer } from "../core/access";
import type { ChipSelectPin } from "../spec/pin-groups";

/** One cycle on the external bus, as an analyser on the pins would record it. */
export interface BusCycle {
  /** In system clocks. */
  readonly start: number;
  readonly clocks: number;
  readonly address: number;
  /** WR is asserted. In a fetch's show cycle, that marks an indirect change of flow. */
  readonly write: boolean;
  /** AT[0:1] (Table 5-6). */
  readonly addressType: number;
  /** CT[0:3] (Table 5-14). */
  readonly cycleType: number;
  /** The levels of BE[0:3] (Tables 5-7 and 5-13). */
  readonly byteEnables: number;
  /** It echoes an internal cycle (5.4.13). */
  readonly show: boolean;
  /** The chip selects that it asserts, and BURST, BDIP or LAST, and DS where it does. */
  readonly pins: readonly (ChipSelectPin | "BURST" | "BDIP" | "LAST" | "DS")[];
  /** What DATA[0:31] carried on each beat. Lanes that take no part are zero. */
  readonly beats: readonly { readonly address: number; readonly data: number }[];
  readonly end: "acknowledged" | "retry" | "error" | "time-out" | "never";
  /** It is a load that SPECADDR and SPECMASK keep from being run speculatively (5.4.8). */
  readonly nonSpeculative: boolean;
}

/** Table 5-14. */
export const enum CycleType {
  Normal = 0b0000,
  Marked = 0b0001,
  PortReplacement = 0b0011,
  Sram = 0b0101,
  CacheHit = 0b0110,
  Register = 0b0111,
  /** Plus the region's number. */
  RegionCacheHit = 0b1000,
}

export const addressType = ({ kind, user }: Transfer): number => (user ? 0 : 2) | (kind === "fetch" ? 1 : 0);

/** How far up the data bus a beat's bytes lie. A 16-bit port is on the upper half. */
export function laneShift(address: number, size: number, narrow: boolean): number {
  return 8 * (4 - size - (address & (narrow ? 1 : 3)));
}

/** The byte lanes that a beat uses, with lane 0 as the highest of four bits. */
export function lanesOf(address: number, size: number, narrow: boolean): number {
  return ((1 << size) - 1) << (laneShift(address, size, narrow) / 8);
}

/** `size` is the whole operand's. */
export function byteEnables(address: number, size: number, narrow: boolean): number {
  if (!narrow) return ~lanesOf(address, size, false) & 15;
  return (~lanesOf(address, Math.min(size, 2), true) & 12) | (address & 2) | (size === 4 ? 0 : 1);
}

/** The addresses of a cache line's beats, critical word first, grouped into bus cycles (Table 5-9). */
export function lineCycles(address: number, narrow: boolean, bursts: boolean): number[][] {
  const cycles: number[][] = [];
  for (let done = 0; done < 16; done += narrow ? 2 : 4) {
    const beat = ((address & ~15) | ((address + done) & 15)) >>> 0;
    if (done === 0 || !bursts || (narrow && beat % 8 === 0)) cycles.push([beat]);
    else cycles[cycles.length - 1].push(beat);
  }
  return cycles;
}
