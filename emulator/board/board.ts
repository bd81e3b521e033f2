// The board around the chip. Start with `Board` below, which describes a board as plain data; built-in.ts has two
// examples. wired-board.ts turns that description into devices and connects them to the chip. A device implements the
// interface in device.ts, and gets its state, timers and pins from a `Socket`.

import type { Segment } from "../core/image";
import type { Part } from "../spec/parts";
import type { InterruptPin } from "../spec/pin-groups";
import type { DeviceModel, Wiring } from "./device";
import type { Socket } from "./socket";

interface SizedSpec extends Wiring {
  /** In bytes. A device that is smaller than its chip-select region repeats throughout the region. */
  readonly size: number;
  /**
   * The width of the data port in bits. If it is given, a chip select that is set to another width causes a warning.
   */
  readonly width?: 16 | 32;
}

export interface MemorySpec extends SizedSpec {
  /** The contents at power-on. The segments' addresses are offsets from the start of the device. */
  readonly contents?: readonly Segment[];
  /** The file in which `run` and the debugger keep the contents between runs. The emulator itself ignores it. */
  readonly persist?: string;
}

export interface FlashSpec extends MemorySpec {
  /** The name of a chip in flash-parts.ts, which brings its command set, identity and sectors. */
  readonly part?: string;
  /** How many flash chips lie side by side across the data bus. */
  readonly chips?: 1 | 2 | 4;
  /** The sector sizes in bytes, from the lowest address. The last size repeats to the end of the device. */
  readonly sectors?: readonly number[];
  readonly manufacturerId?: number;
  readonly deviceId?: number;
  /** The time to program one word. */
  readonly programMicroseconds?: number;
  /** The time to erase one sector. */
  readonly eraseMicroseconds?: number;
}

export interface UartSpec extends Wiring {
  readonly irq?: InterruptPin;
  /** The UART's input clock, from which the baud rate is divided. */
  readonly clockHz?: number;
  /** The distance between registers in bytes, and which of those bytes is the register. The defaults are 1 and 0. */
  readonly registerSpacing?: 1 | 2 | 4;
  readonly byteLane?: number;
  /** The loopback port on which `run` and the debuggers serve the UART. The emulator itself opens no port. */
  readonly tcpPort?: number;
}

export interface RegistersSpec extends SizedSpec {
  /** Words that always read as the given value, and ignore writes. */
  readonly values?: readonly { readonly offset: number; readonly value: number }[];
}

/** An LED or a button. `pin` can be any of the pin's names. */
export interface PinDeviceSpec {
  readonly type: "led" | "button";
  readonly name: string;
  readonly pin: string;
  /**
   * The level at which the LED is lit or the button is pressed. The default is high for an LED and low for a button.
   */
  readonly active?: "high" | "low";
}

export type BusDeviceSpec =
  | (MemorySpec & { readonly type: "ram" | "rom" })
  | (FlashSpec & { readonly type: "flash" })
  | (UartSpec & { readonly type: "uart16550" })
  | (RegistersSpec & { readonly type: "registers" })
  | (SizedSpec & { readonly type: "custom"; readonly create: (socket: Socket) => DeviceModel });

/** A custom device that is not on the bus, such as a sensor. It works through pins, timers and named values alone. */
interface OffBusDeviceSpec {
  readonly type: "custom";
  readonly name: string;
  readonly create: (socket: Socket) => Pick<DeviceModel, "reset"> | undefined;
}

export type DeviceSpec = BusDeviceSpec | OffBusDeviceSpec | PinDeviceSpec;

export interface Board {
  readonly part: Part;
  readonly crystalHz: number;
  /** Selected by the levels that the MODCLK and VDDSN pins are tied to (Table 5-32). */
  readonly clockMode: "normal" | "1:1" | "bypass";
  /** The reset configuration word that the board drives on the data bus (5.8.3). The default is the part's own word. */
  readonly resetWord?: number;
  /** Whether the board holds DSCK high during reset, which enables debug mode. */
  readonly debugMode: boolean;
  readonly sramSize: number;
  /**
   * When the chip would need software assistance for an FP result: deliver the result, or take the assist exception.
   */
  readonly fpAssist: "emulate" | "trap";
  /** The values of PVR, SIUMCR[PARTNUM] and SIUMCR[MASKNUM]. */
  readonly pvr: number;
  readonly partNumber: number;
  readonly maskNumber: number;
  /** The time that the PLL takes to lock, in crystal clocks. */
  readonly pllLockClocks: number;
  readonly devices: readonly DeviceSpec[];
  /**
   * The writes that a debugger makes before it starts a program at its entry point. Each names a register or a field,
   * such as `BMCR` or `BMCR.BME`.
   */
  readonly init: readonly { readonly register: string; readonly value: number }[];
}
