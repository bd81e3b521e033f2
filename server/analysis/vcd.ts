import { CHIP_SELECT_PINS } from "../../emulator/spec/pin-groups";
import { PINS } from "../../emulator/spec/pinout";
import type { Recorder } from "./recorder";

const STROBES = [...CHIP_SELECT_PINS, "BURST", "BDIP", "LAST", "DS"] as const;
/** By name, with their widths. Those that end in `_n` are active low. */
const BUS: Record<string, number> = {
  ...{ cycle: 1, show: 1, failed: 1, ADDR: 32, DATA: 32, WR_n: 1, AT: 2, CT: 4, BE_n: 4 },
  ...Object.fromEntries(STROBES.map((pin) => [`${pin}_n`, 1])),
};
/** A bus cycle is heard of when it ends, so changes wait here to be put in order. */
const MAX_WAITING = 4096;

/** The pins' levels, and each bus cycle, as a value change dump (IEEE 1364). */
export const recordVcd: Recorder = ({ machine }, write) => {
  const { time, pins } = machine;
  const codes = new Map(
    [...PINS.map(({ name }) => name), ...Object.keys(BUS).map((name) => `bus.${name}`)].map((name, i) => [
      name,
      `s${i}`,
    ]),
  );
  const shown = new Map<string, string>();
  const waiting: { at: number; name: string; bits: string }[] = [];
  const nanoseconds = (cycle: number): number => Math.round(1e9 * (time.seconds + (cycle - time.cycles) / time.hertz));
  let written = -1;

  function flush(kept: number): void {
    const due = waiting.sort((a, b) => a.at - b.at).splice(0, waiting.length - kept);
    for (const { at, name, bits } of due) {
      if (shown.get(name) === bits) continue;
      shown.set(name, bits);
      if (at > written) write(`#${(written = at)}\n`);
      write(bits.length > 1 ? `b${bits} ${codes.get(name)}\n` : `${bits}${codes.get(name)}\n`);
    }
  }
  function change(cycle: number, name: string, bits: string): void {
    if (waiting.push({ at: nanoseconds(cycle), name, bits }) >= MAX_WAITING) flush(MAX_WAITING / 2);
  }
  function drive(cycle: number, values: Record<string, number | undefined>): void {
    for (const [name, value] of Object.entries(values))
      change(cycle, `bus.${name}`, value?.toString(2).padStart(BUS[name], "0") ?? "z".repeat(BUS[name]));
  }
  const strobes = (names: readonly string[], level: number): Record<string, number> =>
    Object.fromEntries(names.map((pin) => [`${pin}_n`, level]));
  const idle = { cycle: 0, show: 0, failed: 0, DATA: undefined, WR_n: 1, BE_n: 15 };

  const wire = (width: number, key: string, name: string): string =>
    `$var wire ${width} ${codes.get(key)} ${name}${width > 1 ? ` [0:${width - 1}]` : ""} $end\n`;
  write("$version mpc509 $end\n$timescale 1 ns $end\n$scope module pins $end\n");
  for (const { name, aliases } of PINS) for (const each of [name, ...aliases]) write(wire(1, name, each));
  write("$upscope $end\n$scope module bus $end\n");
  for (const [name, width] of Object.entries(BUS)) write(wire(width, `bus.${name}`, name));
  write("$upscope $end\n$enddefinitions $end\n");
  for (const { name } of PINS) change(time.cycles, name, String(pins.level(name)));
  drive(time.cycles, { ...idle, ADDR: undefined, AT: undefined, CT: undefined, ...strobes(STROBES, 1) });

  pins.changes.listen(({ pin, level }) => change(time.cycles, pin, String(level)));
  machine.onBusCycle(({ start, clocks, beats, end, ...cycle }) => {
    drive(start, {
      ...{ cycle: 1, show: Number(cycle.show), failed: Number(end !== "acknowledged"), WR_n: Number(!cycle.write) },
      ...{ ADDR: cycle.address, AT: cycle.addressType, CT: cycle.cycleType, BE_n: cycle.byteEnables },
      ...strobes(cycle.pins, 0),
    });
    beats.forEach(({ data }, i) => drive(start + clocks - beats.length + i, { DATA: data }));
    // A little early, so that cycles which follow each other show apart.
    if (end !== "never") drive(start + clocks - 1 / 4, { ...idle, ...strobes(cycle.pins, 1) });
  });
  return () => {
    flush(0);
    write(`#${Math.max(nanoseconds(time.cycles), written + 1)}\n`);
    return undefined;
  };
};
