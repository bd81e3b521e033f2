import type { Context } from "../context";
import { fieldOf } from "../spec/register";
import { PICSR, PIT } from "../spec/registers/siu";

const { PTE, PIE, PCFS, PS, PITC } = PICSR.fields;
const LONGEST = 0x1_0000;

/** Table 5-41. The reserved values count as the last one. */
const clocksPerCount = (control: number): number => 4 << Math.min(fieldOf(PCFS, control), 4);

/** 5.7.3: the periodic interrupt timer. */
export class PeriodicTimer {
  /** The crystal clock at which the counter had its stored value. */
  private readonly since: Float64Array;

  constructor(
    private readonly context: Context,
    onChange: () => void,
  ) {
    const { registers, scheduler, state, time } = context;
    this.since = state.doubles(1);
    registers.attach(PIT, { current: () => this.count(registers.peek(PICSR)) });
    registers.attach(PICSR, {
      afterWrite: (value, previous, lanes) => {
        this.restart(lanes & PITC.mask ? fieldOf(PITC, value) : this.count(previous), time.crystalClocks);
        onChange();
      },
    });
    scheduler.on("periodic-interrupt", (deadline) => {
      registers.setField(PS, 1);
      this.restart(registers.field(PITC), deadline);
      onChange();
    });
  }

  get requesting(): boolean {
    return (this.context.registers.field(PS) & this.context.registers.field(PIE)) === 1;
  }

  private count(control: number): number {
    const period = clocksPerCount(control);
    const elapsed = Math.floor(this.context.time.crystalClocks / period) - Math.floor(this.since[0] / period);
    return (this.context.registers.stored(PIT) - (fieldOf(PTE, control) ? elapsed : 0)) & 0xffff;
  }

  private restart(count: number, now: number): void {
    const { registers, scheduler } = this.context;
    const period = clocksPerCount(registers.peek(PICSR));
    registers.set(PIT, count);
    this.since[0] = now;
    if (!registers.field(PTE)) scheduler.cancel("periodic-interrupt");
    else scheduler.post("periodic-interrupt", (Math.floor(now / period) + (count || LONGEST)) * period);
  }
}
