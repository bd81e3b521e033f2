import type { Segment } from "../core/image";
import type { Part } from "../spec/parts";
import type { InterruptPin } from "../spec/pin-groups";
import type { DeviceModel, Wiring } from "./device";
import type { Socket } from "./socket";

interface Sized extends Wiring {
  readonly size: number;
  readonly width?: 16 | 32;
}

export interface MemorySpec extends Sized {
  /** What it holds at power-on. The addresses count from its first byte. */
  readonly contents?: readonly Segment[];
}

export interface FlashSpec extends MemorySpec {
  /** How many chips lie side by side across its width. */
  readonly chips?: 1 | 2 | 4;
  /** The sizes of its sectors from the bottom. The last repeats. */
  readonly sectors?: readonly number[];
  readonly manufacturerId?: number;
  readonly deviceId?: number;
  readonly programMicroseconds?: number;
  readonly eraseMicroseconds?: number;
}

export interface UartSpec extends Wiring {
  readonly irq?: InterruptPin;
  readonly clockHz?: number;
}

export interface RegistersSpec extends Sized {
  /** Words that always read the same, whatever is written. */
  readonly values?: readonly { readonly offset: number; readonly value: number }[];
}

/** An LED or a button, on a pin by any of its names. */
export interface PinDeviceSpec {
  readonly type: "led" | "button";
  readonly name: string;
  readonly pin: string;
  /** The level at which it is lit or pressed. Unless told, an LED's is high and a button's low. */
  readonly active?: "high" | "low";
}

export type BusDeviceSpec =
  | (MemorySpec & { readonly type: "ram" | "rom" })
  | (FlashSpec & { readonly type: "flash" })
  | (UartSpec & { readonly type: "uart16550" })
  | (RegistersSpec & { readonly type: "registers" })
  | (Sized & { readonly type: "custom"; readonly create: (socket: Socket) => DeviceModel });

export type DeviceSpec = BusDeviceSpec | PinDeviceSpec;

export interface Board {
  readonly part: Part;
  readonly crystalHz: number;
  /** How MODCLK and VDDSN are tied. */
  readonly clockMode: "normal" | "1:1" | "bypass";
  /** What the board drives on the data bus in reset. Without it, the part's own word applies. */
  readonly resetWord?: number;
  /** DSCK is high in reset. */
  readonly debugMode: boolean;
  readonly sramSize: number;
  readonly fpAssist: "emulate" | "trap";
  readonly pvr: number;
  readonly partNumber: number;
  readonly maskNumber: number;
  readonly pllLockClocks: number;
  readonly devices: readonly DeviceSpec[];
  /** What a debugger writes before it starts a program at its entry: to `BMCR` or `BMCR.BME`, say. */
  readonly init: readonly { readonly register: string; readonly value: number }[];
}
