import { PAGE_SIZE } from "../../core/state";
import type { Cpu } from "../../rcpu/cpu";
import { Page, permission } from "../../siu/page-table";
import type { Window } from "./emitter";
import { type Layout, Slot } from "./layout";

const EVERY_ACCESS = [false, true].reduce(
  (bits, user) => bits | permission("load", user) | permission("store", user),
  0,
);
const TIMING = Page.Clocks | Page.Narrow;
/** Moving the windows drops all code, so they do not follow firmware that keeps stacks in two memories. */
const MAX_MOVES = 4;
const MAX_FAR = 100_000;

/** A memory without the stack, such as the flash with the constants, and the loads that have been compiled for it. */
interface Other {
  readonly window: Window;
  readonly user: boolean;
  readonly loads: Set<number>;
}

const isSame = (a?: Window, b?: Window): boolean => JSON.stringify(a) === JSON.stringify(b);

/** Keeps the windows on the RAM that holds the stack, and knows which loads and stores go elsewhere. */
export class FastmemWindows {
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
  private others: Other[] = [];

  constructor(
    private readonly layout: Layout,
    /** Code that was compiled before cannot run any more. */
    private readonly onChange: () => void,
  ) {}

  followStack(): void {
    const stack = (this.layout.cpu.gpr[1] - 4) >>> 0;
    if (this.moves < MAX_MOVES && openWindows(this.layout, stack)) this.anchor = stack;
    this.review();
  }

  /** After a change to the map, or to which pages are watched or compiled. */
  review(): void {
    const window = openWindows(this.layout, this.anchor);
    const isSplit = this.isSplit || this.layout.cpu.bus.watched.offsets.length > 0;
    const hasMoved = !isSame(window, this.current);
    const { cpu } = this.layout;
    const changed = this.others.filter((other) => !isSame(other.window, readable(cpu, other.window.start, other.user)));
    for (const { loads } of changed) for (const load of loads) this.far.add(load);
    this.others = this.others.filter((other) => !changed.includes(other));
    if (hasMoved || isSplit !== this.isSplit || changed.length > 0) this.onChange();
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

  /** The memory that a load went to last, unless it has been found to go to several, or that memory to change. */
  otherFor(address: number, user: boolean): Window | undefined {
    const { cpu } = this.layout;
    const target = cpu.memory.lastTarget(address) >>> 0;
    if (target === 0 || this.far.has(address)) return undefined;
    const known = this.others.find(
      (each) => each.user === user && (target - each.window.start) >>> 0 < each.window.length,
    );
    known?.loads.add(address);
    if (known) return known.window;
    const window = readable(cpu, target, user);
    if (window) this.others.push({ window, user, loads: new Set([address]) });
    return window;
  }

  /** Counts a miss. At so many, gives the instructions that made them, which are far from now on. */
  miss(address: number, most: number): number[] | undefined {
    const { far, missed } = this;
    missed.add(address);
    if (++this.misses < most) return undefined;
    const all = [...missed];
    if (far.size > MAX_FAR) far.clear();
    for (const each of all) far.add(each);
    missed.clear();
    this.misses = 0;
    return all;
  }
}

/** The plain memory that holds an address, as far as it answers alike. */
function windowAround({ bus }: Cpu, address: number): Window {
  const page = address - (address % PAGE_SIZE);
  const entry = bus.plainEntry(page);
  const edges = bus.edges();
  const above = edges.findIndex((edge) => edge > address);
  const size = bus.isInternal(page) ? Infinity : (bus.chipSelects.decode(page)?.device?.size ?? 0);
  const copy = page - (page % size);
  const start = Math.max(edges[above - 1], copy);
  return {
    delta: ((entry & Page.Offset) - page) | 0,
    addsUp: (entry & Page.Offset) >= page,
    entry: entry & TIMING,
    start,
    length: Math.min(edges[above], copy + size) - start,
  };
}

/** The same, if loads can take the short way to all of it. */
function readable(cpu: Cpu, address: number, user: boolean): Window | undefined {
  if ((cpu.bus.page(address) & permission("load", user)) === 0) return undefined;
  const window = windowAround(cpu, address);
  const isWatched = cpu.bus.watched.offsets.some(
    (offset) => (offset - window.delta - window.start) >>> 0 < window.length,
  );
  return isWatched ? undefined : window;
}

/**
 * Opens the windows for loads and stores on the RAM that holds an address, as far as no page of it is watched or, for
 * stores, compiled. Gives nothing, and shuts them, if no such RAM is there.
 */
function openWindows({ cpu, slots }: Layout, address: number): Window | undefined {
  const { bus } = cpu;
  const page = address - (address % PAGE_SIZE);
  slots.fill(0, Slot.Windows);
  if ((bus.plainEntry(page) & EVERY_ACCESS) !== EVERY_ACCESS) return undefined;
  const window = windowAround(cpu, address);
  const [lowest, highest] = [window.start, window.start + window.length];
  const watched = bus.watched.offsets;
  for (const [slot, holes] of [
    [Slot.Windows, watched],
    [Slot.Windows + 4, [...watched, ...bus.compiled.offsets]],
  ] as const) {
    const pages = holes.map((offset) => (offset - window.delta) >>> 0);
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
  return window;
}
