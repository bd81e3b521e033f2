// The waveform of one bus cycle: which signals it asserts in each of its clocks (5.4.5, 5.5.16). Clock 0 is that of TS.
import type { ChipSelectPin } from "../spec/pin-groups";
import { BURST_TYPE_2 } from "../spec/registers/chip-selects";
import type { BusCycle } from "./bus-cycle";

/**
 * The active-low handshake signals. When a chip select or the bus monitor returns AACK, TA or TEA, that does not show on
 * the pin (2.5.2.6), so those have signals of their own.
 */
export const HANDSHAKE_SIGNALS = [
  "BB",
  "TS",
  "AACK",
  "AACK_internal",
  "ARETRY",
  "TA",
  "TA_internal",
  "TEA",
  "TEA_internal",
  "BDIP",
  "LAST",
  "DS",
] as const;

export type Strobe = (typeof HANDSHAKE_SIGNALS)[number] | ChipSelectPin;

/** The members of a bus cycle that decide its waveform. The first chip select in `pins` is the chip enable. */
export type CycleShape = Pick<
  BusCycle,
  "clocks" | "write" | "show" | "pins" | "beats" | "end" | "region" | "endedByChip" | "storeData"
>;

/** What one cycle puts on the bus in one clock. */
export interface ClockLevels {
  readonly asserted: Strobe[];
  /** Undefined while neither the chip nor the device drives DATA. */
  readonly data?: number;
}

/** How a pipelined cycle overlaps the one before it. */
export interface Overlap {
  /** How many of the cycle's first clocks the earlier cycle still lasts. */
  readonly clocks: number;
  readonly isSameRegion: boolean;
}

const NO_OVERLAP: Overlap = { clocks: 0, isSameRegion: false };
// Values of ITYPE (Table 5-27).
const ASYNCHRONOUS_TYPES = [0, 1];
const CLOCKED_OE_TYPES = [3, 7, 9];
const EARLY_OVERLAP_TYPE = 9;

/** Whether the cycle's device latches the address, so that the next address can follow before the data. */
export const isPipelineable = ({ region }: CycleShape): boolean =>
  region !== undefined && !ASYNCHRONOUS_TYPES.includes(region.interfaceType);

export const chipSelectsOf = ({ pins }: CycleShape): ChipSelectPin[] =>
  pins.filter((pin): pin is ChipSelectPin => pin.startsWith("CS"));

/** The clock of the last TA, or of TEA or ARETRY. After ARETRY, the chip holds BB for one more clock (5.4.10). */
function lastClockOf({ end, clocks }: CycleShape): number {
  if (end === "never") return Infinity;
  return clocks - (end === "retry" ? 2 : 1);
}

/** The clock of AACK, or of whatever else ends the address phase (5.5.10). */
export function addressEndOf(cycle: CycleShape, overlap = NO_OVERLAP): number {
  const last = lastClockOf(cycle);
  if (!acknowledgesAddressEarly(cycle)) return last;
  return Math.min(last, Math.max(1, overlap.isSameRegion ? overlap.clocks - 1 : 0));
}

function acknowledgesAddressEarly(cycle: CycleShape): boolean {
  const isAnswered = cycle.beats.length > 0 || cycle.region?.acknowledges === true;
  return isPipelineable(cycle) && isAnswered && cycle.end !== "retry" && chipSelectsOf(cycle).length > 0;
}

/** 5.4.13: a show cycle has an address clock and perhaps a data clock, and needs no acknowledge. */
function showLevelsAt({ clocks, pins, beats }: CycleShape, clock: number): ClockLevels {
  const asserted: Strobe[] = clock === 0 ? ["BB", "TS"] : ["BB"];
  if (clock === clocks - 1 && pins.includes("DS")) asserted.push("DS");
  return { asserted, data: clock === 1 ? beats.at(0)?.data : undefined };
}

/** The levels in one of a cycle's clocks. A cycle that never ends has levels for every clock from 0 on. */
export function levelsAt(cycle: CycleShape, clock: number, overlap = NO_OVERLAP): ClockLevels {
  if (cycle.show) return showLevelsAt(cycle, clock);
  const { write, pins, beats, end, region, endedByChip } = cycle;
  const asserted: Strobe[] = ["BB"];
  const assert = (strobe: Strobe, from: number, to = from): void => {
    if (clock >= from && clock <= to) asserted.push(strobe);
  };
  const last = lastClockOf(cycle);
  const dataStart = Math.max(1, overlap.clocks);
  // The wait states come before the first beat. In a burst that fails, TEA takes the place of the next beat.
  const lastBeat = end === "acknowledged" ? last : last - 1;
  const firstBeat = lastBeat - beats.length + 1;

  assert("TS", 0);
  if (acknowledgesAddressEarly(cycle))
    assert(region?.acknowledges ? "AACK_internal" : "AACK", addressEndOf(cycle, overlap));
  else if (beats.length > 0) assert(endedByChip ? "AACK_internal" : "AACK", firstBeat);
  assert(endedByChip ? "TA_internal" : "TA", firstBeat, lastBeat);
  if (end === "retry") assert("ARETRY", last);
  else if (end !== "acknowledged") assert(endedByChip ? "TEA_internal" : "TEA", last);
  if (pins.includes("DS")) assert("DS", last);
  if (pins.includes("BDIP")) assert("BDIP", dataStart, end === "acknowledged" ? last - 1 : last);
  if (pins.includes("LAST") && end === "acknowledged") assert("LAST", last);

  const type = region?.interfaceType ?? 0;
  // 5.5.16: a region that is still busy gets its next CE in its last data clock, or with early overlap one sooner.
  const enableStart = overlap.isSameRegion ? Math.max(0, overlap.clocks - (type === EARLY_OVERLAP_TYPE ? 2 : 1)) : 0;
  chipSelectsOf(cycle).forEach((pin, i) => {
    if (i === 0) {
      if (!isPipelineable(cycle)) assert(pin, 0, last);
      else assert(pin, enableStart, type === BURST_TYPE_2 ? Math.max(enableStart, firstBeat - 1) : enableStart);
    } else if (!write && CLOCKED_OE_TYPES.includes(type)) {
      // A synchronous OE comes one clock before each beat, but no sooner than the clock after CE (5.5.16.4).
      const from = Math.max(enableStart + 1, beats.length > 0 ? firstBeat - 1 : 0);
      assert(pin, from, Math.max(from, beats.length > 0 ? lastBeat - 1 : 0));
    } else assert(pin, dataStart, last);
  });

  if (write) return { asserted, data: clock >= dataStart && clock <= last ? cycle.storeData : undefined };
  return { asserted, data: clock >= firstBeat && clock <= lastBeat ? beats[clock - firstBeat].data : undefined };
}
