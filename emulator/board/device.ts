import type { AccessKind } from "../core/access";
import type { ChipEnablePin, ChipSelectPin } from "../spec/pin-groups";
import type { BusDeviceSpec } from "./board";

/** How a device is connected to the bus: through either `select` or `address`. */
export interface Wiring {
  readonly name: string;
  /** The device's chip enable. Firmware gives the device an address by programming that chip select. */
  readonly select?: ChipEnablePin;
  /** The fixed address at which glue logic selects the device, with no chip select (5.5.15.2). */
  readonly address?: number;
  /**
   * If given, the device asserts TA (transfer acknowledge) itself, after this many wait states. A device with an
   * `address` always asserts TA, by default with no wait states.
   */
  readonly acknowledge?: number;
  /** The time from an address to its data. If given, a bus cycle that is too short for the device causes a warning. */
  readonly accessNanoseconds?: number;
  /** The chip-select pins that are wired to the device's output enables and write enables. */
  readonly oe?: readonly ChipSelectPin[];
  readonly we?: readonly ChipSelectPin[];
}

/** Whether a device is on the external bus, as opposed to an LED, say, or a sensor that only drives pins. */
export function isOnBus(spec: Wiring): spec is BusDeviceSpec {
  return spec.select !== undefined || spec.address !== undefined;
}

/** The wait states after which a device asserts TA. Infinity if it leaves that to its chip select. */
export const ownWaitStates = ({ acknowledge, address }: Wiring): number =>
  acknowledge ?? (address === undefined ? Infinity : 0);

/** The offset within a device of an address that selects it. A device repeats throughout a chip select's region. */
export const offsetIn = ({ wiring, size }: Device, address: number): number => (address - (wiring.address ?? 0)) % size;

/** A device's memory array, which the CPU can access through the page table without calling the device. */
export interface Storage {
  /** The array's offset in `State.bytes`. */
  readonly offset: number;
  /** True for RAM. */
  readonly volatile: boolean;
  /**
   * Whether an access of this kind would currently just move bytes: at `offset`, or by default anywhere in the array. A
   * store to flash, for example, would not.
   */
  isPlain(kind: AccessKind, offset?: number): boolean;
}

/** How a device can fail a bus cycle: with ARETRY, so that the chip repeats the cycle, or with TEA, a bus error. */
export type Refusal = "retry" | "error";

/**
 * A device's behaviour. `offset` counts from the device's first byte, and values are big-endian numbers of `size`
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

/** A device on the bus, with what the bus needs to know about it. */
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
