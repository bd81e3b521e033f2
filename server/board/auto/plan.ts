// A plan is a board in the making: what each chip select and each block of glue logic is thought to hold so far.
import type { Board, BusDeviceSpec, UartSpec } from "../../../emulator/board/board";
import { BOARD_DEFAULTS, STARTER } from "../../../emulator/board/built-in";
import type { Span } from "../../../emulator/siu/chip-selects";
import type { Part } from "../../../emulator/spec/parts";
import { CHIP_ENABLE_PINS, type ChipEnablePin } from "../../../emulator/spec/pin-groups";
import { blockSize, REGIONS } from "../../../emulator/spec/registers/chip-selects";

/** The smallest and the largest block that a chip select decodes. */
const MIN_REGION_BYTES = blockSize(1);
export const MAX_REGION_BYTES = blockSize(15);

export interface UartLayout extends Required<Pick<UartSpec, "registerSpacing" | "byteLane">> {
  /** The address of its first register. */
  readonly base: number;
  /** True if firmware set a baud rate as one does on a 16550. Otherwise it has yet to print something. */
  readonly isInitialised: boolean;
}

/** One device of a plan. An `unused` one has not been accessed yet, and is left out of the board. */
export interface Slot {
  type: "unused" | "registers" | "rom" | "flash" | "ram" | "uart16550";
  /** Undefined for a device on glue logic. */
  readonly select?: ChipEnablePin;
  /** Where the device appears. On glue logic, this is exactly the device. */
  span: Span;
  size: number;
  width?: 16 | 32;
  acknowledge?: number;
  /** True if part of the image is loaded into it. */
  holdsImage?: boolean;
  /** True for a boot ROM whose image is not a dump of the whole chip, and so does not tell its size. */
  isPartlyFilled?: boolean;
  /** Where a boot ROM stays, if its image is linked for the RAM to which the firmware copies it. */
  staysAt?: number;
  /** Why it has this type, in words that follow "because". */
  reason: string;
  uart?: UartLayout;
  irq?: UartSpec["irq"];
  /** True once it has been tried as a UART, in vain. */
  isNoUart?: boolean;
  /** For registers: the fixed words, by offset. */
  readonly values: Map<number, number>;
}

export interface Plan {
  readonly part: Part;
  readonly start: "reset" | "entry";
  readonly slots: Slot[];
}

export const contains = ({ start, size }: Span, address: number): boolean => address >= start && address < start + size;
export const overlap = (a: Span, b: Span): boolean => contains(a, b.start) || contains(b, a.start);

/** The smallest block of at least `size` bytes, aligned to its size, that holds the addresses `first` to `last`. */
export function blockAround(first: number, last: number, size = MIN_REGION_BYTES): Span {
  while (Math.floor(first / size) !== Math.floor(last / size)) size *= 2;
  return { start: first - (first % size), size };
}

export const blockAroundBoth = (a: Span, b: Span): Span =>
  blockAround(Math.min(a.start, b.start), Math.max(a.start + a.size, b.start + b.size) - 1);

export function newSlot(type: Slot["type"], span: Span, rest: Partial<Slot> = {}): Slot {
  return { type, span, size: span.size, reason: "", values: new Map(), ...rest };
}

/** Whether the emulator's own device stands in a slot during trials. The other slots get a `Probe`. */
export const isIdentified = ({ type }: Slot): boolean => type !== "unused" && type !== "registers";

const NAMES = { unused: "unused", registers: "io", rom: "rom", flash: "flash", ram: "ram", uart16550: "uart" };

/** For example `boot`, `ram_cs2` or `io_40000000`. */
export function nameOf({ type, select, span }: Slot): string {
  return select === "CSBOOT" ? "boot" : `${NAMES[type]}_${select?.toLowerCase() ?? span.start.toString(16)}`;
}

export function deviceOf(slot: Slot): BusDeviceSpec {
  const { type, select, span, size, width, acknowledge, uart, irq } = slot;
  const place = select ? { select } : { address: uart?.base ?? span.start };
  const wiring = { name: nameOf(slot), ...place, acknowledge };
  if (type === "uart16550")
    return { ...wiring, type, registerSpacing: uart?.registerSpacing, byteLane: uart?.byteLane, irq };
  if (type !== "unused" && type !== "registers") return { ...wiring, type, size, width };
  const values = [...slot.values].map(([offset, value]) => ({ offset, value }));
  return { ...wiring, type: "registers", size, width, values };
}

/**
 * A reset word that drives only its first group, DATA[0:5], for a boot ROM that is not as wide as the part expects
 * (Table 5-49).
 */
function resetWordOf({ part, start, slots }: Plan): number | undefined {
  const width = start === "reset" ? slots.find(({ select }) => select === "CSBOOT")?.width : undefined;
  if (part === "MPC509L3") return width === 32 ? 0xd800_0000 : undefined;
  return width === 16 ? 0x9000_0000 : undefined;
}

/** The writes that map each memory which holds part of the image, since the loader places the image by that map. */
function loaderInit({ slots }: Plan): Board["init"] {
  return slots.flatMap(({ select, span, holdsImage }) => {
    if (!select || !holdsImage) return [];
    const { base, options } = REGIONS[CHIP_ENABLE_PINS.indexOf(select)];
    return [
      { register: base.name, value: span.start },
      { register: `${options.name}.BSIZE`, value: Math.log2(span.size / MIN_REGION_BYTES) + 1 },
      ...(select === "CSBOOT" ? [] : [{ register: `${options.name}.PCON`, value: 0 }]),
    ];
  });
}

/** What a monitor would have done before it started an application: the watchdog, the clock and the cache. */
const APPLICATION_INIT = STARTER.init.filter(({ register }) => /^(SWCR|SCCR|ICTRL|ICCST)/.test(register));

/** `createDevice` lets a trial put its own devices in some slots. */
export function boardOf(plan: Plan, createDevice?: (slot: Slot) => BusDeviceSpec): Board {
  return {
    ...BOARD_DEFAULTS,
    part: plan.part,
    resetWord: resetWordOf(plan),
    devices: createDevice
      ? plan.slots.map(createDevice)
      : plan.slots.filter(({ type }) => type !== "unused").map(deviceOf),
    init: [...loaderInit(plan), ...(plan.start === "entry" ? APPLICATION_INIT : [])],
  };
}
