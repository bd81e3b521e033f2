// The chip's pins. Each group is written as `pins(direction, "NAME NAME...")`, and a pin's aliases and pull resistor
// are derived from its name. core/pins.ts keeps a level for each pin, and the JTAG boundary register follows this
// order.

import { PORT_PINS } from "./registers/ports";

export type Level = 0 | 1;

export interface Pin {
  readonly name: string;
  /** The names of the pin's other functions. */
  readonly aliases: readonly string[];
  readonly direction: "in" | "out" | "both";
  /** The level of the internal pull-up or pull-down resistor, if the pin has one (Table 2-4). */
  readonly pull?: Level;
}

/** Numbered names, counting up or down: `series("IRQ", 0, 2)` is "IRQ0 IRQ1 IRQ2". */
function series(stem: string, first: number, last: number): string {
  const step = last < first ? -1 : 1;
  return Array.from({ length: Math.abs(last - first) + 1 }, (_, i) => `${stem}${first + step * i}`).join(" ");
}

const PULLED_UP = `TA TEA AACK ARETRY CR BI BB ${series("IRQ", 0, 6)} TMS TRST TDI`.split(" ");
const PULLED_DOWN = ["BG", "DSCK", "DSDI", "TCK"];
const SECOND_NAMES: Partial<Record<string, string[]>> = { PLLL: ["DSDO"], CR: ["DS"], BDIP: ["LAST"] };

/** The port pin that shares each bus or development signal's pin. */
const PORT_NAMES = new Map(
  PORT_PINS.filter(({ data }) => data).map(({ signal, name }) => [signal.split("/")[0], name]),
);

/** CSn is also ADDRn, IRQn is also PQn, and many bus signals are also port pins. */
function aliasesOf(name: string): string[] {
  const address = name.replace(/^CS(?=\d)/, "ADDR");
  const others = [address, PORT_NAMES.get(address) ?? name.replace("IRQ", "PQ"), ...(SECOND_NAMES[name] ?? [])];
  return others.filter((other) => other !== name);
}

function pullOf(name: string): Level | undefined {
  if (PULLED_UP.includes(name)) return 1;
  return PULLED_DOWN.includes(name) ? 0 : undefined;
}

const pins = (direction: Pin["direction"], names: string): Pin[] =>
  names.split(" ").map((name) => ({ name, aliases: aliasesOf(name), direction, pull: pullOf(name) }));

/** The pins that JTAG boundary scan reaches, in the order of the boundary register from TDO to TDI (9.8). */
export const SCANNED_PINS: readonly Pin[] = [
  ...pins("in", "MODCLK DSDI DSCK"),
  ...pins("both", "IRQ0 IRQ1"),
  ...pins("in", "RESET"),
  ...pins("out", "RESETOUT PDWU CLKOUT ECROUT"),
  ...pins("both", `CR ARETRY BDIP BURST BI ${series("BE", 0, 3)} ${series("CT", 0, 3)}`),
  ...pins("out", "CSBOOT"),
  ...pins("both", `${series("CS", 0, 11)} WR TS AACK TA TEA BR BG BB`),
  ...pins("both", `${series("DATA", 31, 0)} ${series("ADDR", 29, 12)} AT0 AT1 PLLL`),
  ...pins("both", `VF0 VF1 VF2 VFLS0 VFLS1 ${series("WP", 0, 5)} ${series("IRQ", 2, 6)}`),
];

/** Every pin that carries a logic level (Table 2-1). */
export const PINS: readonly Pin[] = [...SCANNED_PINS, ...pins("in", "TCK TMS TDI TRST VDDSN"), ...pins("out", "TDO")];

/** Maps every name and alias of a pin to the pin's index in `PINS`. */
export const PIN_INDEX: ReadonlyMap<string, number> = new Map(
  PINS.flatMap(({ name, aliases }, index) => [name, ...aliases].map((each) => [each, index] as const)),
);
