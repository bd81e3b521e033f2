import assert from "node:assert/strict";
import { boot } from "./chip";

const BOARD = {
  devices: [
    { name: "boot", type: "flash", select: "CSBOOT", size: 0x10000, width: 16 },
    { name: "ram", type: "ram", select: "CS2", size: 0x100000 },
    { name: "console", type: "uart16550", select: "CS4", irq: "IRQ3" },
  ],
};

/** Runs both engines in the same slices, and compares all of their state and warnings after each. Gives the compiling one. */
export function compare(image, slices, engine = "eager", between = undefined) {
  const chips = ["interpreter", engine].map((each) => boot(image, { board: BOARD, engine: each }));
  for (const [i, slice] of slices.entries()) {
    const until = chips[0].get("cycles") + slice;
    const [theirs, ours] = chips.map((chip) => (between?.(chip, i), chip.machine.run(until)));
    const [expected, actual] = chips.map(({ machine }) =>
      Buffer.from(machine.state.bytes.buffer, 0, machine.state.bytes.length),
    );
    const where = `after ${until} cycles, at ${chips[0].get("pc").toString(16)}`;
    assert.deepEqual(
      [ours, chips[1].get("cycles"), chips[1].get("pc")],
      [theirs, chips[0].get("cycles"), chips[0].get("pc")],
      where,
    );
    if (!actual.equals(expected))
      assert.fail(`byte ${actual.findIndex((byte, at) => byte !== expected[at])} differs ${where}`);
  }
  assert.deepEqual(new Set(chips[1].messages()), new Set(chips[0].messages()));
  assert.deepEqual(chips[1].output(), chips[0].output());
  return chips[1];
}

export const slicesFrom = ({ below, pick }, count, sizes = [30, 700, 5000, 70_000]) =>
  Array.from({ length: count }, () => 1 + below(pick(sizes)));
export const compiledShare = ({ machine: { debug } }) => debug.compiledInstructions / debug.instructions;
