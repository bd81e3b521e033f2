import type { Part } from "../spec/parts";
import type { ChipEnablePin, ChipSelectPin, InterruptPin } from "../spec/pins";

/** How a device hangs on the bus. Its address is for the firmware to choose. */
export interface Wiring {
  readonly name: string;
  readonly select: ChipEnablePin;
  /** The device returns TA itself, after this many wait states. */
  readonly acknowledge?: number;
  readonly oe?: readonly ChipSelectPin[];
  readonly we?: readonly ChipSelectPin[];
}

export interface MemorySpec extends Wiring {
  readonly type: "ram" | "flash" | "rom";
  readonly size: number;
  readonly width?: 16 | 32;
}

interface UartSpec extends Wiring {
  readonly type: "uart16550";
  readonly irq?: InterruptPin;
}

type DeviceSpec = MemorySpec | UartSpec;

export interface Board {
  readonly part: Part;
  readonly crystalHz: number;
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
