import assert from "node:assert/strict";
import { snippet } from "../support/chip";
import { compareEngines } from "../support/engines";

const lock = (address) => `setspr ICADR, ${address}; setspr ICCST, 0x06000000`;

describe("the JIT's instruction cache model, compared with the interpreter's,", () => {
  it("refetches a loop's lines on every iteration when both ways of their sets are locked", () => {
    const locks = [0x9400, 0x9c00, 0x9410, 0x9c10].map(lock).join(";");
    const image = snippet(`${locks}; b 1f; .org 0x408; 1: addi r3, r3, 1; nop; nop; b 1b`);
    const chip = compareEngines(image, [5000, 100_000], "jit");
    assert.ok(chip.compiledShare > 0.5 && chip.machine.debug.cacheMisses >= 2 * (chip.get("r3") - 1));
  });
});
