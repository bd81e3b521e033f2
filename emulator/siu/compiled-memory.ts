import { Signal } from "../core/signal";
import { PAGE_SIZE } from "../core/state";
import { Page } from "./page-table";

/**
 * Tracks the words of memory that the JIT has compiled, to detect self-modifying code. Stores to a page with compiled
 * code take the slow path, where the bus checks them against this record. Words are identified by their offset in the
 * state, so a store through a mirror address is detected too.
 */
export class CompiledMemory {
  /** A compiled word may have been overwritten. */
  readonly changed = new Signal();
  /** For each page with compiled code, by its offset in the state: one flag for each word. */
  private readonly pages = new Map<number, Uint8Array>();

  constructor(private readonly flushPageTable: () => void) {}

  get pageOffsets(): number[] {
    return [...this.pages.keys()];
  }

  /** Whether the page that a page table entry points to has compiled code. */
  hasCodeInPage(entry: number): boolean {
    return this.pages.has(entry & Page.Offset);
  }

  /** Records compiled words, given their offsets in the state. */
  add(offsets: readonly number[]): void {
    const { size } = this.pages;
    for (const offset of offsets) {
      const words = this.pages.get(offset & Page.Offset) ?? new Uint8Array(PAGE_SIZE / 4);
      words[(offset % PAGE_SIZE) >> 2] = 1;
      this.pages.set(offset & Page.Offset, words);
    }
    if (this.pages.size !== size) this.flushPageTable();
  }

  clear(): void {
    this.pages.clear();
    this.flushPageTable();
  }

  /** Whether the word at `address`, whose page table entry is `entry`, has been compiled. */
  isCompiledWord(entry: number, address: number): boolean {
    return this.pages.get(entry & Page.Offset)?.[(address % PAGE_SIZE) >> 2] === 1;
  }
}
