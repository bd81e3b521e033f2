// Runs each program under qemu-ppc and under `mpc509 run` in turn, as whole processes, and prints the ratios.
import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { CLI, measureCommand, median, startAdapter } from "./measure";
import { buildFirmware, buildLarge, buildWorkloads } from "./programs";

const REPEATS = Number(process.env.REPEATS ?? 3);
const PAUSES = 20;

interface Stats {
  readonly instructions: number;
  readonly seconds: number;
}

const rounded = (value: number): number => Number(value.toPrecision(3));

/** Runs the commands in turn, some times over, and gives each one's median time and its output. */
function timed(commands: string[][], repeats = REPEATS): { seconds: number; output: string }[] {
  const rounds = Array.from({ length: repeats }, () =>
    commands.map(([command, ...args]) => {
      const started = performance.now();
      const output = spawnSync(command, args, { encoding: "utf8" }).stdout;
      return { seconds: (performance.now() - started) / 1000, output };
    }),
  );
  return rounds[0].map(({ output }, i) => ({ output, seconds: median(rounds.map((round) => round[i].seconds)) }));
}

const runner = (folder: string, program: string, ...flags: string[]): string[] => [
  ...[process.execPath, CLI, "run", program, "--semihosting", "--stats", join(folder, "stats.json")],
  ...flags,
];
const statsIn = (folder: string): Stats => JSON.parse(readFileSync(join(folder, "stats.json"), "utf8")) as Stats;

export function benchSpeed(folder: string): void {
  const workloads = buildWorkloads(folder, 4000);
  const rows = [...workloads, buildLarge(folder)].map((program) => {
    const [theirs, ours] = timed([["qemu-ppc", "-cpu", "mpc509", program], runner(folder, program)]);
    if (ours.output !== theirs.output) throw new Error(`${program}: the checksum differs from QEMU's`);
    const mips = ({ seconds }: { seconds: number }): number => Math.round(statsIn(folder).instructions / seconds / 1e6);
    return {
      name: basename(program),
      MIPS: mips(ours),
      "qemu-ppc MIPS": mips(theirs),
      ratio: rounded(theirs.seconds / ours.seconds),
    };
  });
  console.table(rows);
  const product = rows.slice(0, workloads.length).reduce((all, { ratio }) => all * ratio, 1);
  console.log(`Geometric mean over workloads/: ${rounded(product ** (1 / workloads.length))}`);
}

export function benchFirmware(folder: string): void {
  const kinds = [
    [1000, true, 60],
    [1000, false, 2000],
    [100, false, 2000],
    [20, false, 2000],
  ] as const;
  console.table(
    kinds.map(([ticks, busy, seconds]) => {
      const [run] = timed([runner(folder, buildFirmware(folder, ticks, busy), "--max-cycles", String(seconds * 32e6))]);
      return { busy, "interrupts a second": ticks, "times real time": rounded(statsIn(folder).seconds / run.seconds) };
    }),
  );
}

export function benchFootprint(folder: string): void {
  const [source, trivial] = ["trivial.s", "trivial.elf"].map((name) => join(folder, name));
  writeFileSync(source, "li r0, 1\nli r3, 0\nsc\n");
  execFileSync(process.execPath, [CLI, "asm", source, "-o", trivial]);
  const [bare, ours] = timed(
    [
      [process.execPath, "-e", "0"],
      [process.execPath, CLI, "run", trivial, "--semihosting"],
    ],
    41,
  );
  console.log(`Start-up: ${Math.round(1000 * (ours.seconds - bare.seconds))} ms more than node -e 0`);
  const large = buildLarge(folder);
  for (const cycles of ["5e8", "5e9"]) {
    const { megabytes } = measureCommand(["run", large, "--max-cycles", cycles, "--semihosting"]);
    console.log(`Memory over ${cycles} cycles of the large program: ${megabytes} MB`);
  }
}

/** In the adapter: the speed with and without breakpoints that are never hit, and how long Pause takes. */
export async function benchBreakpoints(folder: string): Promise<void> {
  const rows = [];
  for (const program of buildWorkloads(folder, 1e6)) {
    const client = await startAdapter(folder);
    const value = async (expression: string): Promise<string> =>
      (await client.evaluateRequest({ expression })).body.result;
    await client.send("launch", { program, semihosting: true });
    const speeds: number[][] = [[], []];
    let slowest = 0;
    for (let i = 0; i < PAUSES; i++) {
      // Past the last function in the same page, and in the stack's unused depths.
      const instructionReference = String(0x20e00);
      const count = i % 4 < 2 ? 0 : 100;
      await client.send("setInstructionBreakpoints", {
        breakpoints: Array.from({ length: count }, (_, n) => ({ instructionReference, offset: 4 * n })),
      });
      const { body } = await client.dataBreakpointInfoRequest({ name: "stack_top - 0x7F000" });
      await client.setDataBreakpointsRequest({
        breakpoints: count > 0 && body.dataId ? [{ dataId: body.dataId, accessType: "readWrite" }] : [],
      });
      const [before, started] = [Number(await value("$instructions")), performance.now()];
      await client.continueRequest({ threadId: 1 });
      await sleep(150 + i);
      const asked = performance.now();
      await Promise.all([client.waitForEvent("stopped"), client.pauseRequest({ threadId: 1 })]);
      slowest = Math.max(slowest, performance.now() - asked);
      speeds[Number(count > 0)].push(
        (Number(await value("$instructions")) - before) / (performance.now() - started) / 1000,
      );
    }
    await client.stop();
    const [free, watched] = speeds.map(median);
    rows.push({
      name: basename(program),
      MIPS: Math.round(free),
      "with breakpoints": rounded(watched / free),
      "slowest pause (ms)": Math.round(slowest),
    });
  }
  console.table(rows);
}
