import assert from "node:assert/strict";
import { snippet } from "../support/chip";
import { compareEngines, randomSlices } from "../support/engines";
import { seededRandom } from "../support/tools";
import { withHandlers } from "./handlers";

describe("the JIT, compared with the interpreter on waiting loops,", () => {
  for (const [what, loop, isIdle] of [
    ["branches to itself", "b 2b", true],
    ["waits for a word in RAM", "lwz r5, 0x7000(0); cmpw r5, r6; beq 2b", true],
    ["waits for a byte in the SRAM", "lbz r5, -0x1ffd(0); xor r5, r5, r6; andi. r5, r5, 0xff; beq 2b", true],
    ["waits for a register that the handler changes", "cmpw cr2, r20, r6; beq cr2, 2b", true],
    ["waits for a control register", "get r5, PORTM; cmpw cr2, r20, r6; beq cr2, 2b", true],
    ["counts while it waits", "addi r7, r7, 1; cmpw cr2, r20, r6; beq cr2, 2b", false],
    [
      "rotates values among registers",
      "mr r5, r7; mr r7, r8; mr r8, r9; mr r9, r5; cmpw cr2, r20, r6; beq cr2, 2b",
      false,
    ],
    ["counts down to a time-out", "cmpw cr2, r20, r6; bdnzt 10, 2b", false],
  ])
    it(`${isIdle ? "skips" : "runs"} a loop that ${what}`, () => {
      const image = withHandlers(3000, `li r9, 5; 1: mr r6, r20; slwi r7, r20, 31; mtxer r7; 2: ${loop}; b 1b`);
      const chip = compareEngines(image, randomSlices(seededRandom(5), 30, [300, 400_000, 400_000]), "jit");
      assert.ok(chip.get("r20") > 10 && (isIdle ? chip.compiledShare < 0.3 : chip.compiledShare > 0.9), what);
      // A busy loop can be idle for a moment, as when all the values that it rotates are equal.
      assert.ok(isIdle ? chip.skippedShare > 0.5 : chip.skippedShare < 0.05, `skipped ${chip.skippedShare}`);
    });

  for (const [what, poll, isIdle] of [
    ["the PIT's status flag", "get r3, PICSR; andis. r3, r3, 1", true],
    ["the PIT's counter", "get r3, 0x8007fc44; andi. r3, r3, 0x2000; cmpwi r3, 0x2000", false],
    ["the time base", "mftb r3; andi. r3, r3, 0x2000", false],
  ])
    it(`${isIdle ? "skips" : "runs"} a loop that polls ${what}`, () => {
      // The endless loop that follows counts, so that only the polling loop can be skipped.
      const image = snippet(
        `put PICSR, 0x40004000; 1: ${poll}; beq 1b; get r4, 0x8007fc44; mftb r5; 2: addi r6, r6, 1; b 2b`,
      );
      const chip = compareEngines(image, [200_000, 1_000_000], "jit");
      assert.ok(chip.get("r6") > 0, "the polling loop ended");
      // The flag is set after 0x4000 microseconds, which is 44% of the run.
      assert.ok(isIdle ? chip.skippedShare > 0.3 : chip.skippedShare === 0, `skipped ${chip.skippedShare}`);
    });
});
