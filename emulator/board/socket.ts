import { caution } from "../core/causes";
import type { Context } from "../core/context";
import type { Drive } from "../core/pins";
import type { Layout } from "../core/state";
import type { Level } from "../spec/pinout";

/** The start of the names that snapshots store a device's state under. */
export const statePrefix = (deviceName: string): string => `device ${JSON.stringify(deviceName)}`;

export interface DeviceTimer {
  readonly pending: boolean;
  /** Replaces any earlier deadline. */
  after(seconds: number): void;
  cancel(): void;
}

/** What a device gets from the board. Its state, timers and outputs must be asked for while it is being made. */
export class Socket {
  private unnamedCount = 0;

  constructor(
    private readonly context: Context,
    private readonly name: string,
  ) {}

  /** State that snapshots carry. Pieces without a name are numbered in the order in which they were requested. */
  words(layout: Layout, name?: string): Int32Array {
    return this.context.state.words(this.stateName(name), layout);
  }

  /** Counts chip time. */
  timer(handler: () => void, name?: string): DeviceTimer {
    const { scheduler, time } = this.context;
    const timer = scheduler.timer(this.stateName(name), time.crystal, handler);
    return {
      after: (seconds) => timer.post(time.crystalClocks + Math.max(1, Math.round(seconds * time.crystalHz))),
      cancel: () => timer.cancel(),
      get pending() {
        return timer.pending;
      },
    };
  }

  /** Wires an output to a pin of the chip. */
  output(pin: string, name?: string): (drive: Drive) => void {
    return this.context.pins.driver(pin, this.stateName(name));
  }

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
