import { scratchFile } from "./tools";

/** Writes a scenario file, and returns its path. The step at index n is on line n + 2. */
export function scenarioFile(program, steps, otherKeys = {}) {
  const opening = JSON.stringify({ program, ...otherKeys }).slice(0, -1);
  const stepLines = steps.map((step) => JSON.stringify(step)).join(",\n");
  return scratchFile("a.mpc509-test.json", `${opening}, "steps": [\n${stepLines}] }`);
}
