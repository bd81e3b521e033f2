import { Page, permission } from "../../siu/page-table";
import { PAGE_SIZE } from "../../state";
import type { Window } from "./emitter";
import { type Layout, Slot } from "./layout";

const EVERY_ACCESS = [false, true].reduce(
  (bits, user) => bits | permission("load", user) | permission("store", user),
  0,
);
const TIMING = Page.Clocks | Page.Narrow;
/** Moving the windows drops all code, so they do not follow firmware that keeps stacks in two memories. */
const MOST_MOVES = 4;
const MOST_FAR = 100_000;

/** Keeps the windows on the RAM that holds the stack, and knows which loads and stores go elsewhere. */
export class Windows {
  current?: Window;
  /** A data breakpoint has cut the window in two, at some time. */
  isSplit = false;
  moves = 0;
  /** An address on the stack. */
  private anchor = 0;
  /** The instructions that have missed the window: those that the compiler knows of, and the later ones. */
  private readonly far = new Set<number>();
  private readonly missed = new Set<number>();
  private misses = 0;

  constructor(
    private readonly layout: Layout,
    /** Code that was compiled before cannot run any more. */
    private readonly onChange: () => void,
  ) {}

  followStack(): void {
    const stack = (this.layout.cpu.gpr[1] - 4) >>> 0;
    if (this.moves < MOST_MOVES && openWindows(this.layout, stack)) this.anchor = stack;
    this.review();
  }

  /** After a change to the map, or to which pages are watched or compiled. */
  review(): void {
    const window = openWindows(this.layout, this.anchor);
    const isSplit = this.isSplit || this.layout.cpu.bus.watched.offsets.length > 0;
    const hasMoved = JSON.stringify(window) !== JSON.stringify(this.current);
    if (hasMoved || isSplit !== this.isSplit) this.onChange();
    if (hasMoved) this.moves++;
    this.current = window;
    this.isSplit = isSplit;
  }

  /** Whether the load or store at an address is expected to go outside. */
  isFar(address: number, kind: "load" | "store"): boolean {
    const { slots, cpu } = this.layout;
    const target = cpu.memory.lastTarget(address);
    const holds = (windows: Slot): boolean => {
      const at = windows + (kind === "store" ? 4 : 0);
      return (target - slots[at]) >>> 0 < slots[at + 1];
    };
    return (
      this.far.has(address) || !(target === 0 || holds(Slot.Windows) || (this.isSplit && holds(Slot.LowerWindows)))
    );
  }

  /** Counts a miss. At so many, gives the instructions that made them, which are far from now on. */
  miss(address: number, most: number): number[] | undefined {
    const { far, missed } = this;
    missed.add(address);
    if (++this.misses < most) return undefined;
    const all = [...missed];
    if (far.size > MOST_FAR) far.clear();
    for (const each of all) far.add(each);
    missed.clear();
    this.misses = 0;
    return all;
  }
}

/**
 * Opens the windows for loads and stores on the RAM that holds an address: as far as it answers alike, and as no page
 * of it is watched or, for stores, compiled. Gives nothing, and shuts them, if no such RAM is there.
 */
function openWindows({ cpu, slots }: Layout, address: number): Window | undefined {
  const { bus } = cpu;
  const page = address - (address % PAGE_SIZE);
  const entry = bus.plainEntry(page);
  slots.fill(0, Slot.Windows);
  if ((entry & EVERY_ACCESS) !== EVERY_ACCESS) return undefined;
  const delta = ((entry & Page.Offset) - page) | 0;
  const edges = bus.edges();
  const above = edges.findIndex((edge) => edge > address);
  const size = bus.isInternal(page) ? Infinity : (bus.chipSelects.decode(page)?.device?.size ?? 0);
  const copy = page - (page % size);
  const [lowest, highest] = [Math.max(edges[above - 1], copy), Math.min(edges[above], copy + size)];
  const watched = bus.watched.offsets;
  for (const [slot, holes] of [
    [Slot.Windows, watched],
    [Slot.Windows + 4, [...watched, ...bus.compiled.offsets]],
  ] as const) {
    const pages = holes.map((offset) => (offset - delta) >>> 0);
    const open = (at: number, around: number): number => {
      let [start, end] = [lowest, around < lowest ? lowest : highest];
      for (const hole of pages)
        if (hole <= around) start = Math.max(start, hole + PAGE_SIZE);
        else end = Math.min(end, hole);
      const length = Math.max(0, end - start);
      slots.set([start, length, length >> 1, length >> 2], at);
      return start;
    };
    let below = open(slot, page) - PAGE_SIZE;
    while (pages.includes(below)) below -= PAGE_SIZE;
    open(slot + Slot.LowerWindows - Slot.Windows, below);
  }
  return {
    delta,
    addsUp: (entry & Page.Offset) >= page,
    entry: entry & TIMING,
    start: lowest,
    length: highest - lowest,
  };
}
