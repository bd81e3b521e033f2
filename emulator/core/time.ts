import type { Clock } from "./clock";
import type { State, StateLayout } from "./state";

const enum Slot {
  /** The cycle count at which `budget` will reach zero. */
  BurstEnd,
  /** The epoch is the last change of frequency: in system cycles, and in whole and fractional crystal clocks. */
  EpochCycles,
  EpochClocks,
  EpochFraction,
  /** The system clock runs at the crystal's frequency times `Multiplier`, divided by `Divider`. */
  Multiplier,
  Divider,
  /** The number of steps counted by `countUntimedStep`. */
  UntimedSteps,
}

const LAYOUT: StateLayout = {
  horizon: Slot.BurstEnd,
  epochCycles: Slot.EpochCycles,
  epochClocks: Slot.EpochClocks,
  epochFraction: Slot.EpochFraction,
  multiplier: Slot.Multiplier,
  divider: Slot.Divider,
  instants: Slot.UntimedSteps,
};

/**
 * Fractions of a crystal clock are counted in units of 1/27720. That is the least common multiple of 1 to 12, the
 * possible multipliers, so conversions between cycles and crystal clocks never round.
 */
const UNITS_PER_CLOCK = 27720;
/** Counts stay exact well beyond this limit, which only a chip that sleeps for years can reach. */
const MAX_CLOCK_COUNT = 2 ** 51;

class SystemClock implements Clock {
  constructor(private readonly time: Time) {}

  get now(): number {
    return this.time.cycles;
  }

  cycleAt(cycle: number): number {
    return cycle;
  }
}

class CrystalClock implements Clock {
  constructor(private readonly time: Time) {}

  get now(): number {
    return this.time.crystalClocks;
  }

  cycleAt(clocks: number): number {
    return this.time.cycleAt(clocks);
  }
}

/**
 * Chip time, counted in system clock cycles and converted exactly to crystal clocks for the timers.
 *
 * The CPU runs in bursts. The run loop sets `budget` to the number of cycles until the next event, and the CPU
 * subtracts from it as it runs, returning to the loop once it is used up. Anything else that needs the loop's attention
 * calls `endBurst`, so the CPU has only the budget to check after each instruction.
 */
export class Time {
  /**
   * The cycles left in this burst. Subtracting from it advances `cycles`. The last instruction may take it below zero.
   */
  budget = 0;
  readonly system: Clock = new SystemClock(this);
  readonly crystal: Clock = new CrystalClock(this);
  private readonly slots: Float64Array;

  constructor(
    state: State,
    readonly crystalHz: number,
  ) {
    this.slots = state.doubles("time", LAYOUT);
    this.slots[Slot.Multiplier] = this.slots[Slot.Divider] = 1;
  }

  /** The system clock's frequency. */
  get hertz(): number {
    return (this.crystalHz * this.slots[Slot.Multiplier]) / this.slots[Slot.Divider];
  }

  /** True once the cycle count or the crystal clock count has passed `MAX_CLOCK_COUNT`. */
  get isAtLimit(): boolean {
    const { cycles, slots } = this;
    // A cheap upper bound, which usually saves computing `crystalClocks`.
    const mayBePastLimit = slots[Slot.EpochClocks] + (cycles + 1) * slots[Slot.Divider] > MAX_CLOCK_COUNT;
    return mayBePastLimit && Math.max(cycles, this.crystalClocks) > MAX_CLOCK_COUNT;
  }

  /** System clock cycles since power-on. */
  get cycles(): number {
    return this.slots[Slot.BurstEnd] - this.budget;
  }

  /** Identifies a point in a run. Unlike `cycles`, it increases at every step, even at one that takes no time. */
  get position(): number {
    return this.cycles + this.slots[Slot.UntimedSteps];
  }

  get crystalClocks(): number {
    return this.crystalTime().clocks;
  }

  get seconds(): number {
    const { clocks, fraction } = this.crystalTime();
    return (clocks + fraction / UNITS_PER_CLOCK) / this.crystalHz;
  }

  /** Advances `position` for a step that may take no cycles, such as a stall or the start of a reset. */
  countUntimedStep(): void {
    this.slots[Slot.UntimedSteps]++;
  }

  /** Starts a burst of `cycles` cycles. The current time does not change. */
  startBurst(cycles: number): void {
    this.slots[Slot.BurstEnd] = this.cycles + cycles;
    this.budget = cycles | 0;
  }

  /** Advances time to a cycle count while the CPU is stalled. */
  skipTo(cycle: number): void {
    this.slots[Slot.BurstEnd] = Math.max(cycle, this.cycles);
    this.budget = 0;
  }

  /** Makes the CPU return to the run loop after the current instruction. */
  endBurst(): void {
    if (this.budget !== 0) this.startBurst(0);
  }

  /** From now on, the system clock runs at the crystal's frequency times `multiplier`, divided by `divider`. */
  setRatio(multiplier: number, divider: number): void {
    const { clocks, fraction } = this.crystalTime();
    this.slots[Slot.EpochCycles] = this.cycles;
    this.slots[Slot.EpochClocks] = clocks;
    this.slots[Slot.EpochFraction] = fraction;
    this.slots[Slot.Multiplier] = multiplier;
    this.slots[Slot.Divider] = divider;
    this.endBurst();
  }

  /** The first cycle count at which `crystalClocks` has reached `clocks`. */
  cycleAt(clocks: number): number {
    const { slots } = this;
    const divider = slots[Slot.Divider];
    const clocksSinceEpoch = clocks - slots[Slot.EpochClocks];
    // In each whole period, `divider` crystal clocks take exactly `multiplier` cycles. Only the rest needs fractions.
    const periods = Math.trunc(clocksSinceEpoch / divider);
    const restUnits = (clocksSinceEpoch - periods * divider) * UNITS_PER_CLOCK - slots[Slot.EpochFraction];
    const wholeCycles = periods * slots[Slot.Multiplier];
    return slots[Slot.EpochCycles] + wholeCycles + Math.ceil(restUnits / this.unitsPerCycle);
  }

  private get unitsPerCycle(): number {
    return (this.slots[Slot.Divider] * UNITS_PER_CLOCK) / this.slots[Slot.Multiplier];
  }

  /** The crystal clocks since power-on: a whole count, and a fraction in units of 1/`UNITS_PER_CLOCK`. */
  private crystalTime(): { clocks: number; fraction: number } {
    const { slots } = this;
    const multiplier = slots[Slot.Multiplier];
    const elapsed = this.cycles - slots[Slot.EpochCycles];
    // Avoids `%`, which V8 compiles to a slow call when its operands are doubles.
    const periods = Math.floor(elapsed / multiplier);
    const units = slots[Slot.EpochFraction] + (elapsed - periods * multiplier) * this.unitsPerCycle;
    const carry = Math.floor(units / UNITS_PER_CLOCK);
    return {
      clocks: slots[Slot.EpochClocks] + periods * slots[Slot.Divider] + carry,
      fraction: units - carry * UNITS_PER_CLOCK,
    };
  }
}
