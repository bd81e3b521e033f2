import type { Clock } from "./clock";
import type { Scheduler } from "./scheduler";
import type { State, StateLayout } from "./state";

const enum Slot {
  /** This clock's count when a gate last opened or closed. */
  Count,
  /** The source clock's count at the same moment. */
  SourceCount,
}

const LAYOUT: StateLayout = {
  count: Slot.Count,
  sourceCount: Slot.SourceCount,
};

/** The reasons for which a gated clock can stop, one bit each. */
export const enum Gate {
  /** A low-power mode or a failed crystal. */
  Power = 1,
  /** The freeze signal. For the peripheral clock, this gate stands for reset and PCUMCR[STOP]. */
  Freeze = 2,
}

/** A clock that follows a source clock, but stops while any of its gates is closed. */
export class GatedClock implements Clock {
  private readonly slots: Float64Array;
  private readonly closedGates: Int32Array;

  constructor(
    state: State,
    name: string,
    private readonly scheduler: Scheduler,
    private readonly source: Clock,
  ) {
    this.slots = state.doubles(name, LAYOUT);
    this.closedGates = state.words(`${name}.closedGates`);
  }

  get running(): boolean {
    return this.closedGates[0] === 0;
  }

  get now(): number {
    return this.slots[Slot.Count] + (this.running ? this.source.now - this.slots[Slot.SourceCount] : 0);
  }

  cycleAt(value: number): number {
    return this.running ? this.source.cycleAt(value - this.slots[Slot.Count] + this.slots[Slot.SourceCount]) : Infinity;
  }

  setGate(gate: Gate, closed: boolean): void {
    this.slots[Slot.Count] = this.now;
    this.slots[Slot.SourceCount] = this.source.now;
    this.closedGates[0] = closed ? this.closedGates[0] | gate : this.closedGates[0] & ~gate;
    this.scheduler.reschedule();
  }
}
