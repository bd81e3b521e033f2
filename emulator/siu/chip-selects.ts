import type { Device } from "../board/device";
import type { AccessKind } from "../core/access";
import { type Setting, settingText } from "../core/causes";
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
} from "../spec/registers/chip-selects";

/** What the chip selects make of one address. */
export interface Region {
  readonly pin: ChipEnablePin;
  readonly options: RegionOptions;
  /** The block whose protection applies: a sub-block, or the region's own. */
  readonly guard: Block;
  readonly acknowledges: boolean;
  readonly waitStates: number;
  readonly narrow: boolean;
  readonly uncached: boolean;
  readonly bursts: boolean;
  readonly usesOutputEnable: boolean;
  readonly device?: Device;
}

export interface Span {
  readonly start: number;
  readonly size: number;
}

/** Section 5.5: decodes addresses by the chip-select registers as they stand. */
export class ChipSelects {
  private readonly registers: RegisterFile;
  /** By page, since no block is smaller than one. */
  private readonly decoded = new Map<number, Region | undefined>();

  constructor(
    { registers, remap }: Context,
    private readonly devices: readonly Device[],
  ) {
    this.registers = registers;
    remap.listen(() => this.decoded.clear());
  }

  /** The region that holds an address. Where firmware has let several overlap, the lowest pin's. */
  decode(address: number): Region | undefined {
    const page = address >>> 12;
    if (!this.decoded.has(page)) {
      const index = REGIONS.findIndex((block, n) => this.holds(block, address) && !this.whyOff(n));
      this.decoded.set(page, index < 0 ? undefined : this.region(index, address));
    }
    return this.decoded.get(page);
  }

  /** Every region that is on. */
  spans(): (Span & { pin: ChipEnablePin; device?: Device })[] {
    return CHIP_ENABLE_PINS.flatMap((pin, index) => {
      const span = this.span(REGIONS[index]);
      return span.size > 0 && !this.whyOff(index) ? [{ ...span, pin, device: this.deviceOn(pin) }] : [];
    });
  }

  whyUnselected(address: number): string {
    const index = REGIONS.findIndex((block) => this.holds(block, address));
    const setting = index < 0 ? undefined : this.whyOff(index);
    if (!setting) return "no chip select matches";
    return `${CHIP_ENABLE_PINS[index]} matches, but is no chip enable while ${settingText(setting)}`;
  }

  refusal({ guard }: Region, kind: AccessKind, user: boolean): Setting | undefined {
    const { SUPV, DSP, WP } = guard.options.fields;
    // 5.5.7.1: SUPV does not apply to instruction fetches.
    const guards = kind === "fetch" ? [DSP] : [...(user ? [SUPV] : []), ...(kind === "store" ? [WP] : [])];
    const field = guards.find((candidate) => this.registers.field(candidate));
    return field && { field, value: 1 };
  }

  /** Why no device takes part in a transfer on some byte lanes, or nothing if one does. */
  whySilent(region: Region, kind: AccessKind, lanes: number): string | undefined {
    const { pin, device, options } = region;
    if (!device) return `no device is wired to ${pin}`;
    const { name, we = [], oe = [] } = device.wiring;
    const pins = kind === "store" ? we : oe;
    const wrong = pins.find((enable) => !this.serves(enable, pin, kind));
    if (wrong)
      return `"${name}" needs ${wrong} set up as ${kind === "store" ? "a write" : "an output"} enable for ${pin}`;
    if (kind !== "store" && oe.length > 0 && !region.usesOutputEnable)
      return `"${name}" needs an output enable, and ${options.name}[ITYPE] = ${BURST_TYPE_2} asserts none`;
    // A device with one write enable is taken to decode BE[0:3] itself.
    const unstrobed = kind === "store" && we.length > 1 && !we.some((enable) => this.strobes(enable, lanes));
    return unstrobed ? `no write enable of "${name}" has its BYTE field set for this byte lane` : undefined;
  }

  /** 5.5.12: the chip enable, and the output or write enables that go with it. */
  assertedPins({ pin, usesOutputEnable }: Region, kind: AccessKind, lanes: number): ChipSelectPin[] {
    const isAsserted = (enable: ChipSelectPin): boolean =>
      this.serves(enable, pin, kind) && (kind === "store" ? this.strobes(enable, lanes) : usesOutputEnable);
    return [pin, ...CHIP_SELECT_PINS.filter(isAsserted)];
  }

  private serves(enable: ChipSelectPin, region: ChipEnablePin, kind: AccessKind): boolean {
    const { PCON, REGION } = optionsOfPin(enable).fields;
    const role = kind === "store" ? PIN_FUNCTION.writeEnable : PIN_FUNCTION.outputEnable;
    return this.registers.field(PCON) === role && CHIP_ENABLE_PINS[this.registers.field(REGION)] === region;
  }

  private strobes(enable: ChipSelectPin, lanes: number): boolean {
    return (lanes & (8 >> this.registers.field(optionsOfPin(enable).fields.BYTE))) !== 0;
  }

  private region(index: number, address: number): Region {
    const main = REGIONS[index];
    // 5.5.6.3: CS1 comes before CSBOOT's own sub-block.
    const candidates: Block[] = [
      ...(index % 2 === 0 ? [REGIONS[index + 1]] : []),
      ...(index === 0 ? [BOOT_SUB_BLOCK] : []),
    ];
    const sub = candidates.find(
      (block) => this.registers.field(block.options.fields.SBLK) && this.holds(block, address),
    );
    // 5.5.6.2: where a sub-block's timing differs from its main block's, their bits are ORed.
    const timing = this.registers.peek(main.options) | (sub ? this.registers.peek(sub.options) : 0);
    const { ACKEN, TADLY, PS, ITYPE } = main.options.fields;
    const pin = CHIP_ENABLE_PINS[index];
    return {
      pin,
      options: main.options,
      guard: sub ?? main,
      acknowledges: fieldOf(ACKEN, timing) === 1,
      waitStates: fieldOf(TADLY, timing),
      narrow: fieldOf(PS, timing) === PORT_16_BIT,
      uncached: this.registers.field((sub ?? main).options.fields.CI) === 1,
      bursts: BURST_TYPES.includes(fieldOf(ITYPE, timing)),
      usesOutputEnable: fieldOf(ITYPE, timing) !== BURST_TYPE_2,
      device: this.deviceOn(pin),
    };
  }

  /** The setting that keeps a pin from being the chip enable of its block. */
  private whyOff(index: number): Setting | undefined {
    const { PCON, SBLK, ITYPE } = REGIONS[index].options.fields;
    const setting = (field: Field): Setting => ({ field, value: this.registers.field(field) });
    if (this.registers.field(PCON) !== PIN_FUNCTION.chipEnable) return setting(PCON);
    if (index % 2 === 1 && this.registers.field(SBLK)) return setting(SBLK);
    return this.registers.field(ITYPE) in INTERFACE_TYPES ? undefined : setting(ITYPE);
  }

  /** Table 5-20: the bits of the base below the block's size are not compared. */
  span({ base, options }: Block): Span {
    const size = blockSize(this.registers.field(options.fields.BSIZE));
    return { start: (this.registers.peek(base) & -size) >>> 0, size };
  }

  private holds(block: Block, address: number): boolean {
    const { start, size } = this.span(block);
    return address >= start && address < start + size;
  }

  private deviceOn(pin: ChipEnablePin): Device | undefined {
    return this.devices.find((device) => device.wiring.select === pin);
  }
}
