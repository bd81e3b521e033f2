// The types of a scripted device, for completion and checking in the editor. Nothing here runs.

/** The default export of a device that has a `select` or an `address`. */
export type CreateDevice = (socket: Socket, options: DeviceOptions) => DeviceModel;

/** The default export of a device that is off the bus, such as a sensor. */
export type CreateOffBusDevice = (socket: Socket, options: DeviceOptions) => Pick<DeviceModel, "reset"> | undefined;

/** The device's `options` in the board file, so that one script can serve several devices. */
export type DeviceOptions = Readonly<Record<string, unknown>>;

/** How a device fails a bus cycle: with ARETRY, so that the chip repeats the cycle, or with TEA, a bus error. */
export type Refusal = "retry" | "error";

/** `offset` is the address modulo the device's size. Values are big-endian numbers of `size` bytes: 1, 2 or 4. */
export interface DeviceModel {
  read(offset: number, size: number): number | Refusal;
  write(offset: number, size: number, value: number): Refusal | undefined;
  /** Returns one byte for the debugger, as `read` would. It must change nothing. */
  peek(offset: number): number;
  /** Called when the chip asserts RESETOUT. */
  reset?(): void;
}

/** A device's connection to the board. Request all state, timers, pins, values and registers in `create` itself. */
export interface Socket {
  /** The chip time since power-on. */
  readonly seconds: number;
  /** Allocates 32-bit integers, initially zero, that go back in time with the chip and into snapshots. */
  words(layout: StateLayout, name?: string): Int32Array;
  /** Like `words`, but for floating-point numbers. */
  doubles(layout: StateLayout, name?: string): Float64Array;
  /** Creates a one-shot timer that runs in chip time. */
  timer(handler: () => void, name?: string): DeviceTimer;
  /** Wires an output to a pin, such as "IRQ2". The result drives the pin, or with `undefined` lets it float. */
  output(pin: string, name?: string): (drive: Level | undefined) => void;
  /** Reports each change of a pin's level. */
  watch(pin: string, listener: (level: Level) => void): void;
  /** Declares a quantity that the user sets, with a slider or in a scenario. Returns the function that reads it. */
  namedInput(name: string, options: InputOptions, onChange?: (value: number) => void): () => number;
  /** Declares a quantity that the device shows to the user. Returns the function that sets it. */
  namedOutput(name: string, options?: OutputOptions): (value: number) => void;
  /** Declares a register, for the Registers view and for expressions. Its value comes from `peek`. */
  register(name: string, options: RegisterOptions): void;
  /** Prints a line in the console. */
  log(message: string): void;
  /** Warns the user, for example that firmware has misused the device. */
  warn(message: string): void;
  /** Stops the run with this message, as an error in the script does. */
  fail(message: string): void;
}

export type Level = 0 | 1;

/** An array's length, or the index of each element by name. */
export type StateLayout = number | Readonly<Record<string, number>>;

export interface DeviceTimer {
  readonly pending: boolean;
  /** Starts the timer, replacing any earlier deadline. The delay is rounded to crystal clocks, and is at least one. */
  after(seconds: number): void;
  cancel(): void;
}

export interface OutputOptions {
  /** Shown after the value, such as "V" or "rpm". */
  readonly unit?: string;
  readonly description?: string;
}

export interface InputOptions extends OutputOptions {
  readonly min: number;
  readonly max: number;
  /** The value at power-on. The default is `min`. */
  readonly initial?: number;
  /** The distance between two positions of the slider. */
  readonly step?: number;
}

export interface RegisterOptions {
  /** In bytes from the start of the device. */
  readonly offset: number;
  /** In bytes. The default is 4. */
  readonly size?: 1 | 2 | 4;
  readonly description?: string;
  readonly fields?: Readonly<Record<string, DeviceField>>;
}

export interface DeviceField {
  /** One bit, or the first and the last of several. As on the chip, bit 0 is the register's most significant. */
  readonly bits: number | readonly [number, number];
  readonly description?: string;
  /** What each value means, from zero up. */
  readonly values?: readonly string[];
}
