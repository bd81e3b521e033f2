import type { Device } from "../board/device";
import type { AccessKind } from "../core/access";
import { formatSetting, type Setting } from "../core/causes";
import type { Context } from "../core/context";
import type { RegisterFile } from "../core/register-file";
import { CHIP_ENABLE_PINS, CHIP_SELECT_PINS, type ChipEnablePin, type ChipSelectPin } from "../spec/pin-groups";
import { type Field, fieldOf } from "../spec/register";
import {
  type Block,
  blockSize,
  BOOT_SUB_BLOCK,
  BURST_TYPE_2,
  BURST_TYPES,
  INTERFACE_TYPES,
  optionsOfPin,
  PIN_FUNCTION,
  PORT_16_BIT,
  type RegionOptions,
  REGIONS,
  SLOW_TURN_OFF_TYPE,
} from "../spec/registers/chip-selects";

/** The result of decoding an address: the chip-select region that it falls in, and the settings that apply to it. */
export interface Region {
  readonly pin: ChipEnablePin;
  readonly options: RegionOptions;
  /** The block whose protection bits apply: a sub-block that contains the address, or else the region's main block. */
  readonly protection: Block;
  /** ACKEN: the chip select acknowledges the cycle itself, after `waitStates`. */
  readonly acknowledges: boolean;
  readonly waitStates: number;
  /** ITYPE (Table 5-27). */
  readonly interfaceType: number;
  readonly is16Bit: boolean;
  readonly uncached: boolean;
  readonly bursts: boolean;
  /** 5.5.13: the clocks for which the bus rests after each cycle, while a slow device turns its outputs off. */
  readonly deadClocks: number;
  readonly usesOutputEnable: boolean;
  readonly device?: Device;
}

/** A range of addresses. */
export interface Span {
  readonly start: number;
  readonly size: number;
}

/** Section 5.5: decodes addresses by the current values of the chip-select registers. */
export class ChipSelects {
  private readonly registers: RegisterFile;
  /** Caches `decode` by 4 KB page, which is the smallest size that a block can have. */
  private readonly decoded = new Map<number, Region | undefined>();

  constructor(
    { registers, remap }: Context,
    private readonly devices: readonly Device[],
  ) {
    this.registers = registers;
    remap.listen(() => this.decoded.clear());
  }

  /** The region that contains an address. If firmware has made several overlap, the lowest-numbered one wins. */
  decode(address: number): Region | undefined {
    const page = address >>> 12;
    if (!this.decoded.has(page)) {
      const index = REGIONS.findIndex((block, n) => this.contains(block, address) && !this.disablingSetting(n));
      this.decoded.set(page, index < 0 ? undefined : this.buildRegion(index, address));
    }
    return this.decoded.get(page);
  }

  /** The address range, pin and device of every enabled region. */
  spans(): (Span & { pin: ChipEnablePin; device?: Device })[] {
    return CHIP_ENABLE_PINS.flatMap((pin, index) => {
      const span = this.span(REGIONS[index]);
      return span.size > 0 && !this.disablingSetting(index) ? [{ ...span, pin, device: this.deviceOn(pin) }] : [];
    });
  }

  /** Explains why `decode` finds no region for an address. */
  whyUnselected(address: number): string {
    const index = REGIONS.findIndex((block) => this.contains(block, address));
    const setting = index < 0 ? undefined : this.disablingSetting(index);
    if (!setting) return "no chip select matches";
    return `${CHIP_ENABLE_PINS[index]} matches, but is no chip enable while ${formatSetting(setting)}`;
  }

  /** The protection bit that forbids an access, if one does. */
  blockingProtection({ protection }: Region, kind: AccessKind, user: boolean): Setting | undefined {
    const { SUPV, DSP, WP } = protection.options.fields;
    // 5.5.7.1: SUPV does not apply to instruction fetches.
    const protectionBits = kind === "fetch" ? [DSP] : [...(user ? [SUPV] : []), ...(kind === "store" ? [WP] : [])];
    const field = protectionBits.find((candidate) => this.registers.field(candidate));
    return field && { field, value: 1 };
  }

  /** Explains why no device responds to an access on the given byte lanes, or returns undefined if one does. */
  whyNoResponse(region: Region, kind: AccessKind, lanes: number): string | undefined {
    const { pin, device, options } = region;
    if (!device) return `no device is wired to ${pin}`;
    const { name, we = [], oe = [] } = device.wiring;
    const pins = kind === "store" ? we : oe;
    const misconfigured = pins.find((enable) => !this.isEnableFor(enable, pin, kind));
    if (misconfigured)
      return `"${name}" needs ${misconfigured} set up as ${kind === "store" ? "a write" : "an output"} enable for ${pin}`;
    if (kind !== "store" && oe.length > 0 && !region.usesOutputEnable)
      return `"${name}" needs an output enable, and ${options.name}[ITYPE] = ${BURST_TYPE_2} asserts none`;
    // A device with a single write enable is assumed to decode the byte enables BE[0:3] itself.
    const unstrobed = kind === "store" && we.length > 1 && !we.some((enable) => this.strobesAnyLane(enable, lanes));
    return unstrobed ? `no write enable of "${name}" has its BYTE field set for this byte lane` : undefined;
  }

  /** 5.5.12: the pins that an access asserts: the region's chip enable, and its output enables or write enables. */
  assertedPins({ pin, usesOutputEnable }: Region, kind: AccessKind, lanes: number): ChipSelectPin[] {
    const isAsserted = (enable: ChipSelectPin): boolean =>
      this.isEnableFor(enable, pin, kind) && (kind === "store" ? this.strobesAnyLane(enable, lanes) : usesOutputEnable);
    return [pin, ...CHIP_SELECT_PINS.filter(isAsserted)];
  }

  /** Whether a pin is configured as a region's write enable (for a store) or output enable (for a load or fetch). */
  private isEnableFor(enable: ChipSelectPin, region: ChipEnablePin, kind: AccessKind): boolean {
    const { PCON, REGION } = optionsOfPin(enable).fields;
    const role = kind === "store" ? PIN_FUNCTION.writeEnable : PIN_FUNCTION.outputEnable;
    return this.registers.field(PCON) === role && CHIP_ENABLE_PINS[this.registers.field(REGION)] === region;
  }

  /** Whether a write enable's byte lane is among `lanes`. */
  private strobesAnyLane(enable: ChipSelectPin, lanes: number): boolean {
    return (lanes & (8 >> this.registers.field(optionsOfPin(enable).fields.BYTE))) !== 0;
  }

  private buildRegion(index: number, address: number): Region {
    const main = REGIONS[index];
    // The even-numbered regions can have the next decoder as a sub-block (Table 5-21). CSBOOT also has a dedicated
    // sub-block, over which CS1 has priority (5.5.6.3).
    const candidates: Block[] = [
      ...(index % 2 === 0 ? [REGIONS[index + 1]] : []),
      ...(index === 0 ? [BOOT_SUB_BLOCK] : []),
    ];
    const subBlock = candidates.find(
      (block) => this.registers.field(block.options.fields.SBLK) && this.contains(block, address),
    );
    // 5.5.6.2: where a sub-block's timing differs from its main block's, their bits are ORed.
    const timing = this.registers.peek(main.options) | (subBlock ? this.registers.peek(subBlock.options) : 0);
    const { ACKEN, TADLY, PS, ITYPE } = main.options.fields;
    const pin = CHIP_ENABLE_PINS[index];
    return {
      pin,
      options: main.options,
      protection: subBlock ?? main,
      acknowledges: fieldOf(ACKEN, timing) === 1,
      waitStates: fieldOf(TADLY, timing),
      interfaceType: fieldOf(ITYPE, timing),
      is16Bit: fieldOf(PS, timing) === PORT_16_BIT,
      uncached: this.registers.field((subBlock ?? main).options.fields.CI) === 1,
      bursts: BURST_TYPES.includes(fieldOf(ITYPE, timing)),
      deadClocks: fieldOf(ITYPE, timing) === SLOW_TURN_OFF_TYPE ? 1 : 0,
      usesOutputEnable: fieldOf(ITYPE, timing) !== BURST_TYPE_2,
      device: this.deviceOn(pin),
    };
  }

  /** The setting that keeps a region's pin from acting as its chip enable, if there is one. */
  private disablingSetting(index: number): Setting | undefined {
    const { PCON, SBLK, ITYPE } = REGIONS[index].options.fields;
    const setting = (field: Field): Setting => ({ field, value: this.registers.field(field) });
    if (this.registers.field(PCON) !== PIN_FUNCTION.chipEnable) return setting(PCON);
    if (index % 2 === 1 && this.registers.field(SBLK)) return setting(SBLK);
    return this.registers.field(ITYPE) in INTERFACE_TYPES ? undefined : setting(ITYPE);
  }

  /** A block's address range. Table 5-20: the bits of the base address below the block's size are ignored. */
  span({ base, options }: Block): Span {
    const size = blockSize(this.registers.field(options.fields.BSIZE));
    return { start: (this.registers.peek(base) & -size) >>> 0, size };
  }

  private contains(block: Block, address: number): boolean {
    const { start, size } = this.span(block);
    return address >= start && address < start + size;
  }

  private deviceOn(pin: ChipEnablePin): Device | undefined {
    return this.devices.find((device) => device.wiring.select === pin);
  }
}
