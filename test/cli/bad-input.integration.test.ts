import assert from "node:assert/strict";
import { BAD_INPUTS } from "../support/bad-inputs";
import { mpc509 } from "../support/tools";

describe("mpc509 run, on bad input", () => {
  for (const [name, [{ program, board }, cause]] of Object.entries(BAD_INPUTS)) {
    it(`prints one line that names the file, for ${name}`, () => {
      const { status, stdout, stderr } = mpc509([
        "run",
        program,
        ...(board ? ["--board", board] : []),
        "--max-cycles",
        "1",
      ]);
      assert.deepEqual([status, stdout, stderr.trimEnd().split("\n").length], [2, "", 1]);
      assert.ok(stderr.startsWith(`mpc509: ${board ?? program}: `), stderr);
      assert.match(stderr, cause);
    });
  }
});
