import assert from "node:assert/strict";
import { assembleText, assembleTextWithGnu } from "../support/assembly";
import { GCC, needs } from "../support/tools";

describe("a label before .macro", () => {
  needs(GCC);
  it("names the macro, as in GNU as", () => {
    const text = "save: .macro to, n\n li \\to, \\n << 1 + 1\n .endm\n save 3, 4\n";
    assert.deepEqual(assembleText(text).bytes, assembleTextWithGnu(text));
  });
});
