import assert from "node:assert/strict";
import { runScenario } from "../../server/scenario/run";
import { snippet } from "../support/chip";
import { withConverterBoard } from "../support/converter-board";
import { scenarioFile } from "../support/scenario";

describe("named values in scenarios", () => {
  withConverterBoard();
  let program;
  // Starts one conversion when the voltage has changed.
  before(
    () => (program = snippet("lis r3, 0x4000; poll: lwz r4, 4(r3); cmpwi r4, 1000; beq poll; stw r4, 4(r3)").path),
  );
  const run = (...steps) => runScenario(scenarioFile(program, steps, { board: "converter" }), {});
  const SET = { at: "100us", set: "adc.voltage", value: 2.6 };

  it("are set and expected, and a pulse shorter than any polling interval is seen", async () => {
    const { status, message } = await run(
      SET,
      { expectValue: "adc.busy", equals: 1, within: "1s" },
      { expectValue: "adc.busy", max: 0, within: "3us", for: "1ms" },
      { expectValue: "adc.voltage", equals: 2.5, tolerance: 0.1 },
      { expectValue: "adc.voltage", min: 2.6, max: 2.6 },
      { expect: "$adc.RESULT", equals: 2600 },
    );
    assert.deepEqual([status, message], ["passed", undefined]);
  });

  it("fail with what was expected and what was found", async () => {
    for (const [step, message] of [
      [
        { expectValue: "adc.voltage", equals: 2.5, tolerance: 0.09 },
        /adc.voltage to be 2.5 ± 0.09 V, but .* it is 2.6 V/,
      ],
      [{ expectValue: "adc.voltage", min: 3, within: "1ms" }, /to be at least 3 V within 1.00 ms, but/],
      [{ expectValue: "adc.busy", equals: 0, for: "1s" }, /adc.busy to be 0 for 1.00 s, but .* it is 1/],
      [{ expect: "$'Bob\\'s no. 1'.'top speed' > $adc.voltage" }, /'top speed' is 0, \$adc.voltage is 2.6/],
    ]) {
      const result = await run(SET, step);
      assert.deepEqual([result.status, result.line], ["failed", 3]);
      assert.match(result.message, message);
    }
  });

  it("are checked before the run starts", async () => {
    for (const [step, message] of [
      [{ set: "adc.voltage" }, /needs a number in "value"/],
      [{ set: "adc.voltage", value: 7 }, /line 3: adc.voltage goes from -1 to 5 V/],
      [{ set: "adc.busy", value: 1 }, /is an output/],
      [{ expectValue: "adc.bsy", equals: 1 }, /line 3: .*did you mean "adc.busy"/],
      [{ expectValue: "adc.busy" }, /needs "equals", "min" or "max"/],
      [{ expectValue: "adc.busy", equals: "1" }, /expected a number/],
      [{ expectValue: "adc.busy", equals: 1, max: 2 }, /or a range, not both/],
      [{ expectValue: "adc.busy", min: 2, max: 1 }, /at least "min"/],
      [{ expectValue: "adc.busy", min: 2, tolerance: 1 }, /only with "equals"/],
    ]) {
      const result = await run(SET, step);
      assert.deepEqual([result.status, result.seconds], ["error", 0]);
      assert.match(result.message, message);
    }
  });
});
