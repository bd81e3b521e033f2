// The helpers that the benchmarks share. They measure the built dist/cli.js, and run from the repository's root.
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { DebugClient } from "@vscode/debugadapter-testsupport";

export const CLI = resolve("dist", "cli.js");

/** Starts `mpc509 dap`, and returns a client that is connected to it. */
export async function startAdapter(folder: string): Promise<DebugClient> {
  // DebugClient cannot pass arguments to the adapter, so a wrapper script adds the subcommand.
  const wrapper = join(folder, "adapter.js");
  writeFileSync(wrapper, `process.argv.push("dap"); require(${JSON.stringify(CLI)});`);
  const client = new DebugClient(process.execPath, wrapper, "mpc509");
  await client.start();
  return client;
}

/** Sends a request such as `stepIn` or `pause`, and waits for the `stopped` event that follows. */
export async function sendAndWaitForStop(client: DebugClient, command: string): Promise<void> {
  await Promise.all([client.waitForEvent("stopped"), client.send(command, { threadId: 1 })]);
}

/** The number of instructions that the chip has run. */
export async function readInstructionCount(client: DebugClient): Promise<number> {
  return Number((await client.evaluateRequest({ expression: "$instructions", context: "watch" })).body.result);
}

/** A module for `node --import`. It makes the process print its peak resident memory, in KB, as it exits. */
const PRINT_PEAK_MEMORY =
  "data:text/javascript,process.on('exit', () => console.error(process.resourceUsage().maxRSS))";

/** Runs `mpc509` once, and returns its wall-clock time and its peak memory. */
export function measureCommand(args: readonly string[]): { seconds: number; megabytes: number } {
  const startTime = performance.now();
  const { stderr } = spawnSync(process.execPath, ["--import", PRINT_PEAK_MEMORY, CLI, ...args], { encoding: "utf8" });
  return {
    seconds: Math.round((performance.now() - startTime) / 100) / 10,
    megabytes: Math.round(Number(/\d+\s*$/.exec(stderr)?.[0]) / 1024),
  };
}

export function median(values: readonly number[]): number {
  return [...values].sort((a, b) => a - b)[values.length >> 1];
}

export const toThreeDigits = (value: number): number => Number(value.toPrecision(3));
