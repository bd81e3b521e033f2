import type { Context } from "../core/context";
import type { Drive } from "../core/pins";
import { layoutOf } from "../core/state";
import { CHIP_SELECT_PINS } from "../spec/pin-groups";
import { type Level, PIN_INDEX, PINS } from "../spec/pinout";
import { type Field, fieldOf, type Register, withField } from "../spec/register";
import { optionsOfPin, PIN_FUNCTION } from "../spec/registers/chip-selects";
import { PORT_PINS, type PortPin } from "../spec/registers/ports";

/** The bus signals that the chip does not drive between cycles: inputs, and those that it leaves to a pull resistor. */
const INPUTS = /^(TA|TEA|AACK|ARETRY|CR|BI|BG|BB)$/;
/** The bus outputs that idle high. */
const ACTIVE_LOW = /^(TS|WR|BURST|BDIP|BR|BE\d)$/;

/** A pin that is shared between a port and a bus or development signal. */
interface SharedPin extends PortPin {
  /** The pin's primary name. */
  readonly pin: string;
  readonly index: number;
  /** Whether the pin's bus signal is an input. */
  readonly isInput: boolean;
  /** The PCON field of a pin that can also be a chip select. That function has priority over the other two. */
  readonly configuration?: Field;
}

const SHARED_PINS: readonly SharedPin[] = PORT_PINS.map((portPin, index) => {
  const pin = PINS[PIN_INDEX.get(portPin.signal.split("/")[0]) ?? -1].name;
  const select = CHIP_SELECT_PINS.find((name) => name === pin);
  return {
    ...portPin,
    pin,
    index,
    isInput: INPUTS.test(pin),
    configuration: select && optionsOfPin(select).fields.PCON,
  };
});

const BY_PIN = new Map(SHARED_PINS.map((shared) => [shared.pin, shared]));

/**
 * Section 5.9: the general-purpose I/O ports, and the multiplexing of each shared pin between its chip select, its bus
 * signal and its port.
 */
export class Ports {
  /** The level of each pin's bus or development signal between bus cycles. */
  private readonly signals: Int32Array;

  constructor(private readonly context: Context) {
    const { registers, state, pins } = context;
    this.signals = state.words("ports.signal", layoutOf(SHARED_PINS.map(({ pin }) => pin)));
    this.signals.set(SHARED_PINS.map(({ pin }) => Number(ACTIVE_LOW.test(pin))));
    pins.output("CSBOOT", 1);

    const pinsByRegister = new Map<Register, SharedPin[]>();
    for (const shared of SHARED_PINS) {
      for (const field of [shared.data, shared.direction, shared.assignment, shared.configuration])
        if (field) pinsByRegister.set(field.register, [...(pinsByRegister.get(field.register) ?? []), shared]);
    }
    for (const [register, controlled] of pinsByRegister) {
      const isData = controlled.some(({ data }) => data?.register === register);
      registers.attach(register, {
        afterWrite: (value, previous) => (value === previous ? undefined : this.updatePins(controlled)),
        readsAs: isData ? (latch) => this.readPort(controlled, latch) : undefined,
      });
    }
    context.inReset.listen(() => this.updatePins(SHARED_PINS));
  }

  /** Whether a shared pin is assigned to its bus or development signal, rather than to its port. */
  isAssignedToSignal(pin: string): boolean {
    const shared = BY_PIN.get(pin);
    return shared !== undefined && this.context.registers.field(shared.assignment) === 1;
  }

  /** Whether an active-low bus input is assigned to its bus function and is low. */
  isAsserted(pin: string): boolean {
    return this.isAssignedToSignal(pin) && this.context.pins.level(pin) === 0;
  }

  /**
   * Sets the level of a development signal, such as VF0 or WP0. It reaches the pin only if the pin is assigned to it.
   */
  setSignal(pin: string, level: boolean): void {
    const shared = BY_PIN.get(pin);
    if (!shared) throw new Error(`${pin} is not a shared pin`);
    this.signals[shared.index] = Number(level);
    this.updatePins([shared]);
  }

  /** The value that a port's data register reads as: the pin's level for each input, and the latch for the rest. */
  private readPort(port: readonly SharedPin[], latch: number): number {
    const { registers, pins } = this.context;
    return port.reduce((value, { pin, data, direction, assignment }) => {
      const isInput = direction && !registers.field(assignment) && !registers.field(direction);
      return data && isInput ? withField(data, value, pins.level(pin)) : value;
    }, latch);
  }

  private updatePins(sharedPins: readonly SharedPin[]): void {
    for (const shared of sharedPins) this.context.pins.output(shared.pin, this.driveOf(shared));
  }

  /** What the chip drives on a shared pin. */
  private driveOf({ pin, index, isInput, configuration, assignment, direction, data }: SharedPin): Drive {
    const { registers, inReset } = this.context;
    const signal = this.signals[index] as Level;
    // Table 2-2 and 8.3.1.3: in reset the chip selects are negated, PLLL shows the PLL's lock, and the rest float.
    if (inReset.asserted) {
      if (configuration) return 1;
      return pin === "PLLL" ? signal : undefined;
    }
    if (configuration && registers.field(configuration) !== PIN_FUNCTION.alternate) return 1;
    if (registers.field(assignment)) return isInput ? undefined : signal;
    // CR has no port function. Its other function is DS, which idles high.
    if (!data) return 1;
    if (direction && !registers.field(direction)) return undefined;
    return fieldOf(data, registers.stored(data.register)) as Level;
  }
}
