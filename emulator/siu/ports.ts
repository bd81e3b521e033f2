import type { Context } from "../core/context";
import type { Drive } from "../core/pins";
import { layoutOf } from "../core/state";
import { CHIP_SELECT_PINS } from "../spec/pin-groups";
import { type Level, PIN_INDEX, PINS } from "../spec/pinout";
import { type Field, fieldOf, type Register, withField } from "../spec/register";
import { optionsOfPin, PIN_FUNCTION } from "../spec/registers/chip-selects";
import { PORT_PINS, type PortPin } from "../spec/registers/ports";

/** The bus signals that only come in, or that the chip leaves to their pull between cycles. */
const INPUTS = /^(TA|TEA|AACK|ARETRY|CR|BI|BG|BB)$/;
const ACTIVE_LOW = /^(TS|WR|BURST|BDIP|BR|BE\d)$/;

/** A pin with more than one function. */
interface Shared extends PortPin {
  readonly pin: string;
  readonly index: number;
  readonly isInput: boolean;
  /** Where it can be a chip select, that comes first. */
  readonly configuration?: Field;
}

const SHARED: readonly Shared[] = PORT_PINS.map((portPin, index) => {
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

const BY_PIN = new Map(SHARED.map((shared) => [shared.pin, shared]));

/** Section 5.9: gives each shared pin to its chip select, its bus signal or its port. */
export class Ports {
  /** The level of each pin's bus or development signal, between bus cycles. */
  private readonly signals: Int32Array;

  constructor(private readonly context: Context) {
    const { registers, state, pins } = context;
    this.signals = state.words("ports.signal", layoutOf(SHARED.map(({ pin }) => pin)));
    this.signals.set(SHARED.map(({ pin }) => Number(ACTIVE_LOW.test(pin))));
    pins.output("CSBOOT", 1);

    const governed = new Map<Register, Shared[]>();
    for (const shared of SHARED) {
      for (const field of [shared.data, shared.direction, shared.assignment, shared.configuration])
        if (field) governed.set(field.register, [...(governed.get(field.register) ?? []), shared]);
    }
    for (const [register, its] of governed) {
      const isData = its.some(({ data }) => data?.register === register);
      registers.attach(register, {
        afterWrite: (value, previous) => (value === previous ? undefined : this.refresh(its)),
        shown: isData ? (latch) => this.read(its, latch) : undefined,
      });
    }
    context.inReset.listen(() => this.refresh(SHARED));
  }

  /** Whether a shared pin is assigned to its bus or development signal. */
  carries(pin: string): boolean {
    const shared = BY_PIN.get(pin);
    return shared !== undefined && this.context.registers.field(shared.assignment) === 1;
  }

  /** Whether the chip sees an active-low bus input asserted. */
  asserted(pin: string): boolean {
    return this.carries(pin) && this.context.pins.level(pin) === 0;
  }

  /** For the modules behind the development pins. */
  setSignal(pin: string, level: boolean): void {
    const shared = BY_PIN.get(pin);
    if (!shared) throw new Error(`${pin} is not a shared pin`);
    this.signals[shared.index] = Number(level);
    this.refresh([shared]);
  }

  /** Only a discrete input reads as its pin. */
  private read(port: readonly Shared[], latch: number): number {
    const { registers, pins } = this.context;
    return port.reduce((value, { pin, data, direction, assignment }) => {
      const isInput = direction && !registers.field(assignment) && !registers.field(direction);
      return data && isInput ? withField(data, value, pins.level(pin)) : value;
    }, latch);
  }

  private refresh(some: readonly Shared[]): void {
    for (const shared of some) this.context.pins.output(shared.pin, this.driveOf(shared));
  }

  private driveOf({ pin, index, isInput, configuration, assignment, direction, data }: Shared): Drive {
    const { registers, inReset } = this.context;
    const signal = this.signals[index] as Level;
    // Table 2-2 and 8.3.1.3: in reset the chip selects are negated, PLLL shows the lock, and the rest float.
    if (inReset.on) return configuration ? 1 : pin === "PLLL" ? signal : undefined;
    if (configuration && registers.field(configuration) !== PIN_FUNCTION.alternate) return 1;
    if (registers.field(assignment)) return isInput ? undefined : signal;
    // The one pin that is no port pin becomes DS.
    if (!data) return 1;
    return direction && !registers.field(direction)
      ? undefined
      : (fieldOf(data, registers.stored(data.register)) as Level);
  }
}
