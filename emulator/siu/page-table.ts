import type { AccessKind } from "../core/access";

/**
 * An entry gives the offset of a 4 KB page of plain memory in the state, plus these bits. An access whose bit is
 * clear goes through the bus, which fills in the entry; a change to the map empties the table.
 */
export const enum Page {
  /** Bus clocks for one transfer. */
  Clocks = 0x00f,
  /** A 16-bit port: a word takes two transfers. */
  Narrow = 0x010,
  Uncached = 0x020,
  Load = 0x040,
  Store = 0x080,
  Fetch = 0x100,
  /** The same three permissions for user mode lie this far above. */
  UserShift = 3,
  Offset = 0x1fff_f000,
  /** The on-chip SRAM: a fetch has to cross from the other internal bus. */
  CrossBus = 0x2000_0000,
  Bursts = 0x4000_0000,
  /** Tells an entry that permits nothing from an empty one. */
  Known = 1 << 31,
}

/** 5.3.4: what crossing adds to the SRAM's own clock. */
export const CROSS_BUS_CLOCKS = 2;

export const ZERO_WAIT_CLOCKS = 2;

export const hasWaitStates = (entry: number): boolean => (entry & Page.Clocks) > ZERO_WAIT_CLOCKS;

export function permission(kind: AccessKind, user: boolean): number {
  const bit = kind === "load" ? Page.Load : kind === "store" ? Page.Store : Page.Fetch;
  return user ? bit << Page.UserShift : bit;
}

/** The permission bits of the accesses that pass a test. */
export function permissions(permits: (kind: AccessKind, user: boolean) => boolean): number {
  let bits = 0;
  for (const kind of ["load", "store", "fetch"] as const)
    for (const user of [false, true]) if (permits(kind, user)) bits |= permission(kind, user);
  return bits;
}

export function pageClocks(entry: number, size: number): number {
  return size === 4 && (entry & Page.Narrow) !== 0 ? 2 * (entry & Page.Clocks) : entry & Page.Clocks;
}

export function fetchClocks(entry: number): number {
  return pageClocks(entry, 4) + ((entry & Page.CrossBus) !== 0 ? CROSS_BUS_CLOCKS : 0);
}

/** For a cache line, starting at an address. A burst's later beats take a clock each. */
export function lineClocks(entry: number, address: number): number {
  if ((entry & Page.Bursts) === 0) return 4 * fetchClocks(entry);
  const lead = (entry & Page.Clocks) - 1;
  return (entry & Page.Narrow) === 0 ? lead + 4 : ((address & 4) === 0 ? 2 : 3) * lead + 8;
}
