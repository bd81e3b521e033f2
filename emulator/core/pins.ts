import { type Level, PIN_INDEX, PINS, SCANNED_PINS } from "../spec/pinout";
import { caution, type Warn } from "./causes";
import { Signal } from "./signal";
import { layoutOf, type State } from "./state";

/** What a driver puts on a pin: a level, or undefined for high impedance. */
export type Drive = Level | undefined;

export interface PinChange {
  /** The pin's primary name: WP0, for example, and not its alias PL2. */
  readonly pin: string;
  readonly level: Level;
}

/** What controls the chip's output drivers on the boundary-scan pins: its own logic, or the JTAG boundary register. */
export const enum PinOwner {
  Chip = 0,
  Boundary = 1,
  BoundaryWithPullUps = 2,
}

/** How the state stores high impedance. */
const FLOATING = -1;
const BY_PIN = layoutOf(PINS.map(({ name }) => name));

function pinIndex(name: string): number {
  const index = PIN_INDEX.get(name) ?? PIN_INDEX.get(name.toUpperCase());
  if (index === undefined) throw new Error(`the chip has no pin named ${name}`);
  return index;
}

/**
 * The package's pins, each addressed by any of its names. A pin's level is set by the first of these that drives it:
 * the chip, the host (`drive`), the board's devices (where low wins over high), or a pull resistor. A floating pin
 * reads low.
 */
export class Pins {
  readonly changes = new Signal<PinChange>();
  private readonly watchers = PINS.map(() => new Signal<Level>());
  private readonly driveWatchers = PINS.map(() => new Signal<Drive>());
  /** For each pin, the board's outputs that are wired to it. Each is one word: a level, or `FLOATING`. */
  private readonly drivers = PINS.map((): Int32Array[] => []);
  private readonly pulls = PINS.map(({ pull }) => pull);
  // What the chip's logic, the boundary register and the host drive on each pin: a level, or `FLOATING`.
  private readonly chipDrives: Int32Array;
  private readonly boundaryDrives: Int32Array;
  private readonly hostDrives: Int32Array;
  private readonly levels: Int32Array;
  private readonly owner: Int32Array;

  constructor(
    private readonly state: State,
    private readonly warn: Warn,
  ) {
    this.chipDrives = state.words("pins.chip", BY_PIN).fill(FLOATING);
    this.boundaryDrives = state.words("pins.boundaryScan", BY_PIN).fill(FLOATING);
    this.hostDrives = state.words("pins.user", BY_PIN).fill(FLOATING);
    this.levels = state.words("pins.level", BY_PIN);
    this.levels.set(PINS.map(({ pull }) => pull ?? 0));
    this.owner = state.words("pins.owner");
  }

  level(name: string): Level {
    return this.levels[pinIndex(name)] as Level;
  }

  /** Whether the chip's own logic is driving the pin. */
  isOutput(name: string): boolean {
    return this.chipDrives[pinIndex(name)] !== FLOATING;
  }

  /** Whether anything other than a pull resistor drives the pin. */
  isDriven(name: string): boolean {
    const index = pinIndex(name);
    return (this.internalDrive(index) ?? this.externalDrive(index)) !== undefined;
  }

  /** Drives a pin from the host, overriding the board's devices. Undefined releases the pin. */
  drive(name: string, drive: Drive): void {
    const index = pinIndex(name);
    this.hostDrives[index] = drive ?? FLOATING;
    this.resolveLevel(index);
  }

  /** Whether the host is driving the pin, with `drive`. */
  isDrivenByHost(name: string): boolean {
    return this.hostDrives[pinIndex(name)] !== FLOATING;
  }

  /** Whether a device's output is wired to the pin, even if it is not driving it now. */
  hasDeviceOutput(name: string): boolean {
    return this.drivers[pinIndex(name)].length > 0;
  }

  /** Reports what drives a pin, whenever that may have changed. Unlike `watch`, it tells floating from driven. */
  watchDrive(name: string, listener: (drive: Drive) => void): void {
    this.driveWatchers[pinIndex(name)].listen(listener);
  }

  /** Reports each change of one pin's level. Returns a function that removes the listener. */
  watch(name: string, listener: (level: Level) => void): () => void {
    return this.watchers[pinIndex(name)].listen(listener);
  }

  /**
   * Wires a device's output to a pin, and returns the function that drives it. `stateName` is the name under which
   * snapshots store the output's level.
   */
  driver(name: string, stateName: string): (drive: Drive) => void {
    const index = pinIndex(name);
    const output = this.state.words(stateName).fill(FLOATING);
    this.drivers[index].push(output);
    return (drive) => {
      output[0] = drive ?? FLOATING;
      this.resolveLevel(index);
    };
  }

  /** Wires a pull-up or pull-down resistor to a pin. The resistor overrides the chip's weak internal pull. */
  addResistor(name: string, level: Level): void {
    const index = pinIndex(name);
    this.pulls[index] = level;
    this.resolveLevel(index);
  }

  /** Drives a pin from inside the chip. Undefined releases the pin. */
  output(name: string, drive: Drive): void {
    const index = pinIndex(name);
    this.chipDrives[index] = drive ?? FLOATING;
    this.resolveLevel(index);
  }

  /**
   * Gives the boundary-scan pins to the boundary register or back to the chip. `drives` is ordered as `SCANNED_PINS`.
   */
  setOwner(owner: PinOwner, drives: readonly Drive[] = []): void {
    this.owner[0] = owner;
    SCANNED_PINS.forEach((_pin, index) => (this.boundaryDrives[index] = drives[index] ?? FLOATING));
    SCANNED_PINS.forEach((_pin, index) => this.resolveLevel(index));
  }

  private ownerOf(index: number): PinOwner {
    return index < SCANNED_PINS.length ? this.owner[0] : PinOwner.Chip;
  }

  private internalDrive(index: number): Drive {
    const drive = (this.ownerOf(index) === PinOwner.Chip ? this.chipDrives : this.boundaryDrives)[index];
    return drive === FLOATING ? undefined : (drive as Level);
  }

  private externalDrive(index: number): Drive {
    if (this.hostDrives[index] !== FLOATING) return this.hostDrives[index] as Level;
    let drive: Drive;
    for (const output of this.drivers[index]) {
      if (output[0] === 0) return 0;
      if (output[0] === 1) drive = 1;
    }
    return drive;
  }

  /** Recomputes a pin's level from its drivers, and notifies the listeners if the level has changed. */
  private resolveLevel(index: number): void {
    const { name } = PINS[index];
    const internal = this.internalDrive(index);
    const external = this.externalDrive(index);
    if (internal !== undefined && external !== undefined && internal !== external)
      this.warn(caution(`the chip drives ${name} to one level while something outside drives it to the other`));
    const pull = this.ownerOf(index) === PinOwner.BoundaryWithPullUps ? 1 : (this.pulls[index] ?? 0);
    const level = internal ?? external ?? pull;
    if (this.driveWatchers[index].hasListeners) this.driveWatchers[index].emit(internal ?? external);
    if (level === this.levels[index]) return;
    this.levels[index] = level;
    this.changes.emit({ pin: name, level });
    this.watchers[index].emit(level);
  }
}
