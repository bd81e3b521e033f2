import { Page } from "../../siu/page-table";
import { dispatcher } from "./dispatcher";
import { settler } from "./icache-batch";
import { fetcher } from "./icache-check";
import { entryIndex, type Layout, NO_ENTRY } from "./layout";
import type { Region } from "./region";
import { Translator } from "./translator";
import { type Callable, instantiate } from "./wasm";

const MAX_REGIONS = 512;
/** A page keeps its code when it loses these. */
const DATA_BITS = ((Page.Load | Page.Store) << Page.UserShift) | Page.Load | Page.Store;

/** The regions that are compiled, and the ways into them. A key is an address with the mode in its low bits. */
export class CodeCache {
  /** Takes an address and a mode, and gives the address and kind of the exit. */
  readonly run: (pc: number, mode: number) => number;
  private readonly table = new WebAssembly.Table({ element: "anyfunc", initial: MAX_REGIONS });
  private readonly helpers: Callable[];
  /** By their places in the table, the oldest first. */
  private readonly regions = new Map<number, Region>();
  private readonly known = new Map<number, number>();

  constructor(
    private readonly layout: Layout,
    accessRegister: Callable,
  ) {
    const { shared } = layout.cpu.context.state;
    layout.entries.fill(NO_ENTRY);
    this.run = instantiate(dispatcher(layout), shared, { table: this.table });
    this.helpers = [instantiate(fetcher(layout), shared), instantiate(settler(layout), shared), accessRegister];
  }

  get all(): Region[] {
    return [...this.regions.values()];
  }

  /** Also makes sure that compiled code finds it. */
  has(key: number): boolean {
    const { entries } = this.layout;
    const index = 2 * entryIndex(key);
    if (entries[index] === key && entries[index + 1] >= 0) return true;
    const place = this.known.get(key);
    if (place === undefined) return false;
    entries[index] = key;
    entries[index + 1] = place;
    return true;
  }

  add(region: Region): void {
    const { layout, regions } = this;
    const { cpu } = layout;
    if (regions.size === MAX_REGIONS) this.dropIf((each) => each === regions.values().next().value);
    let index = 0;
    while (regions.has(index)) index++;
    const { wasm, entries } = new Translator(region).translate(index);
    this.table.set(index, instantiate(wasm, cpu.context.state.shared, { helpers: this.helpers }));
    regions.set(index, region);
    this.enter(entries, region.mode, index);
    cpu.bus.compiled.add([...region.instructions.values()].map(({ offset }) => offset));
  }

  /** Gives how many it dropped. */
  dropIf(isUnwanted: (region: Region) => boolean): number {
    const { regions, known, layout } = this;
    const dropped = [...regions].filter(([, region]) => isUnwanted(region));
    for (const [index, { labels, mode }] of dropped) {
      regions.delete(index);
      this.table.set(index, null);
      for (const address of labels) {
        if ((known.get(address | mode) ?? -1) >>> 16 !== index) continue;
        known.delete(address | mode);
        layout.entries.fill(NO_ENTRY, 2 * entryIndex(address), 2 * entryIndex(address) + 2);
      }
    }
    return dropped.length;
  }

  /** Drops what no longer matches memory, the cache or the map. */
  dropStale(): number {
    const { bus, cache, context } = this.layout.cpu;
    cache.latest.fill(0);
    const count = this.dropIf(({ instructions }) => {
      for (const [address, { word, entry, offset }] of instructions)
        if (
          ((bus.page(address) ^ entry) & ~DATA_BITS) !== 0 ||
          context.state.view.getInt32(offset) !== word ||
          cache.isStale(address, word)
        )
          return true;
      return false;
    });
    if (count === 0) return 0;
    bus.compiled.clear();
    for (const { instructions } of this.all) bus.compiled.add([...instructions.values()].map(({ offset }) => offset));
    return count;
  }

  private enter(entries: readonly number[], mode: number, index: number): void {
    entries.forEach((address, label) => {
      this.known.set(address | mode, (index << 16) | label);
      this.layout.entries.set([address | mode, (index << 16) | label], 2 * entryIndex(address));
    });
  }
}
