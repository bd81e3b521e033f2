import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import Ajv from "ajv";
import { XMLParser, XMLValidator } from "fast-xml-parser";
import { parse } from "jsonc-parser";
import { ROOT } from "../../scripts/code-server";
import { runScenario } from "../../server/scenario/run";
import { snippet } from "../support/chip";
import { CLI, EXAMPLE, GCC, mpc509, needs, scratchFile, STRAY, TASKS } from "../support/tools";

/** Step n is on line n + 2. */
const scenario = (program, steps, more = {}) =>
  scratchFile(
    "a.mpc509-test.json",
    `${JSON.stringify({ program, ...more }).slice(0, -1)}, "steps": [\n${steps.map((step) => JSON.stringify(step)).join(",\n")}] }`,
  );
const run = (...args) => runScenario(scenario(...args), {});

describe("scenarios", () => {
  needs(GCC);

  it("drive pins, buttons and faults, also while the chip is dormant", async () => {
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
      const { message, seconds } = await runScenario(scenario(EXAMPLE, steps), { engine });
      assert.deepEqual([message, Math.round(seconds)], [undefined, 10]);
    }
  });

  it("inject one bus error, into compiled code too", async () => {
    const { path } = snippet("b 1f; .org 0x200; mfdar r3; li r0, 1; sc; 1: addi r4, r4, 1; stw r4, -4(r1); b 1b", 0);
    const steps = [
      { at: "5ms", busError: "$r1 - 4" },
      { expectExit: 0xec, within: "10us" },
    ];
    assert.equal((await run(path, steps, { semihosting: true })).message, undefined);
  });

  it("send more text than the UART holds", async () => {
    const text = Array.from({ length: 300 }, (_, i) => i).join();
    assert.equal((await run(TASKS, [{ send: text }, { expectOutput: text }])).message, undefined);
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
    [STRAY, [{ at: "30ms" }], /^expected no reset; at 1\d\.\d ms .* came a reset by the watchdog: it was not serviced/],
  ])
    it(`say what was expected, what happened and when: ${JSON.stringify(steps.at(-1))}`, async () => {
      const result = await run(program, steps);
      assert.deepEqual([result.status, result.line], ["failed", steps.length + 1]);
      assert.match(result.message, message);
    });

  it("name the line of a step that makes no sense", async () => {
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
      const result = await run(EXAMPLE, [{ at: "1us" }, step]);
      assert.equal(result.status, "error");
      assert.match(result.message, /test.json: line 3: /);
      assert.match(result.message, message);
    }
  });

  it("of the examples pass, and fit the editor's schema", () => {
    const lcov = scratchFile("all.lcov");
    const { status, stdout } = mpc509(["test", join(ROOT, "examples"), "--coverage", lcov]);
    assert.deepEqual([status, stdout.split("\n").at(-2)], [0, "2 of 2 passed"]);
    assert.match(readFileSync(lcov, "utf8"), /FNDA:3,show[^]*,on_interrupt/);
    const fits = new Ajv({ strict: false }).compile(
      JSON.parse(readFileSync(join(ROOT, "dist", "scenario.schema.json"), "utf8")),
    );
    assert.ok(fits(parse(readFileSync(join(dirname(TASKS), "recovery.mpc509-test.json"), "utf8"))));
    assert.ok(!fits({ program: "a.elf", steps: [{ expectOutptu: "x" }] }));
  });

  it("end when the editor that forked them goes away", async () => {
    const child = fork(CLI, ["test", scenario(TASKS, [{ at: "86400s" }])], { execArgv: [] });
    await once(child, "spawn");
    child.disconnect();
    assert.deepEqual(await once(child, "exit"), [1, null]);
  });

  it("give exit codes, JUnit and shards", () => {
    const name = '<a & "b">\x01';
    const files = [
      scenario(EXAMPLE, [{ expect: "1" }]),
      scenario(EXAMPLE, [{ expect: "0" }], { name }),
      scenario("none.elf", [{ expect: "1" }]),
    ];
    assert.deepEqual(
      [1, 2, 3].map((count) => mpc509(["test", ...files.slice(0, count)]).status),
      [0, 1, 2],
    );
    const junit = scratchFile("junit.xml");
    mpc509(["test", ...files, "--junit", junit]);
    assert.equal(XMLValidator.validate(readFileSync(junit, "utf8")), true);
    const { testsuite } = new XMLParser({ ignoreAttributes: false, attributeNamePrefix: "", htmlEntities: true }).parse(
      readFileSync(junit, "utf8"),
    ).testsuites;
    assert.deepEqual([testsuite.tests, testsuite.failures, testsuite.errors], ["3", "1", "1"]);
    assert.equal(testsuite.testcase.find(({ failure }) => failure).name, '<a & "b">\ufffd');

    const shard = (part, ...paths) =>
      mpc509(["test", "--json", "--shard", part, ...paths])
        .stdout.trim()
        .split("\n")
        .map((line) => JSON.parse(line).path);
    assert.deepEqual([...shard("1/2", ...files), ...shard("2/2", ...files.toReversed())].sort(), files.toSorted());
    assert.equal(mpc509(["test", "--shard", "3/2", ...files]).status, 2);
  });
});
