import type { AccessKind } from "../core/access";
import type { ChipEnablePin, ChipSelectPin } from "../spec/pin-groups";

/** How a device is connected to the bus. It has no address: firmware assigns one by programming the chip select. */
export interface Wiring {
  readonly name: string;
  readonly select: ChipEnablePin;
  /** If given, the device asserts TA (transfer acknowledge) itself, after this many wait states. */
  readonly acknowledge?: number;
  /** The chip-select pins that are wired to the device's output enables and write enables. */
  readonly oe?: readonly ChipSelectPin[];
  readonly we?: readonly ChipSelectPin[];
}

/** A device's memory array, which the CPU can access through the page table without calling the device. */
export interface Storage {
  /** The array's offset in `State.bytes`. */
  readonly offset: number;
  /** True for RAM. */
  readonly volatile: boolean;
  /** Whether an access of this kind would currently just move bytes. A store to flash, for example, would not. */
  isPlain(kind: AccessKind): boolean;
}

/** How a device can fail a bus cycle: with ARETRY, so that the chip repeats the cycle, or with TEA, a bus error. */
export type Refusal = "retry" | "error";

/**
 * A device's behaviour. `offset` is the address modulo the device's size, and values are big-endian numbers of `size`
 * bytes: 1, 2 or 4.
 */
export interface DeviceModel {
  read(offset: number, size: number): number | Refusal;
  write(offset: number, size: number, value: number): Refusal | undefined;
  /** Returns the byte that `read` would, with no side effects. */
  peek(offset: number): number;
  /** Called when the chip asserts RESETOUT. */
  reset?(): void;
}

/** A device on a chip select, with what the bus needs to know about it. */
export interface Device extends DeviceModel {
  readonly wiring: Wiring;
  readonly size: number;
  readonly width?: number;
  readonly storage?: Storage;
  /**
   * Whether a byte reads the same until the next scheduled event, and reading it again changes nothing. If so, a loop
   * that polls the byte can be skipped as idle.
   */
  isStableRead?(offset: number): boolean;
}
