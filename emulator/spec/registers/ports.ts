// The registers of the general-purpose I/O ports (section 5.9). They are alike, so each port is one row of `PORTS`,
// from which its data, direction and pin assignment registers are generated. siu/ports.ts drives the pins.

import { resetWordBits } from "../parts";
import { bit, type Field, numbered, type Register, register } from "../register";
import { SIU_USER_ACCESS } from "./siu";

interface Port {
  readonly letter: string;
  readonly section: string;
  readonly width: 8 | 32;
  /** The addresses of the data register and the pin assignment register. */
  readonly data: number;
  readonly assignment: number;
  /** The address of the data direction register. Ports A and B have none, as they are outputs only. */
  readonly direction?: number;
  /**
   * The bus or development signal that shares each pin. The list ends with pin 7, so a short list starts above pin 0.
   */
  readonly signals: readonly string[];
  /**
   * The first pin with a port function, if that is not the first in `signals`. PM2 has an assignment bit but no data
   * bit.
   */
  readonly firstPortPin?: number;
  /**
   * The bit of the reset configuration word that sets a pin's assignment. Without one, the pin starts as its bus
   * signal.
   */
  readonly strapBit: (pin: number) => number | undefined;
}

const addressPins = (first: number): string[] => Array.from({ length: 8 }, (_, i) => `ADDR${first + i}`);

// The 8-bit registers of neighbouring ports share a word, in which `lane` is a port's byte offset.
const outputPort = (lane: number) =>
  ({ section: "5.9.3", width: 8, assignment: 0x8007_fc84 + lane, data: 0x8007_fc88 + lane }) as const;

const bidirectionalPort = (lane: number) =>
  ({
    section: "5.9.4",
    width: 8,
    direction: 0x8007_fc98 + lane,
    assignment: 0x8007_fc9c + lane,
    data: 0x8007_fca0 + lane,
  }) as const;

const PORTS: readonly Port[] = [
  { letter: "A", ...outputPort(0), signals: addressPins(0), strapBit: () => undefined },
  { letter: "B", ...outputPort(1), signals: addressPins(8), strapBit: (pin) => (pin < 4 ? undefined : 26) },
  {
    letter: "I",
    ...bidirectionalPort(0),
    signals: ["BURST", "TEA", "AACK", "TA", "BE0", "BE1", "BE2", "BE3"],
    strapBit: () => 17,
  },
  {
    letter: "J",
    ...bidirectionalPort(1),
    signals: ["AT0", "AT1", "TS", "CT0", "CT1", "CT2", "CT3"],
    strapBit: () => 14,
  },
  {
    letter: "K",
    ...bidirectionalPort(2),
    signals: ["BDIP", "WR", "PLLL/DSDO", "VF0", "VF1", "VF2", "VFLS0", "VFLS1"],
    strapBit: (pin) => (pin < 2 ? 15 : 16),
  },
  { letter: "L", ...bidirectionalPort(3), signals: ["WP0", "WP1", "WP2", "WP3", "WP4", "WP5"], strapBit: () => 16 },
  {
    letter: "M",
    section: "5.9.2",
    width: 32,
    direction: 0x8007_fc60,
    assignment: 0x8007_fc64,
    data: 0x8007_fc68,
    signals: ["CR", "BI", "BR", "BB", "BG", "ARETRY"],
    firstPortPin: 3,
    strapBit: () => 18,
  },
];

/** A pin that a port shares with a bus or development signal, and the fields that control it. */
export interface PortPin {
  readonly name: string;
  readonly signal: string;
  readonly assignment: Field;
  readonly data?: Field;
  readonly direction?: Field;
}

function registersOf(port: Port): Register[] {
  const { letter, section, width, signals } = port;
  const firstPin = 8 - signals.length;
  const firstPortPin = port.firstPortPin ?? firstPin;

  const data = register(
    `PORT${letter}`,
    port.data,
    `Port ${letter} data`,
    { section, width, kept: -1, userAccessField: SIU_USER_ACCESS },
    numbered(firstPortPin, 7, (pin) => ({
      [`P${letter}${pin}`]: bit(pin, "Level of the pin", { values: ["low", "high"] }),
    })),
  );
  const assignment = register(
    `P${letter}PAR`,
    port.assignment,
    `Port ${letter} pin assignment`,
    { section, width },
    numbered(firstPin, 7, (pin) => {
      const strapBit = port.strapBit(pin);
      const values = [pin < firstPortPin ? "DS" : `P${letter}${pin}`, signals[pin - firstPin]];
      const strap = strapBit === undefined ? () => 1 : resetWordBits(strapBit);
      return { [`P${letter}PA${pin}`]: bit(pin, "Function of the pin", { values, strap }) };
    }),
  );
  if (port.direction === undefined) return [data, assignment];
  const direction = register(
    `DDR${letter}`,
    port.direction,
    `Port ${letter} direction`,
    { section, width },
    numbered(firstPortPin, 7, (pin) => ({
      [`DD${letter}${pin}`]: bit(pin, "Direction of the pin", { values: ["input", "output"] }),
    })),
  );
  return [data, direction, assignment];
}

export const PORT_REGISTERS: readonly Register[] = PORTS.flatMap(registersOf);

/** 5.9.5: the registers of ports A to L, which an external port replacement unit can take over. */
export const REPLACEABLE_PORT_REGISTERS: ReadonlySet<Register> = new Set(
  PORT_REGISTERS.filter(({ width }) => width === 8),
);

const FIELDS: Partial<Record<string, Field>> = Object.fromEntries(
  PORT_REGISTERS.flatMap(({ fields }) => Object.entries(fields)),
);

export const PORT_PINS: readonly PortPin[] = PORTS.flatMap(({ letter, signals }) =>
  signals.flatMap((signal, i) => {
    const pin = 8 - signals.length + i;
    const name = `P${letter}${pin}`;
    const assignment = FIELDS[`P${letter}PA${pin}`];
    return assignment ? [{ name, signal, assignment, data: FIELDS[name], direction: FIELDS[`DD${letter}${pin}`] }] : [];
  }),
);
