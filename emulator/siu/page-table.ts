import type { State } from "../state";
import type { AccessKind } from "./access";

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
  Offset = ~0xfff,
}

export function permission(kind: AccessKind, user: boolean): number {
  const bit = kind === "load" ? Page.Load : kind === "store" ? Page.Store : Page.Fetch;
  return user ? bit << Page.UserShift : bit;
}

export function pageClocks(entry: number, size: number): number {
  return size === 4 && (entry & Page.Narrow) !== 0 ? 2 * (entry & Page.Clocks) : entry & Page.Clocks;
}

export class PageTable {
  private readonly entries: Int32Array;
  private readonly filled = new Set<number>();

  constructor(state: State) {
    this.entries = state.pageTable;
  }

  has(address: number): boolean {
    return this.entries[address >>> 12] !== 0;
  }

  fill(address: number, entry: number): void {
    this.entries[address >>> 12] = entry;
    this.filled.add(address >>> 12);
  }

  clear(): void {
    for (const page of this.filled) this.entries[page] = 0;
    this.filled.clear();
  }
}
