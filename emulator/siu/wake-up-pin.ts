import type { Context } from "../core/context";
import type { Timer } from "../core/scheduler";
import { SCLSR } from "../spec/registers/siu";

/** One decrementer clock is four crystal clocks. The fifth allows for an assertion part-way through a crystal clock. */
const MIN_PULSE_CLOCKS = 5;

/** 2.5.6.7: the power-down wake-up pin PDWU follows SCLSR[WUR], but stays high for at least a decrementer clock. */
export class WakeUpPin {
  /** The crystal clock count from which the pin may be negated. */
  private readonly heldUntil: Float64Array;
  private readonly negation: Timer;

  constructor(private readonly context: Context) {
    this.heldUntil = context.state.doubles("wakeUpPin.heldUntil");
    this.negation = context.scheduler.timer("wakeUpPin.negationTimer", context.time.crystal, () => this.update());
  }

  /** Call whenever SCLSR[WUR] may have changed. */
  update(): void {
    const { registers, pins, time } = this.context;
    const isRequested = registers.field(SCLSR.fields.WUR) === 1;
    if (isRequested && !pins.level("PDWU")) this.heldUntil[0] = time.crystalClocks + MIN_PULSE_CLOCKS;
    const isStretched = !isRequested && time.crystalClocks < this.heldUntil[0];
    this.negation.schedule(isStretched ? this.heldUntil[0] : Infinity);
    pins.output("PDWU", isRequested || isStretched ? 1 : 0);
  }
}
