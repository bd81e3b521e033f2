// Measures what it costs to follow tasks. Following cannot be turned off, so BASELINE names the dist/library.js of a
// build without it. docs/performance.md says how to make one.
import { createRequire } from "node:module";
import { resolve } from "node:path";
import type * as Library from "../../server/library";
import { median } from "./measure";
import { buildFirmware, buildWorkloads } from "./programs";

const TASKS_EXAMPLE = resolve("examples", "tasks", "tasks.elf");
const PAIRS = 12;
const TURNS = 50;
/** The first turns warm up the JIT and Node's own compilers. */
const WARM_UP_TURNS = 15;

/** Returns a function that runs the program for another `cycles`, and returns the milliseconds that this took. */
function createRunner(library: string, path: string, engine: "jit" | "interpreter", cycles: number): () => number {
  const { Machine, readProgram, start, STARTER } = createRequire(__filename)(resolve(library)) as typeof Library;
  const machine = new Machine(STARTER, { engine });
  start(machine, readProgram(path));
  return () => {
    const startTime = performance.now();
    const { kind } = machine.run(machine.time.cycles + cycles);
    if (kind !== "limit") throw new Error(`${path} has stopped early: ${kind}`);
    return performance.now() - startTime;
  };
}

export function benchTasks(folder: string): void {
  const baseline = process.env.BASELINE;
  if (!baseline) return console.log("tasks: set BASELINE to the dist/library.js of a build that does not follow tasks");
  const cases = [
    ["two tasks, 1000 switches a second", TASKS_EXAMPLE, "jit", 5e6],
    ["one stack, 1000 interrupts a second", buildFirmware(folder, 1000, true), "jit", 2e7],
    ["the same, idle in between", buildFirmware(folder, 1000, false), "jit", 2e7],
    [
      "sort, with no interrupts",
      buildWorkloads(folder, 1e6).find((path) => path.endsWith("sort.elf")) ?? "",
      "jit",
      2e7,
    ],
    ["two tasks, interpreted", TASKS_EXAMPLE, "interpreter", 5e5],
  ] as const;
  const rows = cases.map(([name, path, engine, cycles]) => {
    // Two machines of one build can differ by several percent for good, so there are many pairs.
    const ratios = Array.from({ length: PAIRS }, (_, pair) => {
      const libraries = ["dist/library.js", baseline];
      if (pair % 2) libraries.reverse();
      const [first, second] = libraries.map((library) => createRunner(library, path, engine, cycles));
      // The builds take short turns, since the host's speed drifts by far more than the cost in question.
      const ratio = median(Array.from({ length: TURNS }, () => first() / second()).slice(WARM_UP_TURNS));
      return pair % 2 ? 1 / ratio : ratio;
    });
    return { name, "cost (%)": Number((100 * (median(ratios) - 1)).toFixed(1)) };
  });
  console.table(rows);
}
