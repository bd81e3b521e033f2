// The page table is the emulator's fast path to memory, like a software TLB; the chip itself has no MMU. It has one
// word for each 4 KB page of the address space, in `State.pageTable`. If an entry has the permission bit for an access,
// the CPU reads or writes `State.bytes` directly and charges the entry's clocks. Otherwise the access takes the slow
// path through `Bus`, which also fills in empty entries. Any change to the address map empties the table.

import type { AccessKind } from "../core/access";

/** The fields of a page table entry. */
export const enum Page {
  /** Bus clocks for one transfer, with any dead clock after it. */
  Clocks = 0x00f,
  /** A 16-bit port: a word takes two transfers. */
  Port16Bit = 0x010,
  /** The page is not cacheable. */
  Uncached = 0x020,
  /** The permissions for supervisor mode. */
  Load = 0x040,
  Store = 0x080,
  Fetch = 0x100,
  /** Not a field: shifting a permission bit left by this much gives the one for user mode. */
  UserShift = 3,
  /** The page's offset in `State.bytes`. Zero if the page is not RAM, ROM or readable flash. */
  Offset = 0x1fff_f000,
  /** The page is on-chip SRAM, so a fetch has to cross from the instruction bus to the load/store bus. */
  CrossBus = 0x2000_0000,
  /** Cache lines are read in bursts. */
  Bursts = 0x4000_0000,
  /** Set in every entry that has been filled in, to tell one that permits nothing from an empty one. */
  Filled = 1 << 31,
}

/** 5.3.4: the clocks that a fetch from the SRAM adds to the SRAM's own, for crossing between the internal buses. */
export const CROSS_BUS_CLOCKS = 2;

/** The length of an external bus cycle with no wait states. */
export const ZERO_WAIT_CLOCKS = 2;

export const hasWaitStates = (entry: number): boolean => (entry & Page.Clocks) > ZERO_WAIT_CLOCKS;

/** The permission bit that an access needs. */
export function permissionBit(kind: AccessKind, user: boolean): number {
  const bit = kind === "load" ? Page.Load : kind === "store" ? Page.Store : Page.Fetch;
  return user ? bit << Page.UserShift : bit;
}

/** The permission bits of all the accesses for which `permits` returns true. */
export function permissionBits(permits: (kind: AccessKind, user: boolean) => boolean): number {
  let bits = 0;
  for (const kind of ["load", "store", "fetch"] as const)
    for (const user of [false, true]) if (permits(kind, user)) bits |= permissionBit(kind, user);
  return bits;
}

/** The clocks that a load or store of `size` bytes takes. */
export function dataClocks(entry: number, size: number): number {
  return size === 4 && (entry & Page.Port16Bit) !== 0 ? 2 * (entry & Page.Clocks) : entry & Page.Clocks;
}

/** The clocks that an uncached instruction fetch takes. */
export function fetchClocks(entry: number): number {
  return dataClocks(entry, 4) + ((entry & Page.CrossBus) !== 0 ? CROSS_BUS_CLOCKS : 0);
}

/** The clocks that a cache line fill takes, starting with the word at `address`. */
export function lineFillClocks(entry: number, address: number): number {
  if ((entry & Page.Bursts) === 0) return 4 * fetchClocks(entry);
  // A burst takes one clock for each beat, plus this overhead.
  const overhead = (entry & Page.Clocks) - 1;
  if ((entry & Page.Port16Bit) === 0) return overhead + 4;
  // A 16-bit port needs eight beats: in two bursts if the address is double-word aligned, and otherwise in three.
  return ((address & 4) === 0 ? 2 : 3) * overhead + 8;
}
