import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { lineOf, withClient } from "../support/client";
import { assemble, compile, EXAMPLE, GCC, needs, PROGRAMS, scratchFile, STRAY, TASKS } from "../support/tools";

const STRAY_SOURCE = join(dirname(STRAY), "main.c");
const SOURCE = `
volatile int sink;
__attribute__((noinline)) int factorial(int n) {
    if (n < 2) return 1;
    int below = factorial(n - 1);
    sink = below;
    return n * below;
}
int main(void) {
    sink = 1;
    for (int i = 0; i < 100000; i++) sink += i;
    sink = factorial(4);
    sink = factorial(3) + factorial(2);
    sink = 7;
    for (;;) {}
}`;

describe("going back", () => {
  needs(GCC);
  let client;
  withClient((fresh) => (client = fresh));
  const command = (expression) => client.value(expression, "repl");
  const place = async (stop) => [stop.line, await client.value("$cycles")];

  for (const level of ["-O0", "-Og"])
    it(`by line retraces the forward steps, over calls, loops and recursion (${level})`, async () => {
      const source = scratchFile("back.c", SOURCE);
      await client.open({ program: compile(source, level) });
      for (const [from, steps] of [
        ["sink = 1", 4],
        ["if (n < 2)", 3],
      ]) {
        await client.breakAt(source, from);
        const trail = [await place(await client.move("continue"))];
        await client.breakAt(source);
        for (let i = 0; i < steps; i++) trail.push(await place(await client.move("next")));
        for (const expected of trail.slice(0, -1).reverse())
          assert.deepEqual(await place(await client.move("stepBack")), expected);
      }
      let stop;
      for (let i = 0; i < 2 && stop?.name !== "main"; i++) stop = await client.move("stepBack");
      assert.deepEqual([stop.name, stop.line], ["main", lineOf(source, "factorial(4)")]);
    });

  it("by line retraces steps over inlined calls too", async () => {
    await client.open({ program: compile(join(PROGRAMS, "values.c"), "-O2") });
    const trail = [await place(await client.runTo("main"))];
    for (let i = 0; i < 6; i++) trail.push(await place(await client.move("next")));
    for (const expected of trail.slice(0, -1).reverse())
      assert.deepEqual(await place(await client.move("stepBack")), expected);
  });

  it("stops at a breakpoint inside a call that it steps back over", async () => {
    const source = scratchFile("back.c", SOURCE);
    await client.open({ program: compile(source) });
    await client.breakAt(source, "sink = 7");
    await client.move("continue");
    await client.breakAt(source, "sink = below");
    assert.deepEqual([(await client.move("stepBack")).reason, await client.value("n")], ["breakpoint", "2"]);
  });

  it("steps back through assembly, over a call and a system call, or by instruction into them", async () => {
    await client.open({
      program: assemble("b 2f; .org 0xC00; rfi; 1: addi 3, 3, 1; blr; 2: li 3, 5\nbl 1b\nsc\nli 3, 9\nb .", 0),
    });
    const pcs = [];
    for (let i = 0; i < 4; i++)
      pcs.push((await client.move("next", { granularity: "instruction" })).instructionPointerReference);
    assert.equal(
      (await client.move("stepBack", { granularity: "instruction" })).instructionPointerReference,
      "0x00000C00",
    );
    await client.move("stepIn", { granularity: "instruction" });
    assert.equal((await client.move("stepBack")).instructionPointerReference, pcs[2]);
    assert.equal((await client.move("stepBack")).instructionPointerReference, pcs[1]);
    assert.equal(await client.value("$r3"), "0x00000005");
  });

  it("meets conditions, hit counts and exceptions where it met them going forward, and ends at the start", async () => {
    await client.open({ program: EXAMPLE });
    await client.ask("setExceptionBreakpoints", { filters: ["decrementer"] });
    const breakpoints = [
      { name: "show", hitCondition: "% 2" },
      { name: "wait_for_tick", condition: "ticks == 1" },
    ];
    await client.ask("setFunctionBreakpoints", { breakpoints });
    const stops = [];
    const seen = async ({ reason, instructionPointerReference: pc }) => [reason, pc, await client.value("$cycles")];
    for (let i = 0; i < 6; i++) stops.push(await seen(await client.move("continue")));
    assert.equal(new Set(stops.map(([, pc]) => pc)).size > 2, true);
    for (const stop of stops.slice(0, -1).reverse())
      assert.deepEqual(await seen(await client.move("reverseContinue")), stop);
    assert.match((await client.move("reverseContinue")).description, /start of history/);
    assert.equal(await client.value("$cycles"), "0");
    for (const stop of stops) assert.deepEqual(await seen(await client.move("continue")), stop);
  });

  it("stays at a fault when it finds no write to go to", async () => {
    await client.open({ program: assemble("nop; trap") });
    assert.equal((await client.move("continue")).instructionPointerReference, "0x00020004");
    const stop = await client.move("evaluate", { expression: ".who 0x1000", context: "repl" });
    assert.match(client.output, /No instruction in the history writes 0x1000/);
    assert.equal(stop.instructionPointerReference, "0x00020004");
    assert.equal(
      (await client.move("stepIn", { granularity: "instruction" })).instructionPointerReference,
      "0x00000700",
    );
  });

  it("prints nothing twice, and says when an edit starts a new future", async () => {
    await client.open({ program: EXAMPLE });
    const path = join(dirname(EXAMPLE), "main.c");
    const breakpoints = [
      { line: lineOf(path, "show(pattern)"), logMessage: "step {step}" },
      { line: lineOf(path, "return 0") },
    ];
    await client.ask("setBreakpoints", { source: { path }, breakpoints });
    await client.move("continue");
    const once = client.output;
    await client.move("reverseContinue");
    await command("$r3 + 1");
    await client.move("continue");
    assert.equal(client.output, once);

    await client.move("evaluate", { expression: ".who pattern", context: "repl" });
    await client.move("evaluate", { expression: ".who step", context: "repl" });
    await command("pattern = 0x15");
    await client.move("continue");
    assert.match(client.output.slice(once.length), /starts a new future[^]*step 11\n\.\*\.\*\.\*\nDone/);
  });

  it("finds the stray write behind a watchdog reset, from after the reset", async () => {
    await client.open({ program: STRAY });
    assert.match((await client.move("continue")).text, /reset by the watchdog/);
    await client.runTo("main");
    assert.match((await client.move("reverseContinue")).text, /reset by the watchdog/);
    const culprit = await client.move("mpc509/goToWrite", { expression: "logger.pause" });
    assert.equal(culprit.line, lineOf(STRAY_SOURCE, "*next++ = sample"));
    assert.equal(await client.value("logger.pause"), "1000");
    assert.equal(
      (await client.move("mpc509/goToWrite", { expression: "$SWCR" })).line,
      lineOf(STRAY_SOURCE, "SWCR = 0x"),
    );
    assert.equal((await client.move("mpc509/goToWrite", { expression: "$r1" })).name, "print");
    const cycles = await client.value("$cycles");
    await client.move("mpc509/goToWrite", { expression: "0x100000" });
    assert.equal(await client.value("$cycles"), cycles);
    assert.match(client.output, /No instruction in the history writes 0x100000/);
  });

  it("gives a semihosted read the same text again", async () => {
    const program = assemble("li 0, 3; li 3, 0; li 4, 0x4000; li 5, 4; sc; done: b .");
    await client.open({ program, semihosting: true });
    await client.ask("mpc509/input", { text: "abcd" });
    await client.runTo("done");
    await client.move("reverseContinue");
    assert.equal(await client.value("*0x4000"), "0x00000000");
    await client.runTo("done");
    assert.equal(await client.value("*0x4000"), "0x61626364");
  });

  it("draws a timeline whose marks lead to their moments", async () => {
    await client.open({ program: STRAY });
    await client.move("continue");
    await client.runTo("main");
    const timeline = async (stretch) => {
      let drawn;
      do drawn = await client.ask("mpc509/timeline", { stretch });
      while (drawn.drawnTo !== undefined);
      return Object.fromEntries(drawn.lanes.map(({ name, marks }) => [name, marks]));
    };
    const { reset, SWSR, SWCR } = await timeline();
    const sinceFed = reset[0].from - SWSR.at(-1).to;
    assert.ok(Math.abs(sinceFed - 0.01) < 1e-5);
    assert.equal(
      SWSR.reduce((sum, { count }) => sum + count, 0),
      2 * 9,
    );
    assert.equal((await client.move("mpc509/goTo", SWCR[1])).line, lineOf(STRAY_SOURCE, "SWCR = 0x"));
    assert.match((await timeline({ from: 0, to: 1e-4 })).CSBOOT[0].text, /^fetch 0xFFF00100: 0x48000000/);
  });

  it("writes reports of the history, and a snapshot to launch from", async () => {
    await client.open({ program: TASKS });
    await client.ask("mpc509/input", { text: "hi" });
    for (let i = 0; i < 3; i++) await client.runTo("feed_watchdog");
    const [profile, snapshot] = [scratchFile("run.cpuprofile"), scratchFile("my snapshot")];
    const cycles = await client.value("$cycles");
    await Promise.all([client.waitForEvent("mpc509/exported"), command(`.profile "${profile}"`)]);
    assert.equal(
      JSON.parse(readFileSync(profile, "utf8")).nodes.reduce((sum, { hitCount }) => sum + hitCount, 0),
      Number(cycles),
    );
    await assert.rejects(command(`.snapshot "${TASKS}"`), /would overwrite an input/);
    await command(`.snapshot "${snapshot}"`);
    assert.ok(existsSync(snapshot));
    const stop = await client.move("restart", { arguments: { program: snapshot, stopOnEntry: true } });
    assert.deepEqual([stop.name, await client.value("$cycles")], ["feed_watchdog", cycles]);
  });

  it("debugs a scenario, and stops where it fails", async () => {
    const steps = [{ at: "3ms", send: "x" }, { expectOutput: "x" }, { expect: "milliseconds", equals: 0 }];
    await client.open({ scenario: scratchFile("a.mpc509-test.json", JSON.stringify({ program: TASKS, steps })) });
    assert.match(
      (await client.move("continue")).text,
      /expected milliseconds to equal 0, but at .* milliseconds is [1-9]/,
    );
    await client.ask("setFunctionBreakpoints", { breakpoints: [{ name: "put" }] });
    await client.move("reverseContinue");
    assert.match(await client.value("c"), /'x'/);
  });
});
