import type { Device } from "../board/device";
import { type Setting, settingText } from "../causes";
import type { RegisterFile } from "../register-file";
import { CHIP_ENABLE_PINS, type ChipEnablePin } from "../spec/pins";
import { type Field, fieldOf } from "../spec/register";
import {
  type Block,
  blockSize,
  BOOT_SUB_BLOCK,
  INTERFACE_TYPES,
  optionsOfPin,
  PIN_FUNCTION,
  PORT_16_BIT,
  type RegionOptions,
  REGIONS,
} from "../spec/registers/chip-selects";
import type { AccessKind } from "./access";

/** What the chip selects make of one address. */
export interface Region {
  readonly pin: ChipEnablePin;
  readonly options: RegionOptions;
  /** The block whose protection applies: a sub-block, or the region's own. */
  readonly guard: Block;
  readonly acknowledges: boolean;
  readonly waitStates: number;
  readonly narrow: boolean;
  readonly device?: Device;
}

export interface Span {
  readonly start: number;
  readonly size: number;
}

/** Section 5.5: decodes addresses by the chip-select registers as they stand. */
export class ChipSelects {
  constructor(
    private readonly registers: RegisterFile,
    private readonly devices: readonly Device[],
  ) {}

  /** The regions that hold an address, lowest pin first. More than one is a mistake in the firmware. */
  decode(address: number): Region[] {
    return REGIONS.flatMap((block, index) =>
      this.holds(block, address) && !this.whyOff(index) ? [this.region(index, address)] : [],
    );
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

  /** Why no device takes part in a transfer, or nothing if one does. */
  whySilent({ pin, device }: Region, kind: AccessKind): string | undefined {
    if (!device) return `no device is wired to ${pin}`;
    const [pins, role, roleName] =
      kind === "store"
        ? [device.wiring.we, PIN_FUNCTION.writeEnable, "a write"]
        : [device.wiring.oe, PIN_FUNCTION.outputEnable, "an output"];
    const wrong = pins?.find((enable) => {
      const { PCON, REGION } = optionsOfPin(enable).fields;
      return this.registers.field(PCON) !== role || CHIP_ENABLE_PINS[this.registers.field(REGION)] !== pin;
    });
    return wrong && `"${device.wiring.name}" needs ${wrong} set up as ${roleName} enable for ${pin}`;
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
    const { ACKEN, TADLY, PS } = main.options.fields;
    const pin = CHIP_ENABLE_PINS[index];
    return {
      pin,
      options: main.options,
      guard: sub ?? main,
      acknowledges: fieldOf(ACKEN, timing) === 1,
      waitStates: fieldOf(TADLY, timing),
      narrow: fieldOf(PS, timing) === PORT_16_BIT,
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
  private span({ base, options }: Block): Span {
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
