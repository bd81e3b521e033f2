import assert from "node:assert/strict";
import { run } from "../support/chip";

describe("an instruction breakpoint counter (8.2.2.1)", () => {
  /** The vector reached and the count left, when COUNTA counts the instruction `watched`. */
  function countAfter(count, watched) {
    const chip = run(
      `setmsr 0x1002; setspr CMPA, 1f; setspr 150, ${(count << 16) | 1}; setspr ICTRL, 0x80080007; 1: ${watched}`,
      { semihosting: false },
    );
    return [chip.vector, chip.get("COUNTA.CNTV")];
  }

  it("counts an instruction that retires, even into an exception", () => {
    assert.deepEqual(countAfter(5, "nop"), [undefined, 4]);
    assert.deepEqual(countAfter(5, "sc"), [0xc00, 4]);
  });

  it("does not count an instruction that an exception aborts", () => {
    assert.deepEqual(countAfter(5, "fmr f1, f2"), [0x800, 5]);
    assert.deepEqual(countAfter(5, "trap"), [0x700, 5]);
  });

  it("does not count the instruction that takes its breakpoint", () => {
    assert.deepEqual(countAfter(1, "nop"), [0x1d00, 1]);
  });
});
