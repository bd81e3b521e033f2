// Fastmem for loads and stores. Native emulators catch a bad fast access with a host page fault, which WebAssembly
// cannot do. Here each access is compiled for the memory that the interpreter last saw it reach, with one bounds check:
//
//   - The stack window is the RAM that holds the stack, and so usually the program's data too. It serves loads and
//     stores. Its bounds are in slots, and shrink to exclude pages with a watchpoint or (for stores) compiled code.
//   - A load window is any other memory, such as a flash that holds constants. It serves loads only, with fixed bounds.
//   - All other accesses, and those that keep missing their window, are compiled to look up the page table.
//
// This file chooses the windows and keeps them valid. translate/memory.ts generates the accesses.
import { offsetIn } from "../../board/device";
import { PAGE_SIZE } from "../../core/state";
import type { Cpu } from "../../rcpu/cpu";
import { Page, permissionBit } from "../../siu/page-table";
import type { FastmemWindow } from "./assumptions";
import { boundsSlot, type Layout, Slot } from "./layout";

/** Loads and stores, by supervisor and user. */
const DATA_PERMISSIONS = [false, true].reduce(
  (bits, user) => bits | permissionBit("load", user) | permissionBit("store", user),
  0,
);
const TIMING_BITS = Page.Clocks | Page.Port16Bit;
/** Moving the stack window drops all code, so it soon stops following firmware that has stacks in two memories. */
const MAX_MOVES = 4;
const MAX_DEMOTED_ACCESSES = 100_000;

interface LoadWindow {
  readonly window: FastmemWindow;
  readonly user: boolean;
  /** The addresses of the load instructions that were compiled for the window. */
  readonly loads: Set<number>;
}

const isSameWindow = (a?: FastmemWindow, b?: FastmemWindow): boolean => JSON.stringify(a) === JSON.stringify(b);

export class FastmemWindows {
  stackWindow?: FastmemWindow;
  /**
   * A watchpoint has been set at some time, and may cut the stack window in two. It stays true, to avoid recompiling.
   */
  isSplit = false;
  /** How often the stack window has changed. */
  moveCount = 0;
  /** The address around which the stack window is built. */
  private stackAddress = 0;
  private loadWindows: LoadWindow[] = [];
  /** The addresses of the loads and stores that must use the page table. */
  private readonly demoted = new Set<number>();
  /** The addresses of those that have missed their window since the last demotion, and the total of their misses. */
  private readonly recentlyMissed = new Set<number>();
  private missCount = 0;

  constructor(
    private readonly cpu: Cpu,
    private readonly layout: Layout,
    /** Called when a window has changed, so that code which was compiled for it must not run again. */
    private readonly onChange: () => void,
  ) {}

  /** Moves the stack window to the RAM that r1 points into, if there is one. */
  followStack(): void {
    // An empty stack's pointer may be just past the end of its RAM.
    const address = (this.cpu.gpr[1] - 4) >>> 0;
    if (this.moveCount < MAX_MOVES && this.openStackWindow(address)) this.stackAddress = address;
    this.refresh();
  }

  /** Call after a change to the memory map, or to which pages are watched or hold compiled code. */
  refresh(): void {
    const { cpu } = this;
    const window = this.openStackWindow(this.stackAddress);
    const isSplit = this.isSplit || cpu.bus.watched.pageOffsets.length > 0;
    const hasMoved = !isSameWindow(window, this.stackWindow);
    const changed = this.loadWindows.filter(
      (each) => !isSameWindow(each.window, readableWindowAround(cpu, each.window.start, each.user)),
    );
    for (const { loads } of changed) for (const pc of loads) this.demoted.add(pc);
    this.loadWindows = this.loadWindows.filter((each) => !changed.includes(each));
    if (hasMoved || isSplit !== this.isSplit || changed.length > 0) this.onChange();
    if (hasMoved) this.moveCount++;
    this.stackWindow = window;
    this.isSplit = isSplit;
  }

  /** Guesses whether the load or store at `pc` will fall outside the stack window. One that has never run will not. */
  leavesStackWindow(pc: number, kind: "load" | "store"): boolean {
    if (this.demoted.has(pc)) return true;
    const target = this.cpu.memory.lastTarget(pc);
    if (target === 0) return false;
    const { slots } = this.layout;
    const isInside = (window: Slot): boolean => {
      const bounds = boundsSlot(window, kind);
      return (target - slots[bounds]) >>> 0 < slots[bounds + 1];
    };
    return !isInside(Slot.StackWindow) && !(this.isSplit && isInside(Slot.LowerStackWindow));
  }

  /** Finds or creates a load window for the memory that the load at `pc` last read, unless the load was demoted. */
  findLoadWindow(pc: number, user: boolean): FastmemWindow | undefined {
    const target = this.cpu.memory.lastTarget(pc) >>> 0;
    if (target === 0 || this.demoted.has(pc)) return undefined;
    const existing = this.loadWindows.find(
      (each) => each.user === user && (target - each.window.start) >>> 0 < each.window.length,
    );
    if (existing) {
      existing.loads.add(pc);
      return existing.window;
    }
    const window = readableWindowAround(this.cpu, target, user);
    if (window) this.loadWindows.push({ window, user, loads: new Set([pc]) });
    return window;
  }

  /** After `limit` misses, demotes the instructions that made them to the page table, and returns their addresses. */
  recordMiss(pc: number, limit: number): number[] | undefined {
    const { demoted, recentlyMissed } = this;
    recentlyMissed.add(pc);
    if (++this.missCount < limit) return undefined;
    const addresses = [...recentlyMissed];
    if (demoted.size > MAX_DEMOTED_ACCESSES) demoted.clear();
    for (const address of addresses) demoted.add(address);
    recentlyMissed.clear();
    this.missCount = 0;
    return addresses;
  }

  /**
   * Writes the bounds of the RAM around `address` to the slots, and returns its window. If no RAM there allows every
   * load and store, the bounds become empty.
   */
  private openStackWindow(address: number): FastmemWindow | undefined {
    const { bus } = this.cpu;
    const page = address - (address % PAGE_SIZE);
    this.layout.slots.fill(0, Slot.StackWindow);
    if ((bus.hardwarePageEntry(page) & DATA_PERMISSIONS) !== DATA_PERMISSIONS) return undefined;
    const window = windowAround(this.cpu, address);
    const watched = bus.watched.pageOffsets;
    this.writeBounds("load", window, page, watched);
    this.writeBounds("store", window, page, [...watched, ...bus.compiled.pageOffsets]);
    return window;
  }

  /**
   * Some pages of the window are holes, given by their offsets in the state. Writes the bounds of the range without
   * holes around `stackPage`, and those of the next such range below it.
   */
  private writeBounds(kind: "load" | "store", window: FastmemWindow, stackPage: number, holeOffsets: number[]): void {
    const holes = holeOffsets.map((offset) => (offset - window.delta) >>> 0);
    /** Returns the start of the range. */
    const writeRangeAround = (slot: Slot, page: number): number => {
      let { start } = window;
      let end = page < start ? start : start + window.length;
      for (const hole of holes)
        if (hole <= page) start = Math.max(start, hole + PAGE_SIZE);
        else end = Math.min(end, hole);
      const length = Math.max(0, end - start);
      this.layout.slots.set([start, length, length >> 1, length >> 2], boundsSlot(slot, kind));
      return start;
    };
    let pageBelow = writeRangeAround(Slot.StackWindow, stackPage) - PAGE_SIZE;
    while (holes.includes(pageBelow)) pageBelow -= PAGE_SIZE;
    writeRangeAround(Slot.LowerStackWindow, pageBelow);
  }
}

/** The largest range around an address in RAM or ROM that decodes the same way throughout. */
function windowAround({ bus }: Cpu, address: number): FastmemWindow {
  const page = address - (address % PAGE_SIZE);
  const pageEntry = bus.hardwarePageEntry(page);
  const edges = bus.decodeBoundaries();
  const nextEdge = edges.findIndex((edge) => edge > address);
  // A device that is smaller than its chip-select region is mirrored in it, and a window covers one mirror.
  const device = bus.isInternal(page) ? undefined : bus.externalMap.deviceAt(page);
  const deviceSize = device?.size ?? Infinity;
  const mirrorStart = device ? page - offsetIn(device, page) : 0;
  const start = Math.max(edges[nextEdge - 1], mirrorStart);
  return {
    delta: ((pageEntry & Page.Offset) - page) | 0,
    isDeltaStaticOffset: (pageEntry & Page.Offset) >= page,
    timing: pageEntry & TIMING_BITS,
    start,
    length: Math.min(edges[nextEdge], mirrorStart + deviceSize) - start,
  };
}

/** As `windowAround`, but only if the page table allows loads there and the window contains no watchpoint. */
function readableWindowAround(cpu: Cpu, address: number, user: boolean): FastmemWindow | undefined {
  if ((cpu.bus.pageEntry(address) & permissionBit("load", user)) === 0) return undefined;
  const window = windowAround(cpu, address);
  const isWatched = cpu.bus.watched.pageOffsets.some(
    (offset) => (offset - window.delta - window.start) >>> 0 < window.length,
  );
  return isWatched ? undefined : window;
}
