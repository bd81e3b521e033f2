import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { runScenario } from "../../server/scenario/run";
import { assembleBuiltIn, snippet } from "../support/chip";
import { scenarioFile } from "../support/scenario";
import { EXAMPLE, STRAY, TASKS } from "../support/tools";

const runSteps = (program, steps, otherKeys?) => runScenario(scenarioFile(program, steps, otherKeys), {});

describe("scenarios", () => {
  for (const [program, name] of [
    [EXAMPLE, "blink"],
    [TASKS, "recovery"],
  ])
    it(`pass for the example ${name}.mpc509-test.json`, async () => {
      const { status, message } = await runScenario(join(dirname(program), `${name}.mpc509-test.json`), {});
      assert.deepEqual([status, message], ["passed", undefined]);
    });

  it("match each expected output only after the previous match", async () => {
    const step = { expectOutput: "is up", within: "5ms" };
    const { status, line } = await runSteps(EXAMPLE, [step, step]);
    assert.deepEqual([status, line], ["failed", 3]);
  });

  it("accept a reset that a step expects", async () => {
    const steps = [{ expectReset: "watchdog", within: "20ms" }, { expectOutput: "The watchdog has reset the chip." }];
    assert.equal((await runSteps(STRAY, steps)).status, "passed");
  });

  it("compare the exit code of semihosted firmware", async () => {
    const program = assembleBuiltIn("li r0, 1; li r3, 3; sc");
    assert.equal((await runSteps(program, [{ expectExit: 3 }], { semihosting: true })).status, "passed");
    assert.match((await runSteps(program, [{ expectExit: 0 }], { semihosting: true })).message, /exited with code 3/);
  });

  it("fail at a checkstop", async () => {
    const { status, message } = await runSteps(assembleBuiltIn("li r3, 0; mtmsr r3; stw r3, -4(0)"), [{ at: "1ms" }]);
    assert.equal(status, "failed");
    assert.match(message, /checkstop: store to 0xFFFFFFFC/);
  });

  it("drive pins, buttons and faults, even while the chip is held in reset", async () => {
    const steps = [
      { at: "1ms", drive: "IRQ2", level: 0 },
      { expectPin: "PQ2", level: 0 },
      { press: "button0", for: "2ms" },
      { expectPin: "IRQ0", level: 0, for: "1.9ms" },
      { expectPin: "IRQ0", level: 1, within: "0.2ms" },
      { oscillator: "stop" },
      { expect: "$SCLSR.LOO" },
      { oscillator: "run" },
      { drive: "RESET", level: 0 },
      { after: "10s", drive: "RESET", level: "z" },
      { expectOutput: "MPC509 is up" },
      { reset: "watchdog" },
      { expect: "$RSR.SW == 1", within: "1ms" },
    ];
    for (const engine of ["jit", "interpreter"]) {
      const { message, seconds } = await runScenario(scenarioFile(EXAMPLE, steps), { engine });
      assert.deepEqual([message, Math.round(seconds)], [undefined, 10]);
    }
  });

  it("inject a single bus error, even into JIT-compiled code", async () => {
    const { path } = snippet("b 1f; .org 0x200; mfdar r3; li r0, 1; sc; 1: addi r4, r4, 1; stw r4, -4(r1); b 1b", 0);
    const steps = [
      { at: "5ms", busError: "$r1 - 4" },
      { expectExit: 0xec, within: "10us" },
    ];
    assert.equal((await runSteps(path, steps, { semihosting: true })).message, undefined);
  });

  it("send more text than the UART holds", async () => {
    const text = Array.from({ length: 300 }, (_, i) => i).join();
    assert.equal((await runSteps(TASKS, [{ send: text }, { expectOutput: text }])).message, undefined);
  });

  for (const [program, steps, message] of [
    [
      EXAMPLE,
      [{ expectOutput: "hello", within: "5ms" }],
      /^expected the output "hello" within 5.00 ms, but at 5.00 ms \(cycle \d+\) the firmware printed "MPC509 is up\\n.*wait_for_tick/,
    ],
    [
      EXAMPLE,
      [{ at: "10ms" }, { expectPin: "PL2", level: 1, for: "1s" }],
      /^expected PL2 to be 1 for 1.00 s, but at 0.10 s .* it is 0/,
    ],
    [EXAMPLE, [{ at: "150ms", expect: "ticks > 1 && $SCCR.MF == 4" }], /but at 0.15 s .* ticks is 1, \$SCCR.MF is 4/],
    [
      STRAY,
      [{ at: "30ms" }],
      /^expected no reset; at 1\d\.\d ms .* there was a reset by the watchdog: it was not serviced/,
    ],
  ])
    it(`say what was expected, what happened and when, if ${JSON.stringify(steps.at(-1))} fails`, async () => {
      const result = await runSteps(program, steps);
      assert.deepEqual([result.status, result.line], ["failed", steps.length + 1]);
      assert.match(result.message, message);
    });

  it("name the line of an invalid step", async () => {
    for (const [step, message] of [
      [{ expectOutptu: "x" }, /did you mean "expectOutput"/],
      [{ at: 5 }, /expected a time/],
      [{ send: "x", press: "button0" }, /does one thing/],
      [{ press: "buton0" }, /did you mean "button0"/],
      [{ drive: "IRQ2" }, /level: expected 0 or 1/],
      [{ send: "x", within: "1s" }, /goes only with/],
      [{ expect: "tick == 1" }, /no symbol is named tick/],
      [{ expect: "ticks = 1" }, /./],
    ]) {
      const result = await runSteps(EXAMPLE, [{ at: "1us" }, step]);
      assert.equal(result.status, "error");
      assert.match(result.message, /test.json: line 3: /);
      assert.match(result.message, message);
    }
  });
});
