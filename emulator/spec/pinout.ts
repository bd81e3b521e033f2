import { PORT_PINS } from "./registers/ports";

export type Level = 0 | 1;

export interface Pin {
  readonly name: string;
  /** The names of its other functions. */
  readonly aliases: readonly string[];
  readonly direction: "in" | "out" | "both";
  /** Table 2-4. */
  readonly pull?: Level;
}

const series = (stem: string, first: number, last: number): string =>
  Array.from({ length: Math.abs(last - first) + 1 }, (_, i) => `${stem}${last < first ? first - i : first + i}`).join(
    " ",
  );

const PULLED_UP = `TA TEA AACK ARETRY CR BI BB ${series("IRQ", 0, 6)} TMS TRST TDI`.split(" ");
const PULLED_DOWN = ["BG", "DSCK", "DSDI", "TCK"];
const SECOND_NAMES: Partial<Record<string, string[]>> = { PLLL: ["DSDO"], CR: ["DS"], BDIP: ["LAST"] };

const PORT_NAMES = new Map(
  PORT_PINS.filter(({ data }) => data).map(({ signal, name }) => [signal.split("/")[0], name]),
);

function aliasesOf(name: string): string[] {
  const address = name.replace(/^CS(?=\d)/, "ADDR");
  const others = [address, PORT_NAMES.get(address) ?? name.replace("IRQ", "PQ"), ...(SECOND_NAMES[name] ?? [])];
  return others.filter((other) => other !== name);
}

const pins = (direction: Pin["direction"], names: string): Pin[] =>
  names.split(" ").map((name) => ({
    name,
    aliases: aliasesOf(name),
    direction,
    pull: PULLED_UP.includes(name) ? 1 : PULLED_DOWN.includes(name) ? 0 : undefined,
  }));

/** In the order of the boundary register, from TDO to TDI (9.8). */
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

/** The place in `PINS` for each name of each pin. */
export const PIN_INDEX: ReadonlyMap<string, number> = new Map(
  PINS.flatMap(({ name, aliases }, index) => [name, ...aliases].map((each) => [each, index] as const)),
);
