import type { State } from "./state";
import type { Time } from "./time";

/** What keeps the CPU from its next instruction, one bit each. */
export const enum Stall {
  Reset = 1,
  Checkstop = 2,
  HungBus = 4,
  /** The external bus is off, or another master has it. */
  Bus = 8,
  /** In debug mode, instructions come from the development port. */
  Debug = 16,
  LowPower = 32,
  Any = 63,
}

export class Stalls {
  private readonly reasons: Int32Array;

  constructor(
    state: State,
    private readonly time: Time,
  ) {
    this.reasons = state.words("chip.stalls");
  }

  has(reasons: number): boolean {
    return (this.reasons[0] & reasons) !== 0;
  }

  set(reasons: number, on: boolean): void {
    this.reasons[0] = on ? this.reasons[0] | reasons : this.reasons[0] & ~reasons;
    this.time.endBurst();
  }
}
