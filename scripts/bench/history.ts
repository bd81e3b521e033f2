// Measures reverse debugging: the time and memory that recording costs, and a step back after a billion instructions.
import { writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { STARTER } from "../../emulator/board/built-in";
import { Machine } from "../../emulator/machine";
import { start } from "../../emulator/start";
import { History } from "../../server/history/history";
import { readProgram } from "../../server/program/program";
import { median, readInstructionCount, sendAndWaitForStop, startAdapter } from "./measure";
import { buildWorkloads } from "./programs";

const INSTRUCTIONS_BEFORE_STEPPING = 1e9;
const STEPS_BACK = 30;
const SLICE_CYCLES = 64_000;
const OVERHEAD_ROUNDS = 15;
const CYCLES_PER_ROUND = 3e8;
/** Rewrites 3 MB of memory over and over, so that its checkpoints soon fill `SMALL_BUDGET_MEGABYTES`. */
const MEMORY_CHURN_SOURCE = `_start: addi r5, r5, 1
  lis r3, 2
  lis r4, 3
  mtctr r4
1: stwu r3, 16(r3)
  stw r5, 4(r3)
  bdnz 1b
  b _start`;
const SMALL_BUDGET_MEGABYTES = 32;

function bootMachine(program: string): Machine {
  const machine = new Machine(STARTER, { semihosting: true });
  start(machine, readProgram(program));
  return machine;
}

/** Returns the milliseconds that it takes to run a machine up to a cycle count. */
function timeUntil(machine: Machine, cycles: number, runSlice: () => void): number {
  const startTime = performance.now();
  while (machine.time.cycles < cycles) runSlice();
  return performance.now() - startTime;
}

/**
 * Returns the fraction of a recorded run's time that is spent on recording. A recorded machine and a plain one take
 * turns, so that host noise affects both alike.
 */
function measureRecordingOverhead(program: string): number {
  const plain = bootMachine(program);
  const recorded = bootMachine(program);
  const history = new History(recorded, { semihosting: true });
  const overheads = Array.from({ length: OVERHEAD_ROUNDS }, (_, round) => {
    const cycles = CYCLES_PER_ROUND * (round + 1);
    const plainTime = timeUntil(plain, cycles, () => plain.runSlice(SLICE_CYCLES));
    const recordedTime = timeUntil(recorded, cycles, () => history.runSlice(undefined, SLICE_CYCLES));
    return 1 - plainTime / recordedTime;
  });
  return median(overheads);
}

export async function benchHistory(folder: string): Promise<void> {
  const rows = [];
  const memoryChurn = join(folder, "memory-churn.s");
  writeFileSync(memoryChurn, MEMORY_CHURN_SOURCE);
  for (const program of [...buildWorkloads(folder, 1e6), memoryChurn]) {
    const client = await startAdapter(folder);
    await client.send("launch", {
      program,
      semihosting: true,
      historyMegabytes: program === memoryChurn ? SMALL_BUDGET_MEGABYTES : undefined,
    });
    await client.send("configurationDone");
    while ((await readInstructionCount(client)) < INSTRUCTIONS_BEFORE_STEPPING) await sleep(100);
    await sendAndWaitForStop(client, "pause");
    await client.stackTraceRequest({ threadId: 1 });
    const stepTimes = [];
    for (let step = 0; step < STEPS_BACK; step++) {
      const startTime = performance.now();
      await sendAndWaitForStop(client, "stepBack");
      stepTimes.push(performance.now() - startTime);
    }
    const summary = (await client.evaluateRequest({ expression: ".history", context: "repl" })).body.result;
    await client.stop();
    rows.push({
      program: basename(program),
      "recording costs (%)": Math.round(100 * measureRecordingOverhead(program)),
      "first step back (ms)": Math.round(stepTimes[0]),
      "median (ms)": Math.round(median(stepTimes)),
      "slowest (ms)": Math.round(Math.max(...stepTimes)),
      "history (MB)": parseFloat(/[\d.]+ MB/.exec(summary)?.[0] ?? ""),
    });
  }
  console.table(rows);
}
