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

/** The debugger's data breakpoints: no part of the chip. They see an access through a mirror of the address too. */
export class WatchedMemory {
  readonly hits = new Signal<{ readonly range: WatchedRange; readonly transfer: Transfer }>();
  private ranges: readonly WatchedRange[] = [];
  /** The watched pages of plain memory, by their offset in the state. */
  private pages?: Map<number, number[]>;

  constructor(
    private readonly context: Context,
    private readonly entryFor: (address: number) => number,
  ) {
    context.remap.listen(() => (this.pages = undefined));
  }

  /** Those of the watched pages of plain memory, in the state. */
  get offsets(): number[] {
    return [...(this.pages ??= this.findPages()).keys()];
  }

  set(ranges: readonly WatchedRange[]): void {
    if (ranges.length === 0 && this.ranges.length === 0) return;
    this.ranges = ranges;
    this.context.remap.emit();
  }

  /** Whether loads and stores must keep off the page table's short way. */
  covers(entry: number): boolean {
    return this.pagesAt(entry) !== undefined;
  }

  /** For an address that has no mirror. */
  sees({ address, size }: Transfer): boolean {
    for (const range of this.ranges) if (overlaps(range, address, size)) return true;
    return false;
  }

  /** After a load or store. */
  note(transfer: Transfer, entry: number): void {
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
