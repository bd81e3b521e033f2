import type { Context } from "../core/context";
import { Gate } from "../core/gated-clock";
import type { Timer } from "../core/scheduler";
import { Line } from "../core/signal";
import type { StateLayout } from "../core/state";
import { fieldOf } from "../spec/register";
import { PCUMCR, SWCR, SWR, SWSR } from "../spec/registers/pcu";
import { formatDuration } from "../util/format";

const { SWE, SWTC } = SWCR.fields;
const FIRST_KEY = 0x556c;
const SECOND_KEY = 0xaa39;
/** The time-out that SWTC = 0 selects. */
const MAX_TIMEOUT_CLOCKS = 2 ** 24;

const enum Slot {
  /** The counter's value when the peripheral clock's count was `Since`. */
  Remaining,
  Since,
  /** The time of the last service or reset, in cycles and in seconds. Used only to explain a time-out. */
  ServicedCycle,
  ServicedSeconds,
}

const LAYOUT: StateLayout = {
  left: Slot.Remaining,
  since: Slot.Since,
  servicedCycle: Slot.ServicedCycle,
  servicedSeconds: Slot.ServicedSeconds,
};

/**
 * Section 6.4: the software watchdog. It resets the chip unless firmware services it in time, by writing two keys to
 * SWSR.
 */
export class Watchdog {
  private readonly slots: Float64Array;
  private readonly expiry: Timer;
  /** The last write to SWSR was the first key. */
  private readonly halfServiced: Line;
  /** Firmware has configured or serviced the watchdog since the last reset. */
  private readonly inUse: Line;

  constructor(private readonly context: Context) {
    const { registers, scheduler, state, peripheralClock, time } = context;
    this.slots = state.doubles("watchdog", LAYOUT);
    this.halfServiced = new Line(state, "watchdog.halfServiced");
    this.inUse = new Line(state, "watchdog.inUse");
    this.expiry = scheduler.timer("watchdog.timer", peripheralClock, () => {
      this.slots[Slot.Remaining] = 0;
      const duration = formatDuration(time.seconds - this.slots[Slot.ServicedSeconds]);
      const why = `it was not serviced for ${time.cycles - this.slots[Slot.ServicedCycle]} clocks, or ${duration}`;
      context.resetRequest.emit({ source: "watchdog", why });
    });

    registers.attach(SWR, { liveValue: () => this.remaining & SWTC.mask });
    registers.attach(SWSR, { afterWrite: (value, _previous, lanes) => this.onServiceWrite(value, lanes) });
    // 6.4.2: a new SWTC takes effect only at the next service, so the count carries on.
    registers.attach(SWCR, {
      afterWrite: () => {
        this.inUse.set(true);
        this.restart(this.remaining);
      },
    });

    const applyStop = (): void =>
      peripheralClock.setGate(Gate.Freeze, context.inReset.asserted || registers.field(PCUMCR.fields.STOP) === 1);
    registers.attach(PCUMCR, { afterWrite: applyStop });
    context.inReset.listen(applyStop);
    context.reset.listen(() => {
      this.halfServiced.set(false);
      this.inUse.set(false);
      this.reload();
    });
  }

  /** True if the firmware uses the watchdog and it is counting, so that it will reset a chip that hangs. */
  get isArmed(): boolean {
    return this.inUse.asserted && this.expiry.pending && this.context.peripheralClock.running;
  }

  /** The counter's current value. */
  private get remaining(): number {
    const elapsed = this.expiry.pending ? this.context.peripheralClock.now - this.slots[Slot.Since] : 0;
    return Math.max(0, this.slots[Slot.Remaining] - elapsed);
  }

  private onServiceWrite(value: number, lanes: number): void {
    const field = SWSR.fields.SWSR;
    if ((lanes & field.mask) === 0) return;
    const key = fieldOf(field, value);
    if (key === SECOND_KEY && this.halfServiced.asserted) {
      this.inUse.set(true);
      this.reload();
    }
    this.halfServiced.set(key === FIRST_KEY);
  }

  private reload(): void {
    this.slots[Slot.ServicedCycle] = this.context.time.cycles;
    this.slots[Slot.ServicedSeconds] = this.context.time.seconds;
    this.restart(this.context.registers.field(SWTC) || MAX_TIMEOUT_CLOCKS);
  }

  private restart(remaining: number): void {
    const { peripheralClock, registers } = this.context;
    this.slots[Slot.Remaining] = remaining;
    this.slots[Slot.Since] = peripheralClock.now;
    this.expiry.schedule(registers.field(SWE) ? peripheralClock.now + remaining : Infinity);
  }
}
