import type { Clock } from "./clock";
import { AllocationError, type State } from "./state";
import type { Time } from "./time";

const MAX_EVENTS = 65;

/** A one-shot timer. Its deadline is a count of the clock that it was created with. */
export interface Timer {
  readonly pending: boolean;
  /** Sets the deadline, replacing any earlier one. Infinity cancels the timer. */
  schedule(deadline: number): void;
  cancel(): void;
}

interface ScheduledEvent {
  readonly name: string;
  readonly clock: Clock;
  /** Receives the deadline, which may be a few cycles in the past because events fire between instructions. */
  readonly handler: (deadline: number) => void;
}

/**
 * Fires timers as chip time reaches their deadlines. The run loop ends each burst at `nextCycle` and calls `fireDue`.
 * Timers that expire on the same cycle fire in the order in which they were created.
 */
export class Scheduler {
  /** The cycle count of the earliest deadline. It is derived from the deadlines, so it is not part of the state. */
  nextCycle = Infinity;
  /** While an event is firing, how many cycles ago it was due. Otherwise zero. */
  lateness = 0;
  /** The index of the event that is due at `nextCycle`. */
  private nextEvent = 0;
  private readonly events: ScheduledEvent[] = [];
  private readonly deadlines: Float64Array;

  constructor(
    private readonly state: State,
    private readonly time: Time,
  ) {
    this.deadlines = state.unnamedDoubles(MAX_EVENTS).fill(Infinity);
  }

  /** Creates a timer. `name` is the name under which snapshots store its deadline. */
  timer(name: string, clock: Clock, handler: ScheduledEvent["handler"]): Timer {
    const { deadlines } = this;
    const index = this.events.push({ name, clock, handler }) - 1;
    if (index >= MAX_EVENTS) throw new AllocationError(`${name}: a machine can have ${MAX_EVENTS} timers at most`);
    this.state.name(name, deadlines.subarray(index, index + 1));
    const schedule = (deadline: number): void => {
      const previousNext = this.nextCycle;
      if (deadlines[index] === deadline) return;
      deadlines[index] = deadline;
      const cycle = this.cycleOf(index);
      if (cycle < previousNext || (cycle === previousNext && index < this.nextEvent)) {
        this.nextCycle = cycle;
        this.nextEvent = index;
      } else if (cycle > previousNext && index === this.nextEvent) this.findNext();
      if (cycle < previousNext) this.time.endBurst();
    };
    return {
      schedule,
      cancel: () => schedule(Infinity),
      get pending() {
        return deadlines[index] !== Infinity;
      },
    };
  }

  /** Recomputes the next event and ends the burst. Call it after a clock has started, stopped or changed frequency. */
  reschedule(): void {
    this.findNext();
    this.time.endBurst();
  }

  /** Whether any event is scheduled on a running clock other than `except`. */
  hasEventsExcept(except: Clock): boolean {
    return this.events.some(({ clock }, index) => clock !== except && this.cycleOf(index) !== Infinity);
  }

  /** Fires every event whose deadline has been reached. */
  fireDue(): void {
    if (this.nextCycle <= this.time.cycles) this.fire();
  }

  private fire(): void {
    while (this.nextCycle <= this.time.cycles) {
      const index = this.nextEvent;
      const deadline = this.deadlines[index];
      this.lateness = this.time.cycles - this.nextCycle;
      this.deadlines[index] = Infinity;
      this.reschedule();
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
