import assert from "node:assert/strict";
import { join } from "node:path";
import { snippet } from "../support/chip";
import { lineOf, withClient } from "../support/client";
import { compile, EXAMPLE, GCC, GXX, needs, PROGRAMS } from "../support/tools";

const [VALUES, CLASSES] = ["values.c", "classes.cpp"].map((name) => join(PROGRAMS, name));

describe("breakpoints", () => {
  needs(GCC, GXX);
  let client;
  withClient((fresh) => (client = fresh));
  const open = (...flags) => client.open({ program: compile(VALUES, ...flags), semihosting: true });
  const setAt = async (marker, conditions) =>
    (
      await client.ask("setBreakpoints", {
        source: { path: VALUES },
        breakpoints: [{ line: lineOf(VALUES, marker), ...conditions }],
      })
    ).breakpoints[0];
  const runToEnd = () => Promise.all([client.waitForEvent("exited"), client.ask("continue")]);
  async function watch(what, more = {}) {
    const { dataId } = await client.ask("dataBreakpointInfo", what);
    return (await client.ask("setDataBreakpoints", { breakpoints: [{ dataId, ...more }] })).breakpoints[0];
  }

  it("stop on a condition and a count", async () => {
    await open();
    await setAt("calls++", { condition: "n < 3", hitCondition: "2" });
    await client.move("continue");
    assert.equal(await client.value("n"), "1");
    await runToEnd();
  });

  it("print log points without stopping, each once, while stepping too", async () => {
    await open();
    await setAt("calls++", { logMessage: "n is {n}, {n * 16,x}; {nothing}", hitCondition: ">= 2" });
    await client.runTo("main");
    for (let i = 0; i < 7; i++) await client.move("next");
    assert.equal(
      client.output,
      "n is 2, 0x20; <no symbol is named nothing>\nn is 1, 0x10; <no symbol is named nothing>\n",
    );
  });

  it("refuse a bad condition, and stop for one that cannot be worked out", async () => {
    await open();
    assert.match((await setAt("// use", { condition: "value ==" })).message, /ends too soon/);
    assert.equal((await setAt("// use", { hitCondition: "often" })).verified, false);
    await setAt("// use", { condition: "missing" });
    assert.equal((await client.move("continue")).name, "use");
    assert.match(client.output, /condition, missing, cannot be worked out: no symbol/);
  });

  it("stop in each inlined copy of a function", async () => {
    await open("-O2");
    await client.ask("setFunctionBreakpoints", { breakpoints: [{ name: "twice" }] });
    for (let i = 0; i < 2; i++) {
      assert.equal((await client.move("continue")).reason, "function breakpoint");
      assert.deepEqual(await client.frames(), ["twice", "both", "main"]);
    }
  });

  it("find overloads, methods and templates by name", async () => {
    await client.open({ program: compile(CLASSES, "-Og", "-fno-rtti", "-fno-exceptions"), semihosting: true });
    const names = ["scale", "Ring::put", "Uart::read(int) const", "absent"];
    const { breakpoints } = await client.ask("setFunctionBreakpoints", {
      breakpoints: names.map((name) => ({ name })),
    });
    assert.deepEqual(
      breakpoints.map(({ verified }) => verified),
      [true, true, true, false],
    );
    assert.equal((await client.breakAt(CLASSES, "// in a template"))[0].line, lineOf(CLASSES, "// in a template"));
    await client.breakAt(CLASSES);
    const stops = [];
    for (let i = 0; i < 5; i++) stops.push((await client.move("continue")).name.replace(/.*::/, ""));
    assert.deepEqual(stops, ["scale", "put", "scale", "put", "read"]);
  });

  it("watch a member, on a condition, and change no clock", async () => {
    await open();
    await client.breakAt(VALUES, "// end");
    await client.move("continue");
    const cycles = await client.value("$cycles");
    await client.move("restart");
    const { id } = await watch({ name: "sink" }, { condition: "sink < 0" });
    const stop = await client.move("continue");
    assert.deepEqual([stop.reason, stop.hitBreakpointIds, stop.name], ["data breakpoint", [id], "use"]);
    assert.match(stop.description, /was written by use\+/);
    await watch({ name: "first.at.y" }, { accessType: "read" });
    assert.equal((await client.move("continue")).name, "area");
    await client.move("continue");
    assert.equal(await client.value("$cycles"), cycles);
  });

  it("watch a local only while its frame lasts", async () => {
    await open();
    await client.runTo("area");
    const [{ variablesReference }] = (await client.ask("scopes", { frameId: 1 })).scopes;
    await watch({ variablesReference, name: "size" });
    for (let i = 0; i < 2; i++) assert.equal((await client.move("continue")).name, "area");
    await runToEnd();
  });

  it("watch a range through a mirror, and registers on the bus and off it", async () => {
    // The RAM's 4 MB show twice in a region of 8 MB.
    const code = "put CSOR2, 0xC0044000; put 0x1040, 1; put 0x40103C, 2; mirror: put SWCR, 0; bus: mtdec r3; spr: nop";
    await client.open({ program: snippet(code).path });
    for (const [what, label] of [
      [{ name: "0x1000", asAddress: true, bytes: 64 }, "mirror"],
      [{ name: "$SWCR" }, "bus"],
      [{ name: "$dec" }, "spr"],
    ]) {
      await watch(what);
      assert.equal((await client.move("continue")).name, label);
    }
    assert.equal((await client.ask("dataBreakpointInfo", { name: "$r3" })).dataId, null);
  });

  describe("for exceptions", () => {
    it("stop at the instruction that faults, explain it, and then enter the handler", async () => {
      await client.open({ program: snippet("lis r3, 0xFFF0; culprit: stw r3, 0x1000(r3)").path });
      const stop = await client.move("continue");
      assert.deepEqual([stop.reason, stop.name, await client.value("$MSR.ME + 0")], ["exception", "culprit", "1"]);
      const { exceptionId, description } = await client.ask("exceptionInfo");
      assert.equal(exceptionId, "Machine check exception");
      assert.match(description, /^store to 0xFFF01000 refused: CSBTOR\[WP\] = 1\nCSBTOR\[WP\]: /);
      assert.equal((await client.move("stepIn")).instructionPointerReference, "0x00000200");
      assert.deepEqual(
        [await client.value("$MSR.ME + 0"), (await client.frames()).slice(1, 3)],
        ["0", ["<machine check exception>", "culprit"]],
      );
    });

    it("stop for a chosen interrupt without changing the run", async () => {
      const cycles = [];
      for (const filters of [[], ["decrementer"]]) {
        await (filters.length ? client.move("restart") : client.open({ program: EXAMPLE }));
        await client.ask("setExceptionBreakpoints", { filters });
        if (filters.length) assert.equal((await client.move("continue")).description, "Decrementer exception");
        await client.runTo("decrementer");
        cycles.push(await client.value("$cycles"));
      }
      assert.equal(cycles[0], cycles[1]);
    });

    it("say how long the watchdog went unfed, and can stop at a warning", async () => {
      await client.open({
        program: snippet("put SWCR, 0x02007D00; puth SWSR, 0x556c; puth SWSR, 0xaa39; put 0x8007EFC8, 0; b .").path,
      });
      await client.ask("setExceptionBreakpoints", { filters: ["warning", "watchdogReset"] });
      assert.match((await client.move("continue")).text, /write to SWR ignored/);
      // 32,000 clocks at 32 MHz.
      assert.match(
        (await client.move("continue")).text,
        /watchdog: it was not serviced for 3200\d clocks, or 1\.00 ms/,
      );
    });
  });
});
