import { sizeText } from "../../util/format";
import { wordBits, wordChoice } from "../parts";
import { CHIP_ENABLE_PINS, CHIP_SELECT_PINS, type ChipSelectPin } from "../pin-groups";
import { bit, bits, type FieldSpec, type Register, register } from "../register";
import { SIU_LOCK } from "./siu";

export const blockSize = (bsize: number): number => (bsize === 0 ? 0 : 2048 << bsize);

export const PIN_FUNCTION = { chipEnable: 0, writeEnable: 1, outputEnable: 2, alternate: 3 } as const;
export const PORT_16_BIT = 1;

/** Table 5-27. The other values are reserved. */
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

export const BURST_TYPES = [5, 7, 8];
export const SYNCHRONOUS_OE_TYPES = [3, 9];
/** This type never asserts an output enable. */
export const BURST_TYPE_2 = 8;

const BLOCK = {
  BSIZE: bits(0, 3, "Size of the block", {
    values: Array.from({ length: 16 }, (_, bsize) => (bsize === 0 ? "off" : sizeText(blockSize(bsize)))),
  }),
  SBLK: bit(4, "The block lies inside its partner's and overrides its protection"),
  SUPV: bit(5, "Refuses loads and stores in user mode"),
  DSP: bit(6, "Refuses instruction fetches"),
  WP: bit(7, "Refuses stores"),
  CI: bit(8, "Keeps the block out of the cache"),
};

const HANDSHAKE = {
  ACKEN: bit(13, "Who ends each transfer", { values: ["the device", "the chip select"] }),
  TADLY: bits(14, 16, "Delay before the chip select acknowledges", {
    values: Array.from({ length: 8 }, (_, count) => `${count} wait state${count === 1 ? "" : "s"}`),
  }),
  PS: bits(17, 18, "Width of the port", { values: ["reserved: 32-bit", "16-bit", "32-bit", "reserved: 32-bit"] }),
};

const PIN = {
  PCON: bits(19, 20, "What the pin does", {
    values: ["chip enable", "write enable", "output enable", "address or port"],
    strap: wordChoice(0, PIN_FUNCTION.chipEnable, PIN_FUNCTION.alternate),
  }),
  BYTE: bits(21, 22, "Byte lane of a write enable"),
  REGION: bits(23, 25, "Region that a write or output enable serves", { values: CHIP_ENABLE_PINS }),
};

const REGION = {
  ...BLOCK,
  ...HANDSHAKE,
  ...PIN,
  ITYPE: bits(28, 31, "Kind of interface", { values: INTERFACE_TYPES }),
};

export type PinOptions = Register<keyof typeof PIN>;
export type RegionOptions = Register<keyof typeof REGION>;

/** An address decoder: a base register, and an option register with a size and protections. */
export interface Block<Options = Register<keyof typeof BLOCK>> {
  readonly base: Register;
  readonly options: Options;
}

function base(name: string, address: number, of: string, strap?: FieldSpec["strap"]): Register {
  return register(
    name,
    address,
    `Base address of ${of}`,
    { section: "5.5.4.1", lock: SIU_LOCK },
    {
      BA: bits(0, 19, "Upper 20 bits of the address", { strap }),
    },
  );
}

function options<Name extends string>(
  name: string,
  address: number,
  of: string,
  fields: Record<Name, FieldSpec>,
  reset = 0,
) {
  return register(name, address, `Options of ${of}`, { section: "5.5.4.2", lock: SIU_LOCK, reset }, fields);
}

const BOOT: Block<RegionOptions> = {
  base: base("CSBTBAR", 0x8007_fdf8, "CSBOOT", wordChoice(1, 0xfff00, 0)),
  options: options(
    "CSBTOR",
    0x8007_fdfc,
    "CSBOOT",
    {
      ...REGION,
      TADLY: { ...REGION.TADLY, strap: wordBits(6, 8) },
      PS: { ...REGION.PS, strap: wordChoice(4, 2, PORT_16_BIT) },
      PCON: { ...REGION.PCON, strap: undefined },
      ITYPE: { ...REGION.ITYPE, strap: wordChoice(3, 1, 8) },
    },
    0x9504_0000,
  ),
};

export const BOOT_SUB_BLOCK: Block = {
  base: base("CSBTSBBAR", 0x8007_fdf0, "the CSBOOT sub-block"),
  options: options("CSBTSBOR", 0x8007_fdf4, "the CSBOOT sub-block", BLOCK),
};

const optionsAddress = (pin: number): number => 0x8007_fdec - 8 * pin;

/** In the order of `CHIP_ENABLE_PINS`. */
export const REGIONS: readonly Block<RegionOptions>[] = [
  BOOT,
  ...[1, 2, 3, 4, 5].map((n) => ({
    base: base(`CSBAR${n}`, optionsAddress(n) - 4, `CS${n}`),
    options: options(`CSOR${n}`, optionsAddress(n), `CS${n}`, REGION),
  })),
];

/** The pins that have no decoder. CS0 comes out of reset as the boot memory's output enable. */
export const ENABLE_ONLY_OPTIONS: readonly PinOptions[] = [
  options("CSOR0", optionsAddress(0), "CS0", {
    ...PIN,
    PCON: { ...PIN.PCON, strap: wordChoice(0, PIN_FUNCTION.outputEnable, PIN_FUNCTION.alternate) },
  }),
  ...[6, 7, 8, 9, 10, 11].map((n) => options(`CSOR${n}`, optionsAddress(n), `CS${n}`, PIN)),
];

export function optionsOfPin(pin: ChipSelectPin): PinOptions {
  return [...REGIONS.map((region) => region.options), ...ENABLE_ONLY_OPTIONS][CHIP_SELECT_PINS.indexOf(pin)];
}
