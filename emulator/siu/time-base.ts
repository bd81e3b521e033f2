import type { Context } from "../core/context";
import { Gate } from "../core/gated-clock";
import type { Timer } from "../core/scheduler";
import { Line, Signal } from "../core/signal";
import type { StateLayout } from "../core/state";
import { DEC, TBL, TBU } from "../spec/registers/cpu";
import { SCCR, SIUMCR } from "../spec/registers/siu";

const CLOCKS_PER_TICK = 4;
const WORD_RANGE = 2 ** 32;

/** The tick at which each counter had its stored value. Current values are computed from the ticks since then. */
const enum Since {
  TimeBase,
  Decrementer,
}

const SINCE_LAYOUT: StateLayout = {
  timeBase: Since.TimeBase,
  decrementer: Since.Decrementer,
};

/** 5.6.9: the time base and the decrementer, which count the crystal divided by four. */
export class TimeBase {
  /** The decrementer's top bit has changed from 0 to 1, by counting or by a write. This requests its exception. */
  readonly passedZero = new Signal();
  private readonly since: Float64Array;
  /** Whether the decrementer is counting: SCCR[DCE] as of the last `restartDecrementer`. */
  private readonly counting: Line;
  private readonly expiry: Timer;

  constructor(private readonly context: Context) {
    const { registers, scheduler, state, timerClock, freeze } = context;
    this.since = state.doubles("timeBase.since", SINCE_LAYOUT);
    this.counting = new Line(state, "timeBase.counting");
    // The time base's upper and lower halves as of the last write to either.
    const base = state.words("timeBase.written", { upper: 0, lower: 1 });
    // Not wrapped to 32 bits, so that `upper` can take the carry from it.
    const lower = (): number => (base[1] >>> 0) + (this.ticks - this.since[Since.TimeBase]);
    const upper = (): number => (base[0] + Math.floor(lower() / WORD_RANGE)) | 0;
    const restart = (high: number, low: number): void => {
      base.set([high, low]);
      this.since[Since.TimeBase] = this.ticks;
    };
    registers.attach(TBL, { liveValue: () => lower() | 0, afterWrite: (value) => restart(upper(), value) });
    registers.attach(TBU, { liveValue: upper, afterWrite: (value) => restart(value, lower()) });

    this.expiry = scheduler.timer("timeBase.decrementerTimer", timerClock, (deadline) => {
      this.expiry.schedule(deadline + WORD_RANGE * CLOCKS_PER_TICK);
      this.passedZero.emit();
    });
    registers.attach(DEC, {
      liveValue: () => this.decrementer,
      afterWrite: (value, previous) => {
        if (previous >= 0 && value < 0) this.passedZero.emit();
        this.restartDecrementer(value);
      },
    });
    registers.attach(SCCR, { afterWrite: () => this.restartDecrementer(this.decrementer) });
    context.reset.listen(() => this.restartDecrementer(this.decrementer));

    // 5.3.5: freeze stops these counters if SIUMCR[SIUFRZ] is set. It stops the PIT too, which counts the same clock.
    const applyFreeze = (): void =>
      timerClock.setGate(Gate.Freeze, freeze.asserted && registers.field(SIUMCR.fields.SIUFRZ) === 1);
    freeze.listen(applyFreeze);
    registers.attach(SIUMCR, { afterWrite: applyFreeze });
  }

  private get ticks(): number {
    return Math.floor(this.context.timerClock.now / CLOCKS_PER_TICK);
  }

  private get decrementer(): number {
    const elapsed = this.counting.asserted ? this.ticks - this.since[Since.Decrementer] : 0;
    return (this.context.registers.stored(DEC) - elapsed) | 0;
  }

  private restartDecrementer(value: number): void {
    const { registers } = this.context;
    registers.set(DEC, value);
    this.since[Since.Decrementer] = this.ticks;
    this.counting.set(registers.field(SCCR.fields.DCE) === 1);
    this.expiry.schedule(this.counting.asserted ? (this.ticks + (value >>> 0) + 1) * CLOCKS_PER_TICK : Infinity);
  }
}
