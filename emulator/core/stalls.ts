import type { State } from "./state";
import type { Time } from "./time";

/** The reasons for which the CPU cannot run its next instruction, one bit each. */
export const enum Stall {
  Reset = 1,
  Checkstop = 2,
  /** A bus cycle was never acknowledged, and the bus monitor is off. */
  HungBus = 4,
  /** The external bus is powered down, or is not granted to the chip. */
  Bus = 8,
  /** In debug mode, instructions come from the development port. */
  Debug = 16,
  LowPower = 32,
  Any = 63,
}

/** The set of `Stall` reasons that currently apply. While there is any, the run loop skips from event to event. */
export class Stalls {
  private readonly reasons: Int32Array;

  constructor(
    state: State,
    private readonly time: Time,
  ) {
    this.reasons = state.words("chip.stalls");
  }

  /** Whether any of the `Stall` bits in `reasons` is set. */
  has(reasons: number): boolean {
    return (this.reasons[0] & reasons) !== 0;
  }

  set(reasons: number, on: boolean): void {
    this.reasons[0] = on ? this.reasons[0] | reasons : this.reasons[0] & ~reasons;
    this.time.endBurst();
  }
}
