import assert from "node:assert/strict";
import { assembleText } from "../support/assembly";

// Needs no tool, but takes seconds to reach the limit.
describe("the assembler", () => {
  it("gives up on nested repeats that contain no statement", () => {
    const source = ".rept 100000\n.rept 100000\n.rept 100000\n.endr\n.endr\n.endr";
    assert.throws(() => assembleText(source), /:2:1: error: macros and repeats give too many/);
  });
});
