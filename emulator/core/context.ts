// The infrastructure that every module of the chip is built on. Start with `Context` below, which each module is given.
// It holds the state (state.ts), chip time and timers (time.ts, scheduler.ts), the registers (register-file.ts) and the
// pins (pins.ts). Modules tell each other of changes through the signals and lines of signal.ts.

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
  /** The crystal clock as the time base, the decrementer and the periodic interrupt timer (PIT) receive it. */
  readonly timerClock: GatedClock;
  /** The system clock as the peripheral control unit (PCU) receives it. The watchdog counts this clock. */
  readonly peripheralClock: GatedClock;

  /** RESETOUT is asserted. */
  readonly inReset: Line;
  /** The CPU's freeze signal, asserted in debug mode or while a software debug monitor runs (5.3.5). */
  readonly freeze: Line;
  /** DSCK was high at the end of reset, which allows the CPU to enter debug mode (8.4.1). */
  readonly debugEnabled: Line;
  /** The CPU is in debug mode. */
  readonly debugMode: Line;
  /** PRU mode: accesses to ports A to L go out to an external port replacement unit (5.9.5). */
  readonly portsReplaced: Line;
  /** A low-power mode has stopped the external bus. */
  readonly busOff: Line;

  /** Emit this to reset the chip before its next instruction. */
  readonly resetRequest = new Signal<{ source: ResetSource; why: string }>();
  /** A device of the board cannot go on, for the reason given. The machine halts. */
  readonly deviceFailed = new Signal<string>();
  /** The registers have just taken their reset values. */
  readonly reset = new Signal();
  /** The address map, or its protection or timing, may have changed. Anything cached about it must be discarded. */
  readonly remap = new Signal();
  /** The system clock's frequency, or the PLL's lock, may have changed. */
  readonly clockChanged = new Signal();

  constructor(
    readonly state: State,
    crystalHz: number,
    readonly warn: Warn,
    /** The address of the current instruction. */
    readonly pc: () => number,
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

/** The firmware's standard input and output, as provided by the program that runs the emulator. */
export interface Host {
  /** Receives firmware output. `descriptor` is 1 for standard output or 2 for standard error. */
  write(descriptor: number, bytes: Uint8Array): void;
  /** Returns up to `length` bytes of input for semihosting, or no bytes at the end of input. */
  read(length: number): Uint8Array;
  /** Receives a line that a device has logged. */
  log?(device: string, message: string): void;
  /** Offered each byte that a UART sends. Unless this returns true, the byte goes to standard output. */
  transmit?(uart: string, byte: number): boolean;
  /** Called when the firmware is listening to the UART and all earlier input has been delivered to it. */
  wantsInput?(): void;
}
