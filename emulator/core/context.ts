import type { ResetSource } from "../spec/reset-sources";
import type { Warn } from "./causes";
import { GatedClock } from "./gated-clock";
import { Pins } from "./pins";
import { RegisterFile } from "./register-file";
import { Scheduler } from "./scheduler";
import { Line, Signal } from "./signal";
import { Stalls } from "./stalls";
import type { State } from "./state";
import { Time } from "./time";

/** What every module of the chip shares. */
export class Context {
  readonly time: Time;
  readonly scheduler: Scheduler;
  readonly registers: RegisterFile;
  readonly pins: Pins;
  readonly stalls: Stalls;
  /** The crystal, as far as it reaches the time base, the decrementer and the PIT. */
  readonly timerClock: GatedClock;
  /** The system clock, as far as it reaches the PCU. */
  readonly peripheralClock: GatedClock;

  /** RESETOUT is asserted. */
  readonly inReset: Line;
  readonly freeze: Line;
  readonly debugEnabled: Line;
  readonly debugMode: Line;
  /** Ports A to L are left to a port replacement unit. */
  readonly portsReplaced: Line;
  /** A low-power mode has stopped the external bus. */
  readonly busOff: Line;

  readonly resetRequest = new Signal<{ source: ResetSource; why: string }>();
  /** The registers have just taken their reset values. */
  readonly reset = new Signal();
  /** Some address may now answer differently. */
  readonly remap = new Signal();

  constructor(
    readonly state: State,
    crystalHz: number,
    readonly warn: Warn,
    pc: () => number,
  ) {
    this.inReset = new Line(state, "chip.inReset");
    this.freeze = new Line(state, "chip.freeze");
    this.debugEnabled = new Line(state, "chip.debugEnabled");
    this.debugMode = new Line(state, "chip.debugMode");
    this.portsReplaced = new Line(state, "chip.portsReplaced");
    this.busOff = new Line(state, "chip.busOff");
    this.time = new Time(state, crystalHz);
    this.scheduler = new Scheduler(state, this.time);
    this.registers = new RegisterFile(state, this.freeze, warn, pc);
    this.pins = new Pins(state, warn);
    this.stalls = new Stalls(state, this.time);
    this.timerClock = new GatedClock(state, "timerClock", this.scheduler, this.time.crystal);
    this.peripheralClock = new GatedClock(state, "peripheralClock", this.scheduler, this.time.system);
  }
}

/** The world outside the board. */
export interface Host {
  /** Firmware output: descriptor 1 or 2. */
  write(descriptor: number, bytes: Uint8Array): void;
  /** For semihosting: up to `length` bytes of input; none at its end. */
  read(length: number): Uint8Array;
  /** The firmware attends to the UART, and all that was sent to it has arrived. */
  wantsInput?(): void;
}
