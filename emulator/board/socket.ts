import { caution } from "../core/causes";
import type { Context } from "../core/context";
import type { Drive } from "../core/pins";
import type { StateLayout } from "../core/state";
import type { Level } from "../spec/pinout";
import type { DeviceRegister, RegisterOptions } from "./device-registers";
import type { DeviceValues, InputOptions, OutputOptions } from "./device-values";

/** The prefix of the names under which snapshots store a device's state. */
export const statePrefix = (deviceName: string): string => `device ${JSON.stringify(deviceName)}`;

export interface DeviceTimer {
  readonly pending: boolean;
  /** Starts the timer, replacing any earlier deadline. The delay is rounded to crystal clocks, and is at least one. */
  after(seconds: number): void;
  cancel(): void;
}

/** What the devices of a board share, besides the chip. */
export interface BoardServices {
  readonly values: DeviceValues;
  readonly registers: DeviceRegister[];
  /** The pins that devices drive or watch, for drawing the board. */
  readonly pins: { readonly device: string; readonly pin: string }[];
  /** Receives a line for the user's console. */
  readonly log: (device: string, message: string) => void;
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
    private readonly services: BoardServices,
  ) {}

  /** The chip time since power-on. */
  get seconds(): number {
    return this.context.time.seconds;
  }

  /**
   * Allocates state that snapshots include. Pieces without a name are numbered in the order in which they are
   * requested.
   */
  words(layout: StateLayout, name?: string): Int32Array {
    return this.context.state.words(this.stateName(name), layout);
  }

  /** Like `words`, but for floating-point numbers. */
  doubles(layout: StateLayout, name?: string): Float64Array {
    return this.context.state.doubles(this.stateName(name), layout);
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
    this.services.pins.push({ device: this.name, pin });
    return this.context.pins.driver(pin, this.stateName(name));
  }

  /** Reports each change of a pin's level. */
  watch(pin: string, listener: (level: Level) => void): void {
    this.services.pins.push({ device: this.name, pin });
    this.context.pins.watch(pin, listener);
  }

  /** Declares a quantity that the user sets, with a slider or in a scenario. Returns the function that reads it. */
  namedInput(name: string, options: InputOptions, onChange?: (value: number) => void): () => number {
    const cell = this.doubles(1, `value.${name}`);
    cell[0] = options.initial ?? options.min;
    const id = `${this.name}.${name}`;
    this.services.values.all.push({ ...options, direction: "input", device: this.name, name, id, cell, onChange });
    return () => cell[0];
  }

  /** Declares a quantity that the device shows to the user. Returns the function that sets it. */
  namedOutput(name: string, options: OutputOptions = {}): (value: number) => void {
    const cell = this.doubles(1, `value.${name}`);
    const id = `${this.name}.${name}`;
    this.services.values.all.push({ ...options, direction: "output", device: this.name, name, id, cell });
    return (value) => void (cell[0] = value);
  }

  /** Declares a register, for the Registers view and for expressions. */
  register(name: string, options: RegisterOptions): void {
    this.services.registers.push({ ...options, device: this.name, name });
  }

  log(message: string): void {
    this.services.log(this.name, message);
  }

  warn(message: string): void {
    this.context.warn(caution(`"${this.name}": ${message}`));
  }

  private stateName(name = String(this.unnamedCount++)): string {
    return `${statePrefix(this.name)}.${name}`;
  }
}
