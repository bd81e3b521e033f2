// Measures, in the debug adapter, how much breakpoints that are never hit slow a run, and how long Pause takes.
import { basename } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { DebugClient } from "@vscode/debugadapter-testsupport";
import { median, readInstructionCount, sendAndWaitForStop, startAdapter, toThreeDigits } from "./measure";
import { buildWorkloads } from "./programs";

const PAUSES = 20;
const INSTRUCTION_BREAKPOINTS = 100;
/** In the same page as the workloads' code, but past their last function. */
const UNUSED_CODE_ADDRESS = 0x20e00;
/** In the stack, but far deeper than any workload goes. */
const UNUSED_DATA_ADDRESS = "stack_top - 0x7F000";

/** Sets the instruction breakpoints and one data breakpoint, or clears them all. */
async function setUnusedBreakpoints(client: DebugClient, isEnabled: boolean): Promise<void> {
  await client.send("setInstructionBreakpoints", {
    breakpoints: Array.from({ length: isEnabled ? INSTRUCTION_BREAKPOINTS : 0 }, (_, n) => ({
      instructionReference: String(UNUSED_CODE_ADDRESS),
      offset: 4 * n,
    })),
  });
  const { dataId } = (await client.dataBreakpointInfoRequest({ name: UNUSED_DATA_ADDRESS })).body;
  await client.setDataBreakpointsRequest({
    breakpoints: isEnabled && dataId ? [{ dataId, accessType: "readWrite" }] : [],
  });
}

export async function benchBreakpoints(folder: string): Promise<void> {
  const rows = [];
  for (const program of buildWorkloads(folder, 1e6)) {
    const client = await startAdapter(folder);
    await client.send("launch", { program, semihosting: true });
    const mipsWithout: number[] = [];
    const mipsWith: number[] = [];
    let slowestPause = 0;
    for (let i = 0; i < PAUSES; i++) {
      // Two runs without breakpoints alternate with two runs with them.
      const hasBreakpoints = i % 4 >= 2;
      await setUnusedBreakpoints(client, hasBreakpoints);
      const startCount = await readInstructionCount(client);
      const startTime = performance.now();
      await client.continueRequest({ threadId: 1 });
      // The delay varies, so that Pause arrives at different points of the adapter's time slice.
      await sleep(150 + i);
      const pauseTime = performance.now();
      await sendAndWaitForStop(client, "pause");
      slowestPause = Math.max(slowestPause, performance.now() - pauseTime);
      const instructions = (await readInstructionCount(client)) - startCount;
      (hasBreakpoints ? mipsWith : mipsWithout).push(instructions / (performance.now() - startTime) / 1000);
    }
    await client.stop();
    rows.push({
      name: basename(program),
      MIPS: Math.round(median(mipsWithout)),
      "with breakpoints": toThreeDigits(median(mipsWith) / median(mipsWithout)),
      "slowest pause (ms)": Math.round(slowestPause),
    });
  }
  console.table(rows);
}
