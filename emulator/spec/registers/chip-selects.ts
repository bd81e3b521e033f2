// The chip-select registers (section 5.5). index.ts explains how to read a declaration.
//
// CSBOOT and CS1 to CS5 each have an address decoder, with a base register and an option register, and can be the chip
// enable of a region. The other pins have only an option register, and can be a region's output or write enable.

import { formatSize } from "../../util/format";
import { resetWordBits, resetWordChoice } from "../parts";
import { CHIP_ENABLE_PINS, CHIP_SELECT_PINS, type ChipSelectPin } from "../pin-groups";
import { bit, bits, type FieldSpec, type Register, register } from "../register";
import { SIU_LOCK } from "./siu";

/** The size in bytes that a BSIZE value selects, from 4 KB up. Zero disables the block. */
export const blockSize = (bsize: number): number => (bsize === 0 ? 0 : 2048 << bsize);

/** The values of PCON. The alternate function is an address line or a port pin. */
export const PIN_FUNCTION = { chipEnable: 0, writeEnable: 1, outputEnable: 2, alternate: 3 } as const;
/** The value of PS that selects a 16-bit port. */
export const PORT_16_BIT = 1;
/** The value of ITYPE for a device whose outputs take two clocks to turn off (Table 5-27). */
export const SLOW_TURN_OFF_TYPE = 1;

/** The values of ITYPE (Table 5-27). The others are reserved. */
export const INTERFACE_TYPES: Partial<Record<number, string>> = {
  0: "asynchronous",
  1: "asynchronous, slow turn-off",
  2: "synchronous, asynchronous OE",
  3: "synchronous, synchronous OE",
  5: "burst type 1, asynchronous OE",
  7: "burst type 1, synchronous OE",
  8: "burst type 2",
  9: "synchronous, early overlap",
};

// Groups of ITYPE values.
export const BURST_TYPES = [5, 7, 8];
export const SYNCHRONOUS_OE_TYPES = [3, 9];
/** The one interface type that never asserts an output enable. */
export const BURST_TYPE_2 = 8;

// The groups of fields that option registers are made of.
const BLOCK = {
  BSIZE: bits(0, 3, "Size of the address block", {
    values: Array.from({ length: 16 }, (_, bsize) => (bsize === 0 ? "off" : formatSize(blockSize(bsize)))),
  }),
  SBLK: bit(4, "Makes this a sub-block, whose protection overrides that of the paired main block"),
  SUPV: bit(5, "Supervisor only: a user-mode load or store is a bus error"),
  DSP: bit(6, "Data only: an instruction fetch is a bus error"),
  WP: bit(7, "Write-protected: a store is a bus error"),
  CI: bit(8, "Cache inhibit: instructions from this block are not cached"),
};

const HANDSHAKE = {
  ACKEN: bit(13, "Source of the transfer acknowledge (TA)", { values: ["the device", "the chip select"] }),
  TADLY: bits(14, 16, "Wait states before the chip select acknowledges a transfer", {
    values: Array.from({ length: 8 }, (_, count) => `${count} wait state${count === 1 ? "" : "s"}`),
  }),
  PS: bits(17, 18, "Width of the device's data port", {
    values: ["reserved: 32-bit", "16-bit", "32-bit", "reserved: 32-bit"],
  }),
};

const PIN = {
  PCON: bits(19, 20, "Function of the pin", {
    values: ["chip enable", "write enable", "output enable", "address or port"],
    strap: resetWordChoice(0, PIN_FUNCTION.chipEnable, PIN_FUNCTION.alternate),
  }),
  BYTE: bits(21, 22, "Byte lane that the pin strobes as a write enable"),
  REGION: bits(23, 25, "Region that a write or output enable serves", { values: CHIP_ENABLE_PINS }),
};

const REGION = {
  ...BLOCK,
  ...HANDSHAKE,
  ...PIN,
  ITYPE: bits(28, 31, "Type of memory interface", { values: INTERFACE_TYPES }),
};

export type PinOptions = Register<keyof typeof PIN>;
export type RegionOptions = Register<keyof typeof REGION>;

/** An address decoder: a base address register, and an option register with a size and protection bits. */
export interface Block<Options = Register<keyof typeof BLOCK>> {
  readonly base: Register;
  readonly options: Options;
}

function baseRegister(name: string, address: number, owner: string, strap?: FieldSpec["strap"]): Register {
  return register(
    name,
    address,
    `Base address of ${owner}`,
    { section: "5.5.4.1", lock: SIU_LOCK },
    {
      BA: bits(0, 19, "Upper 20 bits of the block's base address", { strap }),
    },
  );
}

function optionRegister<Name extends string>(
  name: string,
  address: number,
  owner: string,
  fields: Record<Name, FieldSpec>,
  reset = 0,
) {
  return register(name, address, `Options of ${owner}`, { section: "5.5.4.2", lock: SIU_LOCK, reset }, fields);
}

const BOOT: Block<RegionOptions> = {
  base: baseRegister("CSBTBAR", 0x8007_fdf8, "CSBOOT", resetWordChoice(1, 0xfff00, 0)),
  options: optionRegister(
    "CSBTOR",
    0x8007_fdfc,
    "CSBOOT",
    {
      ...REGION,
      TADLY: { ...REGION.TADLY, strap: resetWordBits(6, 8) },
      PS: { ...REGION.PS, strap: resetWordChoice(4, 2, PORT_16_BIT) },
      PCON: { ...REGION.PCON, strap: undefined },
      ITYPE: { ...REGION.ITYPE, strap: resetWordChoice(3, 1, 8) },
    },
    0x9504_0000,
  ),
};

/** CSBOOT's dedicated sub-block, which has a decoder but no pin (5.5.6.3). */
export const BOOT_SUB_BLOCK: Block = {
  base: baseRegister("CSBTSBBAR", 0x8007_fdf0, "the CSBOOT sub-block"),
  options: optionRegister("CSBTSBOR", 0x8007_fdf4, "the CSBOOT sub-block", BLOCK),
};

const optionsAddress = (pin: number): number => 0x8007_fdec - 8 * pin;

/** The decoders of the six regions, in the order of `CHIP_ENABLE_PINS`. */
export const REGIONS: readonly Block<RegionOptions>[] = [
  BOOT,
  ...[1, 2, 3, 4, 5].map((n) => ({
    base: baseRegister(`CSBAR${n}`, optionsAddress(n) - 4, `CS${n}`),
    options: optionRegister(`CSOR${n}`, optionsAddress(n), `CS${n}`, REGION),
  })),
];

/** The option registers of the pins that have no decoder. CS0 comes out of reset as the boot memory's output enable. */
export const ENABLE_ONLY_OPTIONS: readonly PinOptions[] = [
  optionRegister("CSOR0", optionsAddress(0), "CS0", {
    ...PIN,
    PCON: { ...PIN.PCON, strap: resetWordChoice(0, PIN_FUNCTION.outputEnable, PIN_FUNCTION.alternate) },
  }),
  ...[6, 7, 8, 9, 10, 11].map((n) => optionRegister(`CSOR${n}`, optionsAddress(n), `CS${n}`, PIN)),
];

export function optionsOfPin(pin: ChipSelectPin): PinOptions {
  return [...REGIONS.map((region) => region.options), ...ENABLE_ONLY_OPTIONS][CHIP_SELECT_PINS.indexOf(pin)];
}
