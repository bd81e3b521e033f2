import { caution } from "../core/causes";
import type { Context } from "../core/context";
import type { Drive } from "../core/pins";
import type { StateLayout } from "../core/state";
import type { Level } from "../spec/pinout";
import { type Check, createCheck, DeclarationError } from "./declaration";
import type { Device } from "./device";
import {
  checkRegisterOptions,
  type DeviceRegister,
  peekRegister,
  type RegisterOptions,
  writeRegister,
} from "./device-registers";
import {
  checkInputOptions,
  checkOutputOptions,
  type DeviceValue,
  type DeviceValues,
  type InputOptions,
  type OutputOptions,
} from "./device-values";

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
  /** The devices on the bus, by name. Undefined while the board is being constructed. */
  busDevices?: ReadonlyMap<string, Device>;
}

function deviceOf({ busDevices }: BoardServices, { device: deviceName, name }: DeviceRegister): Device {
  const device = busDevices?.get(deviceName);
  if (device) return device;
  throw new DeclarationError(deviceName, `the register "${name}" cannot be used while the board is being created`);
}

/** Call this once all devices exist. It connects the declared registers to them, and refuses any later declaration. */
export function finishDeclarations(services: BoardServices, busDevices: readonly Device[]): void {
  services.busDevices = new Map(busDevices.map((device) => [device.wiring.name, device]));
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
    /** The bytes in which the device can declare registers. Undefined if it is off the bus. */
    private readonly size?: number,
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
    const check = this.startDeclaration("input", name);
    checkInputOptions(check, options);
    check(onChange === undefined || typeof onChange === "function", "needs a function to call when it changes");
    const named = this.allocateValue(check, name);
    const { cell } = named;
    cell[0] = options.initial ?? options.min;
    this.services.values.all.push({ ...options, ...named, direction: "input", onChange });
    return () => cell[0];
  }

  /** Declares a quantity that the device shows to the user. Returns the function that sets it. */
  namedOutput(name: string, options: OutputOptions = {}): (value: number) => void {
    const check = this.startDeclaration("output", name);
    checkOutputOptions(check, options);
    const { values } = this.services;
    const output: DeviceValue = { ...options, ...this.allocateValue(check, name), direction: "output" };
    values.all.push(output);
    return (value) => {
      if (Object.is(output.cell[0], value)) return;
      output.cell[0] = value;
      values.changed.emit(output);
    };
  }

  /** Declares a register, for the Registers view and for expressions. */
  register(name: string, options: RegisterOptions): void {
    const { services } = this;
    const check = this.startDeclaration("register", name);
    checkRegisterOptions(this.name, name, options);
    const { offset, size = 4 } = options;
    check(this.size !== undefined, "needs a device that is on the bus");
    check(offset + size <= (this.size ?? 0), `at offset ${offset} is beyond the device's ${this.size} bytes`);
    const register: DeviceRegister = {
      ...options,
      device: this.name,
      name,
      peek: () => peekRegister(deviceOf(services, register), register),
      write: (value) => writeRegister(deviceOf(services, register), register, value),
    };
    services.registers.push(register);
  }

  log(message: string): void {
    this.services.log(this.name, message);
  }

  warn(message: string): void {
    this.context.warn(caution(`"${this.name}": ${message}`));
  }

  /** Halts the machine after the current instruction, with a fault that no reset clears. */
  fail(message: string): void {
    this.context.deviceFailed.emit(message);
  }

  /** Makes the checks that inputs, outputs and registers share. Expressions reach all three as `$DEVICE.NAME`. */
  private startDeclaration(kind: string, name: string): Check {
    const { values, registers, busDevices } = this.services;
    const check = createCheck(this.name, `the ${kind} "${name}"`);
    check(!busDevices, "is declared too late: declare it while the device is being created");
    check(typeof name === "string" && /^\S(.*\S)?$/.test(name), "needs a name of one line, with no space around it");
    const isTaken = [...values.all, ...registers].some((other) => other.device === this.name && other.name === name);
    check(!isTaken, "has a name that the device has declared already");
    return check;
  }

  private allocateValue(check: Check, name: string): Pick<DeviceValue, "device" | "name" | "id" | "cell"> {
    const id = `${this.name}.${name}`;
    const namesake = this.services.values.find(id);
    check(!namesake, `would be called ${id}, as a value of the device "${namesake?.device}" is`);
    return { device: this.name, name, id, cell: this.doubles(1, `value.${name}`) };
  }

  private stateName(name = String(this.unnamedCount++)): string {
    return `${statePrefix(this.name)}.${name}`;
  }
}
