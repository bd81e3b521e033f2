// Puts bus cycles on one set of pins, so that no two collide, and gives the level of every bus signal in each clock.
import { CHIP_SELECT_PINS } from "../spec/pin-groups";
import type { BusCycle } from "./bus-cycle";
import { addressEndOf, chipSelectsOf, HANDSHAKE_SIGNALS, isPipelineable, levelsAt, type Overlap } from "./cycle-levels";

/** The one-bit signals that are low while asserted. */
export const ACTIVE_LOW_SIGNALS = ["BR", "BG", "WR", "BURST", ...HANDSHAKE_SIGNALS, ...CHIP_SELECT_PINS] as const;
/** The signals of more than one bit, with their widths. */
export const VECTOR_WIDTHS = { ADDR: 32, DATA: 32, BE: 4, AT: 2, CT: 4 } as const;
/**
 * These are not pins, and are high while they apply. They mark any bus cycle, a show cycle, a cycle that is not
 * acknowledged, and a clock in which a show cycle was left out because the pins had no room for it.
 */
export const MARKERS = ["cycle", "show", "failed", "show_lost"] as const;

export type ActiveLowSignal = (typeof ACTIVE_LOW_SIGNALS)[number];
export type BusSignal = ActiveLowSignal | keyof typeof VECTOR_WIDTHS | (typeof MARKERS)[number];
/** The value of each signal in one clock. Undefined is high impedance. */
export type BusLevels = Record<BusSignal, number | undefined>;

/**
 * How long a show cycle waits for free clocks. The real chip stalls until it can run one (5.4.13), but here show cycles
 * cost no time, so firmware can produce more of them than fit.
 */
const MAX_SHOW_DELAY = 64;
/** From this clock on, the levels of a cycle that hangs the bus no longer change. */
const HUNG_STEADY_CLOCK = 4;

const IDLE_LEVELS = Object.fromEntries([
  ...ACTIVE_LOW_SIGNALS.map((signal) => [signal, 1]),
  ...MARKERS.map((marker) => [marker, 0]),
  ...Object.keys(VECTOR_WIDTHS).map((signal) => [signal, undefined]),
]) as BusLevels;

/** A cycle with its place on the pins. `end` is the first clock after it. */
interface Placement {
  readonly cycle: BusCycle;
  /** The clock from which BB is asserted for the cycle. */
  readonly heldFrom: number;
  readonly start: number;
  end: number;
  readonly overlap?: Overlap;
}

/** Table 5-13: whether two cycles are the halves of a word on a 16-bit port. */
const areHalvesOfWord = (first: BusCycle, second: BusCycle): boolean =>
  first.end === "acknowledged" &&
  first.byteEnables === 0b0000 &&
  second.byteEnables === 0b0010 &&
  second.address === first.address + 2;

/** Collects cycles and input levels, which may be reported late, and plays them out in order of time. */
export class BusSequencer {
  /** The cycles that have not yet been played to their end, in order. */
  private readonly placements: Placement[] = [];
  private readonly waitingShows: BusCycle[] = [];
  private readonly inputChanges: { clock: number; asserted: readonly ActiveLowSignal[] }[] = [];
  private inputs: readonly ActiveLowSignal[] = [];
  /** The cycle whose address and attributes are on the pins. */
  private addressed?: BusCycle;

  constructor(
    /** The first clock that has not been played. */
    public clock: number,
    private readonly emit: (clock: number, levels: BusLevels) => void,
    /** If false, clocks are skipped while the bus is idle or hung. */
    private readonly everyClock = false,
  ) {}

  /** The first clock after the cycles that have a place, other than one that hangs. */
  get busyUntil(): number {
    const last = this.placements.at(-1);
    if (!last) return this.clock;
    return last.end === Infinity ? last.start + HUNG_STEADY_CLOCK : last.end;
  }

  /** From `clock` on, these signals are asserted whatever the cycles do: BR, BG, and pins driven from outside. */
  setInputs(clock: number, asserted: readonly ActiveLowSignal[]): void {
    this.inputChanges.push({ clock, asserted });
  }

  /** A cycle keeps its own start and length, unless the pipelining rules (5.5.15) leave it no room there. */
  add(cycle: BusCycle): void {
    if (cycle.show) return void this.waitingShows.push(cycle);
    this.abandonHungCycle(cycle.start);
    const previous = this.placements.at(-1);
    const start = Math.max(cycle.start, this.clock, previous ? this.earliestStart(cycle, previous) : 0);
    const overlap = previous && {
      clocks: Math.max(0, previous.end - start),
      isSameRegion: chipSelectsOf(previous.cycle).at(0) === chipSelectsOf(cycle).at(0),
    };
    // 5.4.5.1: the chip keeps the bus between the halves of a word, even through a dead clock.
    const heldFrom = previous && areHalvesOfWord(previous.cycle, cycle) ? Math.min(previous.end, start) : start;
    const end = cycle.end === "never" ? Infinity : start + cycle.clocks;
    this.placements.push({ cycle, heldFrom, start, end, overlap });
  }

  /** Ends a cycle that has hung the bus, if there is one, as a reset does. */
  abandonHungCycle(clock: number): void {
    const last = this.placements.at(-1);
    if (last?.end === Infinity) last.end = Math.max(clock, last.start + 1);
  }

  /** Plays the clocks before `limit`. No cycle that is added afterwards can start in them. */
  playUntil(limit: number): void {
    while (this.clock < limit) {
      const { clock, inputChanges } = this;
      while (inputChanges.length > 0 && inputChanges[0].clock <= clock)
        this.inputs = inputChanges.splice(0, 1)[0].asserted;
      while (this.placements.length > 0 && this.placements[0].end <= clock) this.placements.shift();
      const isShowLost = this.startShowCycle();
      const levels = this.combineLevels(isShowLost);
      this.emit(clock, levels);
      this.clock = this.everyClock || isShowLost ? clock + 1 : Math.min(limit, this.nextChange());
    }
  }

  /** Plays everything up to `limit`, and then the cycles and show cycles that are still open or waiting. */
  drain(limit: number): void {
    this.playUntil(limit);
    while (this.waitingShows.length > 0 || this.clock < this.busyUntil) this.playUntil(this.clock + 1);
    this.playUntil(this.clock + 1);
  }

  /** Only a read can overlap the cycle before it, once that one's address is acknowledged, and only two can be open. */
  private earliestStart(cycle: BusCycle, previous: Placement): number {
    if (cycle.write || !isPipelineable(previous.cycle) || previous.cycle.end !== "acknowledged") return previous.end;
    const firstDataClock = cycle.end === "acknowledged" ? cycle.clocks - cycle.beats.length : 1;
    return Math.max(
      previous.start + addressEndOf(previous.cycle, previous.overlap),
      previous.end - firstDataClock,
      (this.placements.at(-2)?.end ?? 0) - 1,
    );
  }

  /** Starts the oldest waiting show cycle if the bus is free for it. Returns whether any had to be given up. */
  private startShowCycle(): boolean {
    const { clock, waitingShows, inputs } = this;
    const waitingCount = waitingShows.length;
    while (waitingShows.length > 0 && clock - waitingShows[0].start > MAX_SHOW_DELAY) waitingShows.shift();
    const isLost = waitingShows.length < waitingCount;
    const cycle = waitingShows.at(0);
    if (!cycle || cycle.start > clock || !inputs.includes("BG") || inputs.includes("BB")) return isLost;
    const end = clock + cycle.clocks;
    if (end <= (this.placements.at(0)?.heldFrom ?? Infinity)) {
      this.placements.unshift({ cycle, heldFrom: clock, start: clock, end });
      waitingShows.shift();
    }
    return isLost;
  }

  private combineLevels(isShowLost: boolean): BusLevels {
    const { clock, inputs } = this;
    const levels = { ...IDLE_LEVELS, show_lost: Number(isShowLost) };
    for (const signal of inputs) levels[signal] = 0;
    for (const { cycle, heldFrom, start, overlap } of this.placements) {
      if (heldFrom <= clock) levels.BB = 0;
      if (start > clock) break;
      const { asserted, data } = levelsAt(cycle, clock - start, overlap);
      for (const signal of asserted) levels[signal] = 0;
      levels.DATA ??= data;
      levels.cycle = 1;
      levels.show = Number(cycle.show);
      levels.failed = Number(cycle.end !== "acknowledged");
      this.addressed = cycle;
    }
    // 2.5.2: the address and its attributes stay until the next address phase, or float once the chip loses the bus.
    if (!levels.cycle && (!inputs.includes("BG") || inputs.includes("BB"))) this.addressed = undefined;
    const { addressed } = this;
    levels.ADDR = addressed?.address;
    levels.AT = addressed?.addressType;
    levels.CT = addressed?.cycleType;
    levels.BE = addressed?.byteEnables;
    levels.WR = addressed && Number(!addressed.write);
    levels.BURST = addressed && Number(!addressed.pins.includes("BURST"));
    return levels;
  }

  /** The next clock whose levels may differ from those of the present one. */
  private nextChange(): number {
    const { clock } = this;
    const first = this.placements.at(0);
    const isHung = first?.cycle.end === "never" && clock >= first.start + HUNG_STEADY_CLOCK;
    const next = Math.min(
      (isHung ? first.end : first?.heldFrom) ?? Infinity,
      this.waitingShows.at(0)?.start ?? Infinity,
      this.inputChanges.at(0)?.clock ?? Infinity,
    );
    return Math.max(clock + 1, next);
  }
}
