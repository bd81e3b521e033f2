import type { AccessKind } from "../core/access";
import type { ChipEnablePin, ChipSelectPin } from "../spec/pin-groups";

/** How a device hangs on the bus. Its address is for the firmware to choose. */
export interface Wiring {
  readonly name: string;
  readonly select: ChipEnablePin;
  /** The device returns TA itself, after this many wait states. */
  readonly acknowledge?: number;
  readonly oe?: readonly ChipSelectPin[];
  readonly we?: readonly ChipSelectPin[];
}

/** Storage that the CPU may reach without calling its device. */
export interface Storage {
  /** Where it lies in the machine's state. */
  readonly offset: number;
  /** It is RAM. */
  readonly volatile: boolean;
  /** Whether such an access does no more than move bytes, at this moment. */
  isPlain(kind: AccessKind): boolean;
}

/** ARETRY, which makes the chip run the cycle again; or TEA. */
export type Refusal = "retry" | "error";

/** What a device does. It sees the address modulo its size, and big-endian numbers of 1, 2 or 4 bytes. */
export interface DeviceModel {
  read(offset: number, size: number): number | Refusal;
  write(offset: number, size: number, value: number): Refusal | undefined;
  /** One byte as `read` would give it, with no side effect. */
  peek(offset: number): number;
  /** RESETOUT has been asserted. */
  reset?(): void;
}

/** Something on a chip select. */
export interface Device extends DeviceModel {
  readonly wiring: Wiring;
  readonly size: number;
  readonly width?: number;
  readonly storage?: Storage;
  /** Whether a byte reads the same until some event, and reading it again changes nothing. */
  isSteady?(offset: number): boolean;
}
