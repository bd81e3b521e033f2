import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { ROOT } from "../../scripts/paths";
import { GCC, needs } from "../support/tools";

// The chip's tests assemble their snippets with the built-in assembler. This keeps an assembler bug from hiding a chip bug.
describe("the snippets in the chip's unit tests", () => {
  needs(GCC);

  it("assemble to the same bytes with GNU as", function () {
    this.timeout(600_000);
    const files = ["--ignore", "**/*.integration.test.ts", "test/{board,development,engine,rcpu,system}/*.test.ts"];
    const { status, stdout, stderr } = spawnSync(
      process.execPath,
      [require.resolve("mocha/bin/mocha.js"), "--reporter", "dot", ...files],
      { cwd: ROOT, env: { ...process.env, COMPARE_WITH_GNU_AS: "1" }, encoding: "utf8", timeout: 590_000 },
    );
    assert.equal(status, 0, stdout + stderr);
  });
});
