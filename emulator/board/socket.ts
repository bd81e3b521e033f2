import { caution } from "../core/causes";
import type { Context } from "../core/context";
import type { Drive } from "../core/pins";
import type { StateLayout } from "../core/state";
import type { Level } from "../spec/pinout";

/** The prefix of the names under which snapshots store a device's state. */
export const statePrefix = (deviceName: string): string => `device ${JSON.stringify(deviceName)}`;

export interface DeviceTimer {
  readonly pending: boolean;
  /** Starts the timer, replacing any earlier deadline. The delay is rounded to crystal clocks, and is at least one. */
  after(seconds: number): void;
  cancel(): void;
}

/**
 * A device's connection to the machine. The device must request all of its state, timers and outputs while it is being
 * constructed, so that every machine with the same board has the same state layout.
 */
export class Socket {
  private unnamedCount = 0;

  constructor(
    private readonly context: Context,
    private readonly name: string,
  ) {}

  /**
   * Allocates state that snapshots include. Pieces without a name are numbered in the order in which they are
   * requested.
   */
  words(layout: StateLayout, name?: string): Int32Array {
    return this.context.state.words(this.stateName(name), layout);
  }

  /** Creates a one-shot timer that runs in chip time. */
  timer(handler: () => void, name?: string): DeviceTimer {
    const { scheduler, time } = this.context;
    const timer = scheduler.timer(this.stateName(name), time.crystal, handler);
    return {
      after: (seconds) => timer.schedule(time.crystalClocks + Math.max(1, Math.round(seconds * time.crystalHz))),
      cancel: () => timer.cancel(),
      get pending() {
        return timer.pending;
      },
    };
  }

  /** Wires an output to a pin of the chip, and returns the function that drives it. */
  output(pin: string, name?: string): (drive: Drive) => void {
    return this.context.pins.driver(pin, this.stateName(name));
  }

  /** Reports each change of a pin's level. */
  watch(pin: string, listener: (level: Level) => void): void {
    this.context.pins.watch(pin, listener);
  }

  warn(message: string): void {
    this.context.warn(caution(`"${this.name}": ${message}`));
  }

  private stateName(name = String(this.unnamedCount++)): string {
    return `${statePrefix(this.name)}.${name}`;
  }
}
