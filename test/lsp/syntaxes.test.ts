import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { generateGrammar, GRAMMAR_FILE } from "../../scripts/grammar";
import { ROOT } from "../../scripts/paths";
import { readProgram } from "../../server/program/program";
import { boot } from "../support/chip";
import { scratchFile, tool } from "../support/tools";
import { programFromSnippets } from "./cases";

describe("the TextMate grammar", () => {
  it("is up to date with the instruction and register tables", () =>
    assert.ok(readFileSync(GRAMMAR_FILE, "utf8") === generateGrammar(), "run `npm run grammar`"));

  it("gives the scopes that sample.s asserts", () => {
    const tester = join(ROOT, "node_modules", "vscode-tmgrammar-test", "dist", "unit.js");
    assert.match(
      tool(process.execPath, tester, "--config", join(ROOT, "package.json"), join(__dirname, "sample.s")),
      /run successfuly/,
    );
  });
});

describe("the editor's code snippets", () => {
  it("together map a region and preserve registers across an exception", () => {
    const chip = boot(readProgram(scratchFile("snippets.s", programFromSnippets())), { semihosting: false });
    chip.machine.run(2000);
    assert.deepEqual(
      ["CSBAR1", "CSOR1", "r0", "r3", "r12", "ctr", "r20"].map(chip.get),
      [0x40000000, 0x7007c000, 100, 103, 112, 105, 1],
    );
  });
});
