import type { Context } from "../core/context";
import { Gate } from "../core/gated-clock";
import type { Timer } from "../core/scheduler";
import { Line } from "../core/signal";
import type { Layout } from "../core/state";
import { fieldOf } from "../spec/register";
import { PCUMCR, SWCR, SWR, SWSR } from "../spec/registers/pcu";
import { durationText } from "../util/format";

const { SWE, SWTC } = SWCR.fields;
const FIRST_KEY = 0x556c;
const SECOND_KEY = 0xaa39;
const LONGEST = 2 ** 24;

const enum Slot {
  /** The clocks that were left at the moment `Since`. */
  Left,
  Since,
  /** The cycle of the last service, or of the reset. */
  Serviced,
  ServicedSeconds,
}

const LAYOUT: Layout = {
  left: Slot.Left,
  since: Slot.Since,
  servicedCycle: Slot.Serviced,
  servicedSeconds: Slot.ServicedSeconds,
};

/** Section 6.4: the software watchdog. */
export class Watchdog {
  private readonly slots: Float64Array;
  private readonly expiry: Timer;
  private readonly halfServiced: Line;
  /** Firmware has set it up or serviced it since the last reset. */
  private readonly inUse: Line;

  constructor(private readonly context: Context) {
    const { registers, scheduler, state, peripheralClock, time } = context;
    this.slots = state.doubles("watchdog", LAYOUT);
    this.halfServiced = new Line(state, "watchdog.halfServiced");
    this.inUse = new Line(state, "watchdog.inUse");
    this.expiry = scheduler.timer("watchdog.timer", peripheralClock, () => {
      this.slots[Slot.Left] = 0;
      const duration = durationText(time.seconds - this.slots[Slot.ServicedSeconds]);
      const why = `it was not serviced for ${time.cycles - this.slots[Slot.Serviced]} clocks, or ${duration}`;
      context.resetRequest.emit({ source: "watchdog", why });
    });

    registers.attach(SWR, { current: () => this.left & SWTC.mask });
    registers.attach(SWSR, { afterWrite: (value, _previous, lanes) => this.serve(value, lanes) });
    // 6.4.2: a new SWTC waits for the next service.
    registers.attach(SWCR, {
      afterWrite: () => {
        this.inUse.set(true);
        this.restart(this.left);
      },
    });

    const applyStop = (): void =>
      peripheralClock.setGate(Gate.Freeze, context.inReset.on || registers.field(PCUMCR.fields.STOP) === 1);
    registers.attach(PCUMCR, { afterWrite: applyStop });
    context.inReset.listen(applyStop);
    context.reset.listen(() => {
      this.halfServiced.set(false);
      this.inUse.set(false);
      this.reload();
    });
  }

  /** Whether firmware relies on it, and it will run out if left alone. */
  get guarding(): boolean {
    return this.inUse.on && this.expiry.pending && this.context.peripheralClock.running;
  }

  private get left(): number {
    const elapsed = this.expiry.pending ? this.context.peripheralClock.now - this.slots[Slot.Since] : 0;
    return Math.max(0, this.slots[Slot.Left] - elapsed);
  }

  private serve(value: number, lanes: number): void {
    const field = SWSR.fields.SWSR;
    if ((lanes & field.mask) === 0) return;
    const key = fieldOf(field, value);
    if (key === SECOND_KEY && this.halfServiced.on) {
      this.inUse.set(true);
      this.reload();
    }
    this.halfServiced.set(key === FIRST_KEY);
  }

  private reload(): void {
    this.slots[Slot.Serviced] = this.context.time.cycles;
    this.slots[Slot.ServicedSeconds] = this.context.time.seconds;
    this.restart(this.context.registers.field(SWTC) || LONGEST);
  }

  private restart(left: number): void {
    const { peripheralClock, registers } = this.context;
    this.slots[Slot.Left] = left;
    this.slots[Slot.Since] = peripheralClock.now;
    this.expiry.post(registers.field(SWE) ? peripheralClock.now + left : Infinity);
  }
}
