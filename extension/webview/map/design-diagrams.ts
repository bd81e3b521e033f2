// The timing diagrams of a chip-select design: a read, a write and perhaps a burst, each alone on the bus. The levels
// come from the function that also gives the VCD file and the timeline theirs.
import { type AccessConditions, actualWaitStates, availableNanoseconds } from "../../../emulator/siu/access-time";
import { addressEndOf, type CycleShape, levelsAt, type Strobe } from "../../../emulator/siu/cycle-levels";
import { ZERO_WAIT_CLOCKS } from "../../../emulator/siu/page-table";
import { BURST_TYPE_2, BURST_TYPES } from "../../../emulator/spec/registers/chip-selects";
import { type Diagram, runsOf, type Trace } from "./timing-diagram";

/** The conditions of a device that is in a chip select's region. */
export type DesignConditions = Required<AccessConditions> & { readonly region: { readonly is16Bit: boolean } };

type CycleKind = "Read" | "Write" | "Burst";

/** Drawn when neither the chip select nor the board file says when TA comes. */
export const EXAMPLE_WAIT_STATES = 1;
const BURST_BEATS = 4;
/** The longest cycle that a chip select can time: a burst with seven wait states. */
const MAX_WHOLE_CLOCKS = 12;
// Any two pins can stand for the region's chip enable and for its output or write enable.
const CHIP_ENABLE = "CS1";
const DATA_ENABLE = "CS0";

/** A cycle whose data is the number of each beat, from 1. */
function exampleCycle(kind: CycleKind, conditions: DesignConditions): CycleShape {
  const { region, ownWaitStates } = conditions;
  const waitStates = actualWaitStates(conditions);
  const write = kind === "Write";
  const beatCount = kind === "Burst" ? BURST_BEATS : 1;
  const isType2 = region.interfaceType === BURST_TYPE_2;
  const pins: CycleShape["pins"][number][] = write || !isType2 ? [CHIP_ENABLE, DATA_ENABLE] : [CHIP_ENABLE];
  // 5.5.16.6: a type 1 burst device takes BDIP, and a type 2 device LAST.
  if (kind === "Burst") pins.push(isType2 ? "LAST" : "BDIP");
  return {
    clocks: ZERO_WAIT_CLOCKS + (waitStates === Infinity ? EXAMPLE_WAIT_STATES : waitStates) + beatCount - 1,
    write,
    show: false,
    pins,
    beats: Array.from({ length: beatCount }, (_, i) => ({ address: 0, data: i + 1 })),
    end: "acknowledged",
    region,
    endedByChip: region.acknowledges && region.waitStates < ownWaitStates,
    storeData: 1,
  };
}

/**
 * The clocks to draw, counted from TS, with an idle one on either side. A device can ask for any number of wait states,
 * so the middle of a long cycle is left out, as NaN.
 */
function clocksToDraw({ clocks }: CycleShape): number[] {
  const range = (first: number, last: number): number[] =>
    Array.from({ length: last - first + 1 }, (_, i) => first + i);
  return clocks <= MAX_WHOLE_CLOCKS ? range(-1, clocks) : [...range(-1, 2), NaN, ...range(clocks - 6, clocks)];
}

function tracesOf(cycle: CycleShape, clocks: readonly number[]): Trace[] {
  // Nothing changes in the wait states that are left out.
  const shown = clocks.map((clock, i) => (Number.isNaN(clock) ? clocks[i - 1] : clock));
  const levels = shown.map((clock) => (clock >= 0 && clock < cycle.clocks ? levelsAt(cycle, clock) : undefined));
  const isUsed = (strobe: Strobe): boolean => levels.some((each) => each?.asserted.includes(strobe));
  const activeLow = (name: string, strobe: Strobe): Trace => ({
    name,
    levels: levels.map((each) => (each?.asserted.includes(strobe) ? 0 : 1)),
  });
  const handshake = (name: "AACK" | "TA"): Trace =>
    isUsed(`${name}_internal`) ? activeLow(`${name}*`, `${name}_internal`) : activeLow(name, name);
  const dataLabel = (beat?: number): string | undefined =>
    beat === undefined ? undefined : `D${cycle.beats.length > 1 ? beat : ""}`;
  return [
    { name: "ADDR", labels: shown.map((clock) => (clock >= 0 && clock <= addressEndOf(cycle) ? "A" : undefined)) },
    activeLow("TS", "TS"),
    activeLow("CE", CHIP_ENABLE),
    activeLow(cycle.write ? "WE" : "OE", DATA_ENABLE),
    ...(["BDIP", "LAST"] as const).filter(isUsed).map((name) => activeLow(name, name)),
    handshake("AACK"),
    handshake("TA"),
    { name: "DATA", labels: levels.map((each) => dataLabel(each?.data)) },
  ];
}

/** Gives "CE is asserted in clocks 1 to 3", with the clocks as the diagram numbers them. */
function describeTrace(trace: Trace, clockNames: readonly string[]): string {
  const isActive = "levels" in trace ? trace.levels.map((level) => level === 0) : trace.labels.map(Boolean);
  const spans = runsOf(isActive)
    .filter(({ value }) => value)
    .map(({ start, end }) =>
      end - start === 1 ? `clock ${clockNames[start]}` : `clocks ${clockNames[start]} to ${clockNames[end - 1]}`,
    );
  const name = trace.name.replace("*", ", from the chip select,");
  const state = "levels" in trace ? "asserted" : "valid";
  return spans.length > 0 ? `${name} is ${state} in ${spans.join(" and ")}` : `${name} is never ${state}`;
}

/** The device's access time, against the time up to the end of the first beat. */
function accessBar(cycle: CycleShape, conditions: DesignConditions): Diagram["bar"] {
  const { wiring, hertz } = conditions;
  if (wiring.accessNanoseconds === undefined || actualWaitStates(conditions) === Infinity) return undefined;
  const toClocks = (nanoseconds: number): number => (nanoseconds * hertz) / 1e9;
  // The diagram starts one clock before TS.
  const limit = 1 + cycle.clocks;
  const start = limit - toClocks(availableNanoseconds(conditions));
  return { name: "Access", start, end: start + toClocks(wiring.accessNanoseconds), limit };
}

function diagramOf(kind: CycleKind, conditions: DesignConditions): Diagram {
  const cycle = exampleCycle(kind, conditions);
  const drawn = clocksToDraw(cycle);
  const isWhole = !drawn.includes(NaN);
  const names = drawn.map((clock) => (clock >= 0 && clock < cycle.clocks ? String(clock + 1) : ""));
  const traces = tracesOf(cycle, drawn);
  const title = `${kind}: ${cycle.clocks} clocks`;
  return {
    title,
    description: `${title}. ${traces.map((trace) => describeTrace(trace, names)).join(". ")}.`,
    // Only the last of a long cycle's numbers has room.
    clocks: names.map((name, i) => {
      if (Number.isNaN(drawn[i])) return "…";
      return name.length <= 3 || drawn[i] === cycle.clocks - 1 ? name : "";
    }),
    traces,
    bar: kind === "Read" && isWhole ? accessBar(cycle, conditions) : undefined,
  };
}

export function diagramsOf(conditions: DesignConditions): Diagram[] {
  const bursts = BURST_TYPES.includes(conditions.region.interfaceType);
  const kinds: CycleKind[] = bursts ? ["Read", "Write", "Burst"] : ["Read", "Write"];
  return kinds.map((kind) => diagramOf(kind, conditions));
}
