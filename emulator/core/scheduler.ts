import type { Clock } from "./clock";
import type { State } from "./state";
import type { Time } from "./time";

const MAX_EVENTS = 64;

/** A named event with one deadline, on the clock that it was made for. */
export interface Timer {
  readonly pending: boolean;
  post(deadline: number): void;
  cancel(): void;
}

interface Event {
  readonly name: string;
  readonly clock: Clock;
  /** It is told its deadline, which may lie a few cycles back. */
  readonly handler: (deadline: number) => void;
}

/** Events that fall on the same cycle fire in the order in which they were made. */
export class Scheduler {
  /** Follows from the deadlines. */
  nextCycle = Infinity;
  /** While an event fires: how many cycles ago it was due. */
  lateness = 0;
  private nextEvent = 0;
  private readonly events: Event[] = [];
  private readonly deadlines: Float64Array;

  constructor(
    private readonly state: State,
    private readonly time: Time,
  ) {
    this.deadlines = state.unnamedDoubles(MAX_EVENTS).fill(Infinity);
  }

  /** `name` is what snapshots store the deadline under. */
  timer(name: string, clock: Clock, handler: Event["handler"]): Timer {
    const { deadlines } = this;
    const index = this.events.push({ name, clock, handler }) - 1;
    if (index >= MAX_EVENTS) throw new Error(`${name}: a machine can have ${MAX_EVENTS} timers at most`);
    this.state.name(name, deadlines.subarray(index, index + 1));
    const post = (deadline: number): void => {
      const before = this.nextCycle;
      if (deadlines[index] === deadline) return;
      deadlines[index] = deadline;
      const cycle = this.cycleOf(index);
      if (cycle < before || (cycle === before && index < this.nextEvent)) {
        this.nextCycle = cycle;
        this.nextEvent = index;
      } else if (cycle > before && index === this.nextEvent) this.findNext();
      if (cycle < before) this.time.endBurst();
    };
    return {
      post,
      cancel: () => post(Infinity),
      get pending() {
        return deadlines[index] !== Infinity;
      },
    };
  }

  /** Finds the next event again, after a clock has changed its pace. */
  review(): void {
    this.findNext();
    this.time.endBurst();
  }

  /** Whether any event is to come, apart from those on one clock. */
  expectsAny(except: Clock): boolean {
    return this.events.some(({ clock }, index) => clock !== except && this.cycleOf(index) !== Infinity);
  }

  fireDue(): void {
    if (this.nextCycle <= this.time.cycles) this.fire();
  }

  private fire(): void {
    while (this.nextCycle <= this.time.cycles) {
      const index = this.nextEvent;
      const deadline = this.deadlines[index];
      this.lateness = this.time.cycles - this.nextCycle;
      this.deadlines[index] = Infinity;
      this.review();
      this.events[index].handler(deadline);
    }
    this.lateness = 0;
  }

  private findNext(): void {
    const { deadlines } = this;
    const { length } = this.events;
    let nextCycle = Infinity;
    for (let index = 0; index < length; index++) {
      if (deadlines[index] === Infinity) continue;
      const cycle = this.cycleOf(index);
      if (cycle >= nextCycle) continue;
      nextCycle = cycle;
      this.nextEvent = index;
    }
    this.nextCycle = nextCycle;
  }

  private cycleOf(index: number): number {
    const deadline = this.deadlines[index];
    return deadline === Infinity ? Infinity : this.events[index].clock.cycleAt(deadline);
  }
}
