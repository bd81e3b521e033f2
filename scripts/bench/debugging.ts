// Times a launch and a step in the debug adapter, on the blink example and on a program with over 20 MB of DWARF.
import { execFileSync } from "node:child_process";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { DebugClient } from "@vscode/debugadapter-testsupport";
import { median, sendAndWaitForStop, startAdapter } from "./measure";
import { LINK_IN_RAM, runGcc } from "./programs";

/** The total size of the filler's object files. Much of it is relocations and symbols, and not DWARF. */
const FILLER_OBJECT_BYTES = 80 * 2 ** 20;
const FILLER_FUNCTIONS = 500;
const LAUNCHES = 5;
const STEPS_PER_LAUNCH = 30;

function generateFillerFunction(n: number): string {
  return `
struct record${n} { ${Array.from({ length: 30 }, (_, i) => `int field${n}_${i};`).join(" ")} };
int routine${n}(struct record${n} *table, int count) {
    int sum = 0;
    for (int i = 0; i < count; i++) sum += table[i & 1].field${n}_3 * i;
    return sum;
}`;
}

/** Links a small test program with many renamed copies of one object file, which is far quicker than compiling many. */
function buildProgramWithLargeDwarf(folder: string): { program: string; source: string } {
  const fillerSource = join(folder, "filler.c");
  const fillerObject = join(folder, "filler.o");
  writeFileSync(fillerSource, Array.from({ length: FILLER_FUNCTIONS }, (_, n) => generateFillerFunction(n)).join(""));
  runGcc(["-g", "-Og", "-c", fillerSource, "-o", fillerObject]);
  const copies = Array.from({ length: Math.ceil(FILLER_OBJECT_BYTES / statSync(fillerObject).size) }, (_, n) => {
    const copy = join(folder, `copy${n}.o`);
    execFileSync("powerpc-linux-gnu-objcopy", [`--prefix-symbols=copy${n}_`, fillerObject, copy]);
    return copy;
  });
  const source = resolve("test", "programs", "values.c");
  const program = join(folder, "large.elf");
  runGcc([LINK_IN_RAM, "-g", "workloads/start.S", ...copies, source, "-lgcc", "-o", program]);
  return { program, source };
}

function measureDwarfBytes(program: string): number {
  const sections = execFileSync("powerpc-linux-gnu-size", ["-A", program], { encoding: "utf8" });
  return [...sections.matchAll(/^\.debug\S+ +(\d+)/gm)].reduce((sum, [, size]) => sum + Number(size), 0);
}

/** Sends a request, waits for the stop, and then fetches the call stack and the locals, as the editor would. */
async function runToStopAndInspect(client: DebugClient, command: string): Promise<void> {
  await sendAndWaitForStop(client, command);
  const [{ id }] = (await client.stackTraceRequest({ threadId: 1 })).body.stackFrames;
  await client.variablesRequest((await client.scopesRequest({ frameId: id })).body.scopes[0]);
}

export async function benchDebugging(folder: string): Promise<void> {
  const example = {
    program: resolve("examples", "blink", "blink.elf"),
    source: resolve("examples", "blink", "main.c"),
  };
  const rows = [];
  for (const { program, source } of [example, buildProgramWithLargeDwarf(folder)]) {
    const sourceLines = readFileSync(source, "utf8").split("\n");
    const mainLine = sourceLines.findIndex((text) => text.startsWith("int main")) + 1;
    const launchTimes: number[] = [];
    const stepTimes: number[] = [];
    for (let i = 0; i < LAUNCHES; i++) {
      const launchStart = performance.now();
      const client = await startAdapter(folder);
      await client.send("launch", { program, semihosting: true });
      await client.setBreakpointsRequest({ source: { path: source }, lines: [mainLine] });
      await runToStopAndInspect(client, "configurationDone");
      launchTimes.push(performance.now() - launchStart);
      for (let step = 0; step < STEPS_PER_LAUNCH; step++) {
        const stepStart = performance.now();
        await runToStopAndInspect(client, "stepIn");
        stepTimes.push(performance.now() - stepStart);
      }
      await client.stop();
    }
    rows.push({
      "DWARF (KB)": Math.round(measureDwarfBytes(program) / 1024),
      "launch to main (ms)": Math.round(median(launchTimes)),
      "median step (ms)": Number(median(stepTimes).toFixed(1)),
      "slowest step (ms)": Math.round(Math.max(...stepTimes)),
    });
  }
  console.table(rows);
}
