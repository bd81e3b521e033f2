import type { Context } from "../core/context";
import type { Timer } from "../core/scheduler";
import { Line } from "../core/signal";
import { fieldOf } from "../spec/register";
import { PICSR, PIT } from "../spec/registers/siu";

const { PTE, PIE, PCFS, PS, PITC } = PICSR.fields;
const LONGEST = 0x1_0000;

/** Table 5-41. The reserved values count as the last one. */
export const clocksPerCount = (control: number): number => 4 << Math.min(fieldOf(PCFS, control), 4);

/** 5.7.3: the periodic interrupt timer. */
export class PeriodicTimer {
  readonly requesting: Line;
  /** The timer clock at which the counter had its stored value. */
  private readonly since: Float64Array;
  private readonly expiry: Timer;

  constructor(private readonly context: Context) {
    const { registers, scheduler, state, timerClock } = context;
    this.requesting = new Line(state, "pit.requesting");
    this.since = state.doubles("pit.since");
    this.expiry = scheduler.timer("pit.timer", timerClock, (deadline) => {
      const control = registers.stored(PICSR) | PS.mask;
      registers.set(PICSR, control);
      this.restart(fieldOf(PITC, control), deadline);
    });
    registers.attach(PIT, { current: () => this.count(registers.stored(PICSR), timerClock.now) });
    registers.attach(PICSR, {
      afterWrite: (value, previous, lanes) => {
        const { now } = timerClock;
        this.restart(lanes & PITC.mask ? fieldOf(PITC, value) : this.count(previous, now), now);
      },
    });
    context.reset.listen(() => this.restart(registers.stored(PIT), timerClock.now));
  }

  private count(control: number, now: number): number {
    const period = clocksPerCount(control);
    const elapsed = Math.floor(now / period) - Math.floor(this.since[0] / period);
    return (this.context.registers.stored(PIT) - (fieldOf(PTE, control) ? elapsed : 0)) & 0xffff;
  }

  private restart(count: number, now: number): void {
    const { registers } = this.context;
    const control = registers.stored(PICSR);
    const period = clocksPerCount(control);
    registers.set(PIT, count);
    this.since[0] = now;
    this.expiry.post(control & PTE.mask ? (Math.floor(now / period) + (count || LONGEST)) * period : Infinity);
    this.requesting.set((~control & (PS.mask | PIE.mask)) === 0);
  }
}
