import { type Level, PIN_INDEX, PINS, SCANNED_PINS } from "../spec/pinout";
import { caution, type Warn } from "./causes";
import { Signal } from "./signal";
import { layoutOf, type State } from "./state";

/** A level, or nothing for a driver that has let go. */
export type Drive = Level | undefined;

export interface PinChange {
  /** The pin's first name, such as WP0 for PL2. */
  readonly pin: string;
  readonly level: Level;
}

/** Who drives the chip's side of the scanned pins. */
export const enum Owner {
  Chip = 0,
  Boundary = 1,
  BoundaryWithPullUps = 2,
}

const FLOATING = -1;
const BY_PIN = layoutOf(PINS.map(({ name }) => name));

function indexOf(name: string): number {
  const index = PIN_INDEX.get(name) ?? PIN_INDEX.get(name.toUpperCase());
  if (index === undefined) throw new Error(`the chip has no pin named ${name}`);
  return index;
}

/**
 * The package's pins, each by any of its names. A pin has the level of the first of these that has one: the chip,
 * `drive`, the board's devices (among which low wins), its pull. A pin that floats is low.
 */
export class Pins {
  readonly changes = new Signal<PinChange>();
  private readonly watchers = PINS.map(() => new Signal<Level>());
  /** For each pin, the board's outputs that are wired to it. Each is one word: a level, or `FLOATING`. */
  private readonly drivers = PINS.map((): Int32Array[] => []);
  private readonly pulls = PINS.map(({ pull }) => pull);
  private readonly chip: Int32Array;
  private readonly boundary: Int32Array;
  /** The levels given to `drive`. */
  private readonly user: Int32Array;
  private readonly levels: Int32Array;
  private readonly owner: Int32Array;

  constructor(
    private readonly state: State,
    private readonly warn: Warn,
  ) {
    this.chip = state.words("pins.chip", BY_PIN).fill(FLOATING);
    this.boundary = state.words("pins.boundaryScan", BY_PIN).fill(FLOATING);
    this.user = state.words("pins.user", BY_PIN).fill(FLOATING);
    this.levels = state.words("pins.level", BY_PIN);
    this.levels.set(PINS.map(({ pull }) => pull ?? 0));
    this.owner = state.words("pins.owner");
  }

  level(name: string): Level {
    return this.levels[indexOf(name)] as Level;
  }

  /** Whether the chip's own logic has its driver on. */
  isOutput(name: string): boolean {
    return this.chip[indexOf(name)] !== FLOATING;
  }

  /** Whether anything drives the pin, pulls apart. */
  isDriven(name: string): boolean {
    const index = indexOf(name);
    return (this.inside(index) ?? this.outside(index)) !== undefined;
  }

  /** Drives a pin from outside the board, or lets it go. */
  drive(name: string, drive: Drive): void {
    const index = indexOf(name);
    this.user[index] = drive ?? FLOATING;
    this.settle(index);
  }

  /** Calls back on each change of one pin. Gives the function that ends it. */
  watch(name: string, listener: (level: Level) => void): () => void {
    return this.watchers[indexOf(name)].listen(listener);
  }

  /** Wires a device's output to a pin. `stateName` is what snapshots store the output's level under. */
  driver(name: string, stateName: string): (drive: Drive) => void {
    const index = indexOf(name);
    const output = this.state.words(stateName).fill(FLOATING);
    this.drivers[index].push(output);
    return (drive) => {
      output[0] = drive ?? FLOATING;
      this.settle(index);
    };
  }

  /** Wires a resistor to a pin. It overrides the chip's weak pull. */
  addResistor(name: string, level: Level): void {
    const index = indexOf(name);
    this.pulls[index] = level;
    this.settle(index);
  }

  /** For the chip's own modules. */
  output(name: string, drive: Drive): void {
    const index = indexOf(name);
    this.chip[index] = drive ?? FLOATING;
    this.settle(index);
  }

  /** For the boundary register. `drives` is in the order of `SCANNED_PINS`. */
  handOver(owner: Owner, drives: readonly Drive[] = []): void {
    this.owner[0] = owner;
    SCANNED_PINS.forEach((_pin, index) => (this.boundary[index] = drives[index] ?? FLOATING));
    SCANNED_PINS.forEach((_pin, index) => this.settle(index));
  }

  private ownerOf(index: number): Owner {
    return index < SCANNED_PINS.length ? this.owner[0] : Owner.Chip;
  }

  private inside(index: number): Drive {
    const drive = (this.ownerOf(index) === Owner.Chip ? this.chip : this.boundary)[index];
    return drive === FLOATING ? undefined : (drive as Level);
  }

  private outside(index: number): Drive {
    if (this.user[index] !== FLOATING) return this.user[index] as Level;
    let drive: Drive;
    for (const output of this.drivers[index]) {
      if (output[0] === 0) return 0;
      if (output[0] === 1) drive = 1;
    }
    return drive;
  }

  private settle(index: number): void {
    const { name } = PINS[index];
    const inside = this.inside(index);
    const outside = this.outside(index);
    if (inside !== undefined && outside !== undefined && inside !== outside)
      this.warn(caution(`the chip drives ${name} against something outside it`));
    const level =
      inside ?? outside ?? (this.ownerOf(index) === Owner.BoundaryWithPullUps ? 1 : (this.pulls[index] ?? 0));
    if (level === this.levels[index]) return;
    this.levels[index] = level;
    this.changes.emit({ pin: name, level });
    this.watchers[index].emit(level);
  }
}
