import type { State } from "./state";
import type { Time } from "./time";

/** Events that fall on the same clock fire in this order. */
const EVENTS = ["pll-lock", "decrementer", "periodic-interrupt"] as const;
type EventName = (typeof EVENTS)[number];

/** One deadline for each named event, in crystal clocks. */
export class Scheduler {
  private readonly deadlines: Float64Array;
  private readonly handlers: ((deadline: number) => void)[] = [];

  constructor(
    state: State,
    private readonly time: Time,
  ) {
    this.deadlines = state.doubles(EVENTS.length).fill(Infinity);
  }

  /** A handler is told its deadline, which may lie a few cycles back. */
  on(event: EventName, handler: (deadline: number) => void): void {
    this.handlers[EVENTS.indexOf(event)] = handler;
  }

  post(event: EventName, deadline: number): void {
    this.deadlines[EVENTS.indexOf(event)] = deadline;
    this.time.endBurst();
  }

  cancel(event: EventName): void {
    this.post(event, Infinity);
  }

  get nextCycle(): number {
    return this.time.cycleAt(this.earliest());
  }

  fireDue(): void {
    for (let deadline = this.earliest(); deadline <= this.time.crystalClocks; deadline = this.earliest()) {
      const index = this.deadlines.indexOf(deadline);
      this.deadlines[index] = Infinity;
      this.handlers[index](deadline);
    }
  }

  private earliest(): number {
    let earliest = Infinity;
    for (const deadline of this.deadlines) earliest = Math.min(earliest, deadline);
    return earliest;
  }
}
