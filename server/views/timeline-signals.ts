// The Timeline's lanes for the bus signals, which it shows like a logic analyser once single clocks can be told apart.
import type { Machine } from "../../emulator/machine";
import type { BusProbe, BusSample } from "../../emulator/siu/bus-probe";
import { type BusSignal, VECTOR_WIDTHS } from "../../emulator/siu/bus-sequencer";
import { CHIP_SELECT_PINS } from "../../emulator/spec/pin-groups";
import { hex } from "../../emulator/util/format";
import { FLOATING, type Lane, type Mark, type TimeRange } from "./timeline-model";

/** The longest range, in clocks, that has these lanes. */
const MAX_CLOCKS = 400;
/** Listening starts this many clocks early, to catch the instruction and the cycles that reach into the range. */
export const LEAD_IN_CLOCKS = 1024;

/** The lanes from top to bottom: the address phase, the data phase, and then the rarer signals. */
const SIGNALS: readonly BusSignal[] = [
  ...(["TS", "ADDR", "WR", "BE", ...CHIP_SELECT_PINS, "AACK", "AACK_internal", "DATA", "TA", "TA_internal"] as const),
  ...(["BURST", "BDIP", "LAST", "DS", "TEA", "TEA_internal", "ARETRY", "AT", "CT", "BR", "BG", "BB"] as const),
  "show_lost",
];
/** These have a lane even if nothing happens on them. The others have one if they are asserted in the range. */
const PERMANENT_SIGNALS: readonly BusSignal[] = ["TS", "ADDR", "WR", "DATA", "BB"];
/** Table 5-6. */
const ADDRESS_TYPES = ["user data", "user instruction", "supervisor data", "supervisor instruction"];

type Vector = keyof typeof VECTOR_WIDTHS;

const isVector = (signal: BusSignal): signal is Vector => signal in VECTOR_WIDTHS;

export const fitsBusSignals = ({ from, to }: TimeRange, hertz: number): boolean => (to - from) * hertz <= MAX_CLOCKS;

/** A click on the mark goes to the first instruction boundary at or after its clock. */
function markAt({ clock, seconds }: BusSample, details: Partial<Mark> & Pick<Mark, "text">): Mark {
  return { from: seconds, to: seconds, count: 1, moment: { cycles: clock, position: 0 }, isInside: false, ...details };
}

function describeEdge(signal: BusSignal, level: number | undefined): string {
  if (level === undefined) return "floats";
  if (signal === "show_lost") return level ? "rises: the pins have no room for a show cycle" : "falls";
  return level ? "rises (negated)" : "falls (asserted)";
}

function describeValue(signal: Vector, value: number): Pick<Mark, "text" | "label"> {
  const width = VECTOR_WIDTHS[signal];
  const label = width === 32 ? hex(value) : value.toString(2).padStart(width, "0");
  return { label, text: signal === "AT" ? `${label}: ${ADDRESS_TYPES[value]}` : label };
}

/** Samples the bus during the replay of one range. */
export class SignalCollector {
  /** Becomes false if the frequency rises so far that the range has too many clocks after all. */
  fits = true;
  /** One for each clock that is in the range, wholly or in part. */
  private readonly samples: BusSample[] = [];
  private readonly probe: BusProbe;

  constructor(
    machine: Machine,
    private readonly range: TimeRange,
  ) {
    const onSample = (sample: BusSample): void => {
      if (!this.fits || sample.seconds + sample.period <= range.from || sample.seconds >= range.to) return;
      this.fits = this.samples.push(sample) <= 2 * MAX_CLOCKS;
    };
    this.probe = machine.probeBus(onSample, { everyClock: true });
  }

  stop(): void {
    this.probe.stop();
  }

  /** There are none if the chip neither uses the bus in the range nor asks for it. */
  lanes(): Lane[] {
    if (!this.fits || !(this.isActive("BB") || this.isActive("BR"))) return [];
    const lanes = SIGNALS.filter((signal) => PERMANENT_SIGNALS.includes(signal) || this.isActive(signal));
    return [
      this.clockLane(),
      ...lanes.map((signal) => (isVector(signal) ? this.vectorLane(signal) : this.levelLane(signal))),
    ];
  }

  private isActive(signal: BusSignal): boolean {
    // BG rests low in a system with one master, so it is of interest when it is high.
    const activeLevel = signal === "show_lost" || signal === "BG" ? 1 : 0;
    return this.samples.some(({ levels }) =>
      isVector(signal) ? levels[signal] !== undefined : levels[signal] === activeLevel,
    );
  }

  private clockLane(): Lane {
    const marks = this.samples.flatMap((sample) => {
      const middle = sample.seconds + sample.period / 2;
      return [
        markAt(sample, { text: "rises", level: 1 }),
        markAt(sample, { text: "falls", level: 0, from: middle, to: middle }),
      ];
    });
    return { id: "signal:clock", kind: "signal", name: "clock", level: 0, marks };
  }

  private levelLane(signal: BusSignal): Lane {
    const { samples } = this;
    const marks = samples.flatMap((sample, i) => {
      const level = sample.levels[signal];
      if (i === 0 || level === samples[i - 1].levels[signal]) return [];
      return markAt(sample, { text: describeEdge(signal, level), level: level ?? FLOATING });
    });
    // The names are those of the VCD, where `_n` means active low.
    const name = signal === "show_lost" ? signal : `${signal}_n`;
    return { id: `signal:${name}`, kind: "signal", name, level: samples[0].levels[signal] ?? FLOATING, marks };
  }

  /** Each value is a span. There is none while the signal floats. */
  private vectorLane(signal: Vector): Lane {
    const marks: Mark[] = [];
    let previous: number | undefined;
    for (const sample of this.samples) {
      const value = sample.levels[signal];
      if (value !== undefined) {
        if (value !== previous) marks.push(markAt(sample, describeValue(signal, value)));
        marks[marks.length - 1].to = Math.min(sample.seconds + sample.period, this.range.to);
      }
      previous = value;
    }
    const name = signal === "BE" ? "BE_n" : signal;
    return { id: `vector:${name}`, kind: "vector", name, marks };
  }
}
