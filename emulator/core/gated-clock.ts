import type { Clock } from "./clock";
import type { Scheduler } from "./scheduler";
import type { Layout, State } from "./state";

const enum Slot {
  /** The count when the gate last moved, and the source's count then. */
  Own,
  Source,
}

const LAYOUT: Layout = {
  count: Slot.Own,
  sourceCount: Slot.Source,
};

/** The reasons for which a gated clock can stop, one bit each. */
export const enum Gate {
  /** A low-power mode or a failed crystal. */
  Power = 1,
  /** The freeze signal of the development support. */
  Freeze = 2,
}

/** Counts another clock, except while something holds it. */
export class GatedClock implements Clock {
  private readonly slots: Float64Array;
  private readonly holds: Int32Array;

  constructor(
    state: State,
    name: string,
    private readonly scheduler: Scheduler,
    private readonly source: Clock,
  ) {
    this.slots = state.doubles(name, LAYOUT);
    this.holds = state.words(`${name}.closedGates`);
  }

  get running(): boolean {
    return this.holds[0] === 0;
  }

  get now(): number {
    return this.slots[Slot.Own] + (this.running ? this.source.now - this.slots[Slot.Source] : 0);
  }

  cycleAt(value: number): number {
    return this.running ? this.source.cycleAt(value - this.slots[Slot.Own] + this.slots[Slot.Source]) : Infinity;
  }

  /** The clock runs only while all of its gates are open. */
  setGate(gate: Gate, closed: boolean): void {
    this.slots[Slot.Own] = this.now;
    this.slots[Slot.Source] = this.source.now;
    this.holds[0] = closed ? this.holds[0] | gate : this.holds[0] & ~gate;
    this.scheduler.review();
  }
}
