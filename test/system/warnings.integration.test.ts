import assert from "node:assert/strict";
import { snippet } from "../support/chip";
import { mpc509, scratchFile } from "../support/tools";
import { WARNING_CASES } from "./warning-cases";

describe("mpc509 run warns once, with the instruction's address, of", () => {
  for (const { name, build, message } of WARNING_CASES) {
    it(name, () => {
      const program = build();
      const { stderr, status } = mpc509(["run", program.path, "--semihosting", "--max-cycles", "1e5"]);
      assert.deepEqual([status, stderr.split("\n").length], [0, 2], stderr);
      assert.match(stderr, message);
      assert.match(
        stderr,
        new RegExp(`\\(pc 0x0*${program.symbols.findByName("here").address.toString(16)}, here\\)`, "i"),
      );
    });
  }

  it("a reset that keeps recurring", () => {
    const program = snippet("put SWCR, 0x02000100; puth SWSR, 0x556c; puth SWSR, 0xaa39", 0xfff00100);
    const { stderr } = mpc509(["run", program.path, "--max-cycles", "1e5"]);
    assert.match(
      stderr,
      /^mpc509: warning: reset by the watchdog: it was not serviced for 2\d\d clocks, or \S+ µs \(pc .*\nmpc509: stopped.*\n$/,
    );
  });

  it("a chip that can never wake, and exits with 125", () => {
    const stats = scratchFile("stats.json");
    const { stderr, status } = mpc509(["run", snippet("put SCCR, 0x04200300").path, "--stats", stats]);
    assert.equal(status, 125);
    assert.match(stderr, /the chip is in a low-power mode, and nothing is left that could end that/);
  });
});
