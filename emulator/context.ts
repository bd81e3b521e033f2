import type { Warn } from "./causes";
import type { RegisterFile } from "./register-file";
import type { Scheduler } from "./scheduler";
import type { State } from "./state";
import type { Time } from "./time";

/** What every module of the chip shares. */
export interface Context {
  readonly state: State;
  readonly time: Time;
  readonly scheduler: Scheduler;
  readonly registers: RegisterFile;
  readonly warn: Warn;
}

/** The world outside the board. */
export interface Host {
  /** Firmware output: descriptor 1 or 2. */
  write(descriptor: number, bytes: Uint8Array): void;
  /** Up to `length` bytes of input; none at its end. */
  read(length: number): Uint8Array;
}
