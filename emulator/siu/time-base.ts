import type { Context } from "../context";
import { fieldOf } from "../spec/register";
import { DEC, TBL, TBU } from "../spec/registers/cpu";
import { SCCR, SCLSR } from "../spec/registers/siu";

const CLOCKS_PER_TICK = 4;
const WORD = 2 ** 32;

/** The tick at which each counter had its stored value. */
const enum Since {
  TimeBase,
  Decrementer,
  Count,
}

/** 5.6.9: the time base and the decrementer, which count the crystal divided by four. */
export class TimeBase {
  private readonly since: Float64Array;

  constructor(
    private readonly context: Context,
    private readonly requestInterrupt: () => void,
  ) {
    const { registers, scheduler, state } = context;
    this.since = state.doubles(Since.Count);
    // The upper and lower halves at the last write to either.
    const base = state.words(2);
    const lower = (): number => (base[1] >>> 0) + (this.ticks - this.since[Since.TimeBase]);
    const upper = (): number => (base[0] + Math.floor(lower() / WORD)) | 0;
    const restart = (high: number, low: number): void => {
      base.set([high, low]);
      this.since[Since.TimeBase] = this.ticks;
    };
    registers.attach(TBL, { current: () => lower() | 0, afterWrite: (value) => restart(upper(), value) });
    registers.attach(TBU, { current: upper, afterWrite: (value) => restart(value, lower()) });

    registers.attach(DEC, {
      current: () => this.decrementer(registers.field(SCCR.fields.DCE)),
      afterWrite: (value, previous) => {
        if (previous >= 0 && value < 0) this.passZero();
        this.restartDecrementer(value);
      },
    });
    registers.attach(SCCR, {
      afterWrite: (_value, previous) => this.restartDecrementer(this.decrementer(fieldOf(SCCR.fields.DCE, previous))),
    });
    scheduler.on("decrementer", (deadline) => {
      this.passZero();
      scheduler.post("decrementer", deadline + WORD * CLOCKS_PER_TICK);
    });
    this.restartDecrementer(registers.stored(DEC));
  }

  private get ticks(): number {
    return Math.floor(this.context.time.crystalClocks / CLOCKS_PER_TICK);
  }

  private decrementer(counting: number): number {
    return (this.context.registers.stored(DEC) - (counting ? this.ticks - this.since[Since.Decrementer] : 0)) | 0;
  }

  private restartDecrementer(value: number): void {
    const { registers, scheduler } = this.context;
    registers.set(DEC, value);
    this.since[Since.Decrementer] = this.ticks;
    if (!registers.field(SCCR.fields.DCE)) scheduler.cancel("decrementer");
    else scheduler.post("decrementer", (this.ticks + (value >>> 0) + 1) * CLOCKS_PER_TICK);
  }

  private passZero(): void {
    this.context.registers.setField(SCLSR.fields.WUR, 1);
    this.requestInterrupt();
  }
}
