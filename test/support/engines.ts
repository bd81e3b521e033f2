// Differential testing of the JIT, with the interpreter as the reference.
import assert from "node:assert/strict";
import { boot } from "./chip";

const BOARD = {
  devices: [
    { name: "boot", type: "flash", select: "CSBOOT", size: 0x10000, width: 16 },
    { name: "ram", type: "ram", select: "CS2", size: 0x100000 },
    { name: "console", type: "uart16550", select: "CS4", irq: "IRQ3" },
  ],
};

const stateOf = ({ machine: { state } }) => Buffer.from(state.bytes.buffer, 0, state.bytes.length);

/** Counts the cycles by which a machine's time jumps ahead, as it does over an idle loop. */
function countSkippedCycles({ time }) {
  const counter = { cycles: 0 };
  const skipTo = time.skipTo.bind(time);
  time.skipTo = (cycle) => {
    counter.cycles += cycle - time.cycles;
    skipTo(cycle);
  };
  return counter;
}

/**
 * Runs `image` on the interpreter and on `engine` for each number of cycles in `slices`, and checks after each slice that
 * the whole state is the same. `beforeSlice(chip, index)` is called for the interpreter's chip, then for the JIT's.
 *
 * Returns the JIT's chip, with the share of its instructions that ran as compiled code and of its cycles that were skipped.
 */
export function compareEngines(image, slices, engine = "eager", beforeSlice = undefined) {
  const [reference, jit] = ["interpreter", engine].map((each) => boot(image, { board: BOARD, engine: each }));
  const skipped = countSkippedCycles(jit.machine);
  for (const [i, slice] of slices.entries()) {
    const until = reference.get("cycles") + slice;
    const [expectedStop, actualStop] = [reference, jit].map((chip) => {
      beforeSlice?.(chip, i);
      return [chip.machine.run(until), chip.get("cycles"), chip.get("pc")];
    });
    const where = `after ${until} cycles, at ${reference.get("pc").toString(16)}`;
    assert.deepEqual(actualStop, expectedStop, where);
    const [expected, actual] = [reference, jit].map(stateOf);
    if (!actual.equals(expected))
      assert.fail(`byte ${actual.findIndex((byte, at) => byte !== expected[at])} differs ${where}`);
  }
  assert.deepEqual(new Set(jit.messages()), new Set(reference.messages()));
  assert.deepEqual(jit.output(), reference.output());
  const { compiledInstructions, instructions } = jit.machine.debug;
  return {
    ...jit,
    compiledShare: compiledInstructions / instructions,
    skippedShare: skipped.cycles / jit.get("cycles"),
  };
}

/** `count` slice lengths, each from 1 up to a limit picked from `maxLengths`. */
export const randomSlices = ({ below, pick }, count, maxLengths = [30, 700, 5000, 70_000]) =>
  Array.from({ length: count }, () => 1 + below(pick(maxLengths)));
