import assert from "node:assert/strict";
import { boot, run } from "../support/chip";
import { WARNING_CASES } from "./warning-cases";

describe("the chip warns of", () => {
  for (const { name, build, message } of WARNING_CASES) {
    it(`${name}, at the instruction's address`, () => {
      const chip = boot(build());
      assert.deepEqual(chip.machine.run(1e5), { kind: "exit", code: 0 });
      assert.match(chip.warnings[0].message, message);
      assert.equal(chip.warnings[0].pc, chip.at("here"));
    });
  }

  it("a VCO past 180 MHz", () => {
    assert.match(
      run("put SCCR, 0x04300000", { board: { crystalHz: 5e6 } }).messages()[0],
      /SCCR\[MF\] = 6 takes the VCO past 180 MHz/,
    );
  });
});
