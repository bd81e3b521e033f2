// A safety net for changes that must not alter behaviour. fixed-runs.json holds how each run ends.
// After a deliberate change to the timing, check the difference and copy the new values into that file. Before changing
// an example, copy it to test/programs/released/, and run that copy here.
import assert from "node:assert/strict";
import { join } from "node:path";
import { ROOT } from "../../scripts/paths";
import { launch } from "../../server/launch/launch";
import { summarizeCpuAndMemory } from "../support/machine-summary";
import { PROGRAMS, STRAY } from "../support/tools";
import EXPECTED from "./fixed-runs.json";

const RUNS = {
  blink: { program: join(PROGRAMS, "released", "blink", "blink.elf"), cycles: 1e7 },
  tasks: { program: join(PROGRAMS, "released", "tasks", "tasks.elf"), cycles: 5e6 },
  stray: { program: STRAY, cycles: 5e6 },
  hello: { program: join(ROOT, "examples", "hello", "hello.s"), cycles: 1e6 },
};

/** Runs an example. Halfway through, types a line and taps a button. */
async function run({ program, cycles }, engine, expected) {
  let output = "";
  const observer = {
    write: (_descriptor, bytes) => (output += Buffer.from(bytes)),
    read: () => new Uint8Array(),
    warn: () => undefined,
  };
  const { machine } = await launch({ program, engine }, observer);
  machine.run(cycles / 2);
  machine.send(Buffer.from("typed\r"));
  machine.press("button0", 0.001);
  machine.run(cycles);
  return { output, ...summarizeCpuAndMemory(machine, expected) };
}

describe("fixed runs of the examples", () => {
  for (const [name, options] of Object.entries(RUNS))
    for (const engine of ["jit", "interpreter"])
      it(`${name} ends with the recorded registers, memory and cycle count (${engine})`, async () =>
        assert.deepEqual(await run(options, engine, EXPECTED[name]), EXPECTED[name]));
});
