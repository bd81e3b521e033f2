import type { Wiring } from "./board";

/** Plain storage, which the CPU may reach without calling its device. */
export interface Storage {
  /** Where it lies in the machine's state. */
  readonly offset: number;
  /** Firmware can store to it. */
  readonly writable: boolean;
}

/** Something on a chip select. It sees the address modulo its size, and numbers of 1, 2 or 4 bytes. */
export interface Device {
  readonly wiring: Wiring;
  readonly size: number;
  readonly width?: number;
  readonly storage?: Storage;
  read(offset: number, size: number): number;
  write(offset: number, size: number, value: number): void;
  /** One byte as `read` would give it, with no side effect. */
  peek(offset: number): number;
}
