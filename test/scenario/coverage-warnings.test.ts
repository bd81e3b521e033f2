import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { runScenario } from "../../server/scenario/run";
import { scenarioFile } from "../support/scenario";
import { scratchFile } from "../support/tools";

async function warningsOf(program, step) {
  const warnings: string[] = [];
  const options = { writeCoverage() {}, onLoadWarning: (text) => warnings.push(text) };
  const { message } = await runScenario(scenarioFile(program, [step], { loadAddress: 0x20000 }), options);
  assert.equal(message, undefined);
  return warnings.join("\n");
}

describe("a scenario's coverage", () => {
  it("warns that calls are left out", async () => {
    const program = scratchFile("f.s", "f: blr\n");
    assert.match(await warningsOf(program, { call: { routine: "f" } }), /leaves out what its "call" steps run/);
    assert.equal(await warningsOf(program, { expect: "1" }), "");
  });

  it("warns that a listing's totals are guesses", async () => {
    const program = scratchFile("loop.bin", Buffer.from("48000000", "hex"));
    writeFileSync(`${program}.mpc509-names.json`, "{}");
    assert.match(await warningsOf(program, { expect: "1" }), /the totals are guesses/);
  });

  it("leaves out a program with no lines and no names, whose listing would make LCOV tools fail", async () => {
    const program = scratchFile("plain.bin", Buffer.from("48000000", "hex"));
    const scenario = scenarioFile(program, [{ expect: "1" }], { loadAddress: 0x20000 });
    assert.equal((await runScenario(scenario, { writeCoverage: assert.fail })).status, "passed");
  });
});
