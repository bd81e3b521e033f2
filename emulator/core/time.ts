import type { Clock } from "./clock";
import type { Layout, State } from "./state";

const enum Slot {
  /** The cycle count at which the budget is spent. */
  Horizon,
  /** The moment of the last change of frequency: in cycles, and in whole and fractional crystal clocks. */
  EpochCycles,
  EpochClocks,
  EpochFraction,
  Multiplier,
  Divider,
  Instants,
}

const LAYOUT: Layout = {
  horizon: Slot.Horizon,
  epochCycles: Slot.EpochCycles,
  epochClocks: Slot.EpochClocks,
  epochFraction: Slot.EpochFraction,
  multiplier: Slot.Multiplier,
  divider: Slot.Divider,
  instants: Slot.Instants,
};

/** Parts of a crystal clock. Every multiplier from 1 to 12 divides it, so no conversion rounds. */
const PARTS = 27720;
/** Counts stay exact well past this. Only a chip that sleeps through years can get there. */
const LAST_COUNT = 2 ** 51;

class SystemClock implements Clock {
  constructor(private readonly time: Time) {}

  get now(): number {
    return this.time.cycles;
  }

  cycleAt(cycle: number): number {
    return cycle;
  }
}

class Crystal implements Clock {
  constructor(private readonly time: Time) {}

  get now(): number {
    return this.time.crystalClocks;
  }

  cycleAt(clocks: number): number {
    return this.time.cycleAt(clocks);
  }
}

/** Chip time. It passes in system clock cycles; timers see it in crystal clocks. */
export class Time {
  /** Cycles that the CPU may spend before it looks up. Spending them is all that makes time pass. */
  budget = 0;
  readonly system: Clock = new SystemClock(this);
  readonly crystal: Clock = new Crystal(this);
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

  get exhausted(): boolean {
    const { cycles, slots } = this;
    const mayBe = slots[Slot.EpochClocks] + (cycles + 1) * slots[Slot.Divider] > LAST_COUNT;
    return mayBe && Math.max(cycles, this.crystalClocks) > LAST_COUNT;
  }

  get cycles(): number {
    return this.slots[Slot.Horizon] - this.budget;
  }

  /** Grows with each step of the machine, even with one that takes no time, and so tells any two points of a run apart. */
  get position(): number {
    return this.cycles + this.slots[Slot.Instants];
  }

  get crystalClocks(): number {
    return this.sinceStart().clocks;
  }

  get seconds(): number {
    const { clocks, fraction } = this.sinceStart();
    return (clocks + fraction / PARTS) / this.crystalHz;
  }

  /** Counts a step that may take no time. */
  instant(): void {
    this.slots[Slot.Instants]++;
  }

  /** Replaces the budget; time stays where it is. */
  grant(cycles: number): void {
    this.slots[Slot.Horizon] = this.cycles + cycles;
    this.budget = cycles | 0;
  }

  /** Lets time pass while the CPU stands still. */
  skipTo(cycle: number): void {
    this.slots[Slot.Horizon] = Math.max(cycle, this.cycles);
    this.budget = 0;
  }

  /** Makes the CPU look up after the present instruction. */
  endBurst(): void {
    if (this.budget !== 0) this.grant(0);
  }

  /** From now on, the system clock is the crystal times `multiplier` over `divider`. */
  setRatio(multiplier: number, divider: number): void {
    const { clocks, fraction } = this.sinceStart();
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
    const ahead = clocks - slots[Slot.EpochClocks];
    const rounds = Math.trunc(ahead / divider);
    const rest = (ahead - rounds * divider) * PARTS - slots[Slot.EpochFraction];
    const whole = rounds * slots[Slot.Multiplier];
    return slots[Slot.EpochCycles] + whole + Math.ceil(rest / this.partsPerCycle);
  }

  private get partsPerCycle(): number {
    return (this.slots[Slot.Divider] * PARTS) / this.slots[Slot.Multiplier];
  }

  private sinceStart(): { clocks: number; fraction: number } {
    const { slots } = this;
    const multiplier = slots[Slot.Multiplier];
    const elapsed = this.cycles - slots[Slot.EpochCycles];
    // The remainder of two doubles is a slow call, so none is taken.
    const rounds = Math.floor(elapsed / multiplier);
    const parts = slots[Slot.EpochFraction] + (elapsed - rounds * multiplier) * this.partsPerCycle;
    const more = Math.floor(parts / PARTS);
    return { clocks: slots[Slot.EpochClocks] + rounds * slots[Slot.Divider] + more, fraction: parts - more * PARTS };
  }
}
