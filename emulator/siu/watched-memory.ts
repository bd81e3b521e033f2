import type { Transfer } from "../core/access";
import type { Context } from "../core/context";
import { Signal } from "../core/signal";
import { PAGE_SIZE } from "../core/state";
import { Page } from "./page-table";

export interface WatchedRange {
  readonly address: number;
  readonly size: number;
}

const overlaps = (range: WatchedRange, address: number, size: number): boolean =>
  address < range.address + range.size && address + size > range.address;

/**
 * The debugger's watchpoints (data breakpoints), which are not part of the chip. Loads and stores in a watched page
 * take the slow path, which reports them here. Pages are matched by their offset in the state, so an access through a
 * mirror address is caught too.
 */
export class WatchedMemory {
  readonly hits = new Signal<{ readonly range: WatchedRange; readonly transfer: Transfer }>();
  private ranges: readonly WatchedRange[] = [];
  /**
   * For each watched page of memory, by its offset in the state: the addresses at which it is watched. Built on demand.
   */
  private pages?: Map<number, number[]>;

  constructor(
    private readonly context: Context,
    private readonly entryFor: (address: number) => number,
  ) {
    context.remap.listen(() => (this.pages = undefined));
  }

  /** The offsets in the state of the watched pages of memory. */
  get pageOffsets(): number[] {
    return [...(this.pages ??= this.findPages()).keys()];
  }

  set(ranges: readonly WatchedRange[]): void {
    if (ranges.length === 0 && this.ranges.length === 0) return;
    this.ranges = ranges;
    this.context.remap.emit();
  }

  /** Whether the page that a page table entry points to is watched, so that its loads and stores need the slow path. */
  isPageWatched(entry: number): boolean {
    return this.pagesAt(entry) !== undefined;
  }

  /** Whether a transfer overlaps a watched range. It ignores mirrors, so use it only for addresses that have none. */
  isWatched({ address, size }: Transfer): boolean {
    for (const range of this.ranges) if (overlaps(range, address, size)) return true;
    return false;
  }

  /** Emits `hits` for each watched range that a completed load or store touched. `entry` is its page table entry. */
  reportHits(transfer: Transfer, entry: number): void {
    if (this.ranges.length === 0) return;
    const aliases = this.pagesAt(entry)?.map((page) => page + (transfer.address % PAGE_SIZE)) ?? [transfer.address];
    for (const range of this.ranges)
      if (aliases.some((at) => overlaps(range, at, transfer.size))) this.hits.emit({ range, transfer });
  }

  private pagesAt(entry: number): number[] | undefined {
    return this.ranges.length > 0 ? (this.pages ??= this.findPages()).get(entry & Page.Offset) : undefined;
  }

  private findPages(): Map<number, number[]> {
    const pages = new Map<number, number[]>();
    for (const { address, size } of this.ranges)
      for (let page = address - (address % PAGE_SIZE); page < address + size; page += PAGE_SIZE) {
        const offset = this.entryFor(page) & Page.Offset;
        if (offset !== 0) pages.set(offset, [...(pages.get(offset) ?? []), page]);
      }
    return pages;
  }
}
