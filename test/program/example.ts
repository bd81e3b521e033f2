import assert from "node:assert/strict";
import { readProgram } from "../../server/program/program";
import { boot } from "../support/chip";

/** Checks that a copy of the blink example, in any format, boots and prints its first lines without a warning. */
export function assertExampleBoots(path, loadAddress?, board?) {
  const chip = boot(readProgram(path, loadAddress), { board });
  chip.machine.run(100_000);
  assert.deepEqual([chip.output().toString(), chip.warnings, chip.notes], ["MPC509 is up\n*.....\n", [], []]);
}
