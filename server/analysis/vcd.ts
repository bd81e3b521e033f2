// Writes a value change dump (VCD, IEEE 1364), for waveform viewers such as GTKWave. The scope `pins` has the level of
// every pin, with the bus pins at rest. The scope `bus` has the levels of the bus signals, clock by clock.
import type { BusSample } from "../../emulator/siu/bus-probe";
import {
  ACTIVE_LOW_SIGNALS,
  type BusLevels,
  type BusSignal,
  MARKERS,
  VECTOR_WIDTHS,
} from "../../emulator/siu/bus-sequencer";
import { PINS } from "../../emulator/spec/pinout";
import { describePartial } from "./partial";
import type { Recorder } from "./recorder";

/** The signals of the scope `bus`. A name that ends in `_n` is active low. */
const BUS_SIGNALS = [
  ...MARKERS.map((signal) => ({ signal, name: signal, width: 1 })),
  ...Object.entries(VECTOR_WIDTHS).map(([signal, width]) => ({
    signal: signal as BusSignal,
    name: signal === "BE" ? "BE_n" : signal,
    width,
  })),
  ...ACTIVE_LOW_SIGNALS.map((signal) => ({ signal, name: `${signal}_n`, width: 1 })),
];

/** The identifier code of each signal. A signal's key is its pin's name, or `bus.` and its name. */
const IDENTIFIER_CODES = new Map(
  [...PINS.map(({ name }) => name), ...BUS_SIGNALS.map(({ name }) => `bus.${name}`)].map((key, i) => [key, `s${i}`]),
);

/** VCD must be in time order, but the bus's levels are reported late. So changes are sorted, in batches of this size. */
const BATCH_SIZE = 4096;

const toNanoseconds = (seconds: number): number => Math.round(1e9 * seconds);

function formatHeader(): string {
  const declare = (key: string, name: string, width: number): string =>
    `$var wire ${width} ${IDENTIFIER_CODES.get(key)} ${name}${width > 1 ? ` [0:${width - 1}]` : ""} $end`;
  const lines = [
    "$version mpc509 $end",
    "$timescale 1 ns $end",
    "$scope module pins $end",
    // A pin's aliases share its identifier code.
    ...PINS.flatMap(({ name, aliases }) => [name, ...aliases].map((alias) => declare(name, alias, 1))),
    "$upscope $end",
    "$scope module bus $end",
    ...BUS_SIGNALS.map(({ name, width }) => declare(`bus.${name}`, name, width)),
    "$upscope $end",
    "$enddefinitions $end",
  ];
  return `${lines.join("\n")}\n`;
}

export const recordVcd: Recorder = ({ machine }, write) => {
  const { time, pins } = machine;
  const buffer: { nanoseconds: number; key: string; bits: string }[] = [];
  /** The last value written for each signal, by key. */
  const writtenBits = new Map<string, string>();
  let writtenNanoseconds = -1;
  let flushSize = BATCH_SIZE;
  let lastLevels: BusLevels | undefined;

  /** Writes the buffered changes that are earlier than `limit` nanoseconds, in time order. */
  function flush(limit: number): void {
    buffer.sort((a, b) => a.nanoseconds - b.nanoseconds);
    const count = buffer.findLastIndex(({ nanoseconds }) => nanoseconds < limit) + 1;
    for (const { nanoseconds, key, bits } of buffer.splice(0, count)) {
      if (writtenBits.get(key) === bits) continue;
      writtenBits.set(key, bits);
      if (nanoseconds > writtenNanoseconds) {
        writtenNanoseconds = nanoseconds;
        write(`#${nanoseconds}\n`);
      }
      const code = IDENTIFIER_CODES.get(key);
      write(bits.length > 1 ? `b${bits} ${code}\n` : `${bits}${code}\n`);
    }
  }

  function addChange(seconds: number, key: string, bits: string): void {
    buffer.push({ nanoseconds: toNanoseconds(seconds), key, bits });
  }

  function flushIfFull(): void {
    if (buffer.length < flushSize) return;
    probe.catchUp();
    flush(toNanoseconds(probe.sampledSeconds));
    flushSize = buffer.length + BATCH_SIZE;
  }

  function addSample({ seconds, period, levels }: BusSample): void {
    // `cycle` drops for a quarter of a clock between back-to-back cycles, so that they can be told apart.
    if (levels.TS === 0 && lastLevels?.cycle) {
      addChange(seconds - period / 4, "bus.cycle", "0");
      addChange(seconds, "bus.cycle", "1");
    }
    for (const { signal, name, width } of BUS_SIGNALS) {
      const value = levels[signal];
      if (lastLevels && value === lastLevels[signal]) continue;
      addChange(seconds, `bus.${name}`, value?.toString(2).padStart(width, "0") ?? "z".repeat(width));
    }
    lastLevels = levels;
  }

  write(formatHeader());
  for (const { name } of PINS) addChange(time.seconds, name, String(pins.level(name)));
  const probe = machine.probeBus(addSample);
  machine.onBusCycle(flushIfFull);
  pins.changes.listen(({ pin, level }) => {
    addChange(time.seconds, pin, String(level));
    flushIfFull();
  });

  return (partial) => {
    probe.stop();
    flush(Infinity);
    if (partial) write(`$comment partial: ${describePartial(partial)} $end\n`);
    // A last timestamp, so that viewers draw the final values up to the end of the run.
    write(`#${Math.max(toNanoseconds(time.seconds), writtenNanoseconds + 1)}\n`);
    return undefined;
  };
};
