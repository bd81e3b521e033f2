import type { Context } from "../core/context";
import type { Timer } from "../core/scheduler";
import { Line } from "../core/signal";
import { fieldOf } from "../spec/register";
import { PICSR, PIT } from "../spec/registers/siu";

const { PTE, PIE, PCFS, PS, PITC } = PICSR.fields;
/** The period that PITC = 0 selects. */
const MAX_PERIOD_COUNTS = 0x1_0000;

/** The crystal clocks in one count, given PICSR's value (Table 5-41). Reserved PCFS values act as the slowest rate. */
export const clocksPerCount = (control: number): number => 4 << Math.min(fieldOf(PCFS, control), 4);

/** 5.7.3: the periodic interrupt timer (PIT). Its count is computed from the time when it is read. */
export class PeriodicTimer {
  /** The interrupt request, asserted while both PICSR[PS] and PICSR[PIE] are set. */
  readonly requesting: Line;
  /** The timer clock's count at the moment when the PIT register's stored value was current. */
  private readonly since: Float64Array;
  /** The timer clock's count when the counter last reached zero, or -1 if it has been loaded since. */
  private readonly zeroAt: Float64Array;
  private readonly expiry: Timer;

  constructor(private readonly context: Context) {
    const { registers, scheduler, state, timerClock } = context;
    this.requesting = new Line(state, "pit.requesting");
    this.since = state.doubles("pit.since");
    this.zeroAt = state.doubles("pit.zeroAt").fill(-1);
    this.expiry = scheduler.timer("pit.timer", timerClock, (deadline) => {
      const control = registers.stored(PICSR) | PS.mask;
      registers.set(PICSR, control);
      this.zeroAt[0] = deadline;
      this.restart(fieldOf(PITC, control), deadline);
    });
    registers.attach(PIT, {
      liveValue: () => {
        const { now } = timerClock;
        // The counter stays at zero until the next edge of its input clock, which comes before the prescaler.
        return now === this.zeroAt[0] ? 0 : this.countAt(registers.stored(PICSR), now);
      },
    });
    registers.attach(PICSR, {
      afterWrite: (value, previous, lanes) => {
        const { now } = timerClock;
        if (lanes & PITC.mask) this.zeroAt[0] = -1;
        // A write to PITC reloads the counter. After any other write, it carries on from its current value.
        this.restart(lanes & PITC.mask ? fieldOf(PITC, value) : this.countAt(previous, now), now);
      },
    });
    context.reset.listen(() => this.restart(registers.stored(PIT), timerClock.now));
  }

  /** The counter's value at the timer clock `now`, given PICSR's value. The prescaler runs freely. */
  private countAt(control: number, now: number): number {
    const period = clocksPerCount(control);
    const elapsed = Math.floor(now / period) - Math.floor(this.since[0] / period);
    return (this.context.registers.stored(PIT) - (fieldOf(PTE, control) ? elapsed : 0)) & 0xffff;
  }

  /** Loads the counter, schedules its expiry and updates the interrupt request. */
  private restart(count: number, now: number): void {
    const { registers } = this.context;
    const control = registers.stored(PICSR);
    const period = clocksPerCount(control);
    registers.set(PIT, count);
    this.since[0] = now;
    this.expiry.schedule(
      control & PTE.mask ? (Math.floor(now / period) + (count || MAX_PERIOD_COUNTS)) * period : Infinity,
    );
    this.requesting.set((~control & (PS.mask | PIE.mask)) === 0);
  }
}
