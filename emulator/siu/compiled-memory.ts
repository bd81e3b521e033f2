import { Signal } from "../core/signal";
import { PAGE_SIZE } from "../core/state";
import { Page } from "./page-table";

/** The words that have been compiled, by their offsets in the state. Stores to their pages go the long way, past here. */
export class CompiledMemory {
  /** One of them may have changed. */
  readonly changed = new Signal();
  private readonly pages = new Map<number, Uint8Array>();

  constructor(private readonly forgetPages: () => void) {}

  get offsets(): number[] {
    return [...this.pages.keys()];
  }

  covers(entry: number): boolean {
    return this.pages.has(entry & Page.Offset);
  }

  add(offsets: readonly number[]): void {
    const { size } = this.pages;
    for (const offset of offsets) {
      const words = this.pages.get(offset & Page.Offset) ?? new Uint8Array(PAGE_SIZE / 4);
      words[(offset % PAGE_SIZE) >> 2] = 1;
      this.pages.set(offset & Page.Offset, words);
    }
    if (this.pages.size !== size) this.forgetPages();
  }

  clear(): void {
    this.pages.clear();
    this.forgetPages();
  }

  /** Says whether a store hits one. */
  isAt(entry: number, address: number): boolean {
    return this.pages.get(entry & Page.Offset)?.[(address % PAGE_SIZE) >> 2] === 1;
  }
}
