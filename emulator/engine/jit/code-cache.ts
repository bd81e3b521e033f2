// The code cache: owns the compiled regions and the entry table that leads to their blocks, and drops stale regions.
import type { Cpu } from "../../rcpu/cpu";
import { Page } from "../../siu/page-table";
import { emitDispatcher } from "./dispatcher";
import { emitBatchCommit } from "./icache-batch";
import { emitLineFetch } from "./icache-check";
import { entryIndex, type Layout, NO_ENTRY } from "./layout";
import type { Region } from "./region";
import { Translator } from "./translator";
import { type Callable, instantiate } from "./wasm";

const MAX_REGIONS = 512;
/** A page loses these when it is watched or gains compiled code, which does not affect the code that is in it. */
const DATA_PERMISSIONS = ((Page.Load | Page.Store) << Page.UserShift) | Page.Load | Page.Store;

/** A key is a guest address with the `MsrFlags` in its low bits. A location is `regionIndex << 16 | blockLabel`. */
export class CodeCache {
  /** The dispatcher. Returns the next guest address, with an `Exit` in its low bits. */
  readonly run: (pc: number, msrFlags: number) => number;
  /** The function of each region. */
  private readonly table = new WebAssembly.Table({ element: "anyfunc", initial: MAX_REGIONS });
  /** In the order of `Helper`. */
  private readonly helpers: Callable[];
  /** By index in `table`, with the oldest first. */
  private readonly regions = new Map<number, Region>();
  /** The location of every block, by key. The entry table is a lossy cache of this map. */
  private readonly locations = new Map<number, number>();

  constructor(
    private readonly cpu: Cpu,
    private readonly layout: Layout,
    accessRegister: Callable,
  ) {
    const { wasmMemory } = cpu.context.state;
    layout.entries.fill(NO_ENTRY);
    this.run = instantiate(emitDispatcher(layout), wasmMemory, { table: this.table });
    this.helpers = [
      instantiate(emitLineFetch(layout), wasmMemory),
      instantiate(emitBatchCommit(layout), wasmMemory),
      accessRegister,
    ];
  }

  /** Returns whether a block starts at `key`. If a collision evicted the block from the entry table, puts it back. */
  lookUp(key: number): boolean {
    const { entries } = this.layout;
    const index = 2 * entryIndex(key);
    if (entries[index] === key && entries[index + 1] >= 0) return true;
    const location = this.locations.get(key);
    if (location === undefined) return false;
    entries[index] = key;
    entries[index + 1] = location;
    return true;
  }

  /** Compiles a region. If the cache is full, the oldest region makes way. */
  add(region: Region): void {
    const { cpu, layout, regions } = this;
    if (regions.size === MAX_REGIONS) this.dropIf((each) => each === regions.values().next().value);
    let index = 0;
    while (regions.has(index)) index++;
    const { wasm, entryAddresses } = new Translator(region, layout).translate(index);
    this.table.set(index, instantiate(wasm, cpu.context.state.wasmMemory, { helpers: this.helpers }));
    regions.set(index, region);
    entryAddresses.forEach((address, label) => {
      const key = address | region.msrFlags;
      const location = (index << 16) | label;
      this.locations.set(key, location);
      layout.entries.set([key, location], 2 * entryIndex(address));
    });
    this.watchForWrites(region);
  }

  /** Returns the number of regions dropped. */
  dropIf(shouldDrop: (region: Region) => boolean): number {
    const { regions, locations, layout } = this;
    const dropped = [...regions].filter(([, region]) => shouldDrop(region));
    for (const [index, { blockStarts, msrFlags }] of dropped) {
      regions.delete(index);
      this.table.set(index, null);
      for (const address of blockStarts) {
        // Regions can overlap, so the key may now lead to a newer one.
        if ((locations.get(address | msrFlags) ?? -1) >>> 16 !== index) continue;
        locations.delete(address | msrFlags);
        layout.entries.fill(NO_ENTRY, 2 * entryIndex(address), 2 * entryIndex(address) + 2);
      }
    }
    return dropped.length;
  }

  /** Drops the regions that no longer match the memory map, memory or the I-cache. Returns how many there were. */
  dropStale(): number {
    const { bus, cache } = this.cpu;
    // Snapshots leave this array out, so after a restore it may not match the tags.
    cache.mruLines.fill(0);
    const count = this.dropIf((region) => this.isStale(region));
    if (count === 0) return 0;
    bus.compiled.clear();
    for (const region of this.regions.values()) this.watchForWrites(region);
    return count;
  }

  private isStale({ instructions, wordsLookedAt }: Region): boolean {
    const { bus, cache, context } = this.cpu;
    for (const [address, { word, pageEntry, offset }] of instructions) {
      const isRemapped = ((bus.pageEntry(address) ^ pageEntry) & ~DATA_PERMISSIONS) !== 0;
      if (isRemapped || context.state.view.getInt32(offset) !== word || cache.isStale(address, word)) return true;
    }
    for (const [offset, word] of wordsLookedAt) if (context.state.view.getInt32(offset) !== word) return true;
    return false;
  }

  /** Has the bus signal any store to one of the region's instructions, or to a word that their clocks depend on. */
  private watchForWrites({ instructions, wordsLookedAt }: Region): void {
    this.cpu.bus.compiled.add([...[...instructions.values()].map(({ offset }) => offset), ...wordsLookedAt.keys()]);
  }
}
