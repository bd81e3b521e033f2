import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { lineOf, withClient } from "../support/client";
import { binutil, compile, EXAMPLE, GCC, needs, PROGRAMS, scratchFile, TASKS } from "../support/tools";

const VALUES = join(PROGRAMS, "values.c");
const TASKS_SOURCE = join(dirname(TASKS), "main.c");

describe("the call stack and stepping", () => {
  needs(GCC);
  let client;
  withClient((fresh) => (client = fresh));
  const returnAddresses = async () =>
    (await client.ask("stackTrace")).stackFrames
      .filter(({ presentationHint }) => !presentationHint)
      .map(({ instructionPointerReference }) => instructionPointerReference);

  for (const level of ["-O0", "-O2", "-Os"]) {
    it(`unwinds a stripped image as its frame information would, at every instruction, at ${level}`, async function () {
      this.timeout(120_000);
      const full = compile(VALUES, level, "-fno-inline");
      const stripped = scratchFile("stripped.elf");
      binutil("objcopy", "--strip-all", "--remove-section=.eh_frame", full, stripped);
      const stacks = [];
      await client.open({ program: full, semihosting: true });
      const { instructionPointerReference: instructionReference } = await client.runTo("main");
      while ((await client.move("stepIn", { granularity: "instruction" })).name !== "_exit")
        stacks.push(await returnAddresses());
      await client.move("restart", { arguments: { program: stripped, semihosting: true, stopOnEntry: true } });
      await client.ask("setInstructionBreakpoints", { breakpoints: [{ instructionReference }] });
      await client.move("continue");
      for (const stack of stacks) {
        await client.move("stepIn", { granularity: "instruction" });
        // With no name for main, the stack goes on to the start-up code.
        assert.deepEqual((await returnAddresses()).slice(0, stack.length), stack);
      }
    });
  }

  it("goes on through a handler into the interrupted code, with its variables", async () => {
    await client.open({ program: EXAMPLE });
    await client.runTo("decrementer");
    for (let i = 0; i < 4; i++) await client.move("next");
    const names = await client.frames();
    assert.deepEqual([...names.slice(0, 2), names.at(-1)], ["decrementer", "<decrementer exception>", "main"]);
    assert.equal((await client.ask("evaluate", { expression: "step", frameId: names.length })).result, "0");
    const page = await client.ask("stackTrace", { startFrame: 1, levels: 1 });
    assert.deepEqual([page.stackFrames.map(({ id }) => id), page.totalFrames], [[2], undefined]);
    assert.equal((await client.move("stepOut")).name, names[2]);
  });

  it("shows each task under the handler that switches between them", async () => {
    await client.open({ program: TASKS });
    await client.breakAt(TASKS_SOURCE, "milliseconds++");
    const tasks = new Set();
    for (let i = 0; i < 30; i++) {
      await client.move("continue");
      const names = await client.frames();
      assert.deepEqual(names.slice(0, 3), ["on_interrupt", "interrupt", "<external interrupt>"]);
      tasks.add(names.at(-1));
    }
    assert.equal(tasks.size, 2, [...tasks].join());
  });

  it("steps over a line that loops for a million rounds", async () => {
    const source = scratchFile("loop.c", "volatile int n;\nint main(void) {\n while (++n < 1000000);\n return 0;\n}\n");
    await client.open({ program: compile(source, "-O1") });
    await client.breakAt(source, "while");
    await client.move("continue");
    await client.breakAt(source);
    await client.move("next");
    assert.equal(await client.value("n"), "1000000");
  });

  it("steps into a chosen call, and jumps to a line", async () => {
    await client.open({ program: compile(VALUES), semihosting: true });
    await client.breakAt(VALUES, "// calls");
    await client.move("continue");
    const { targets } = await client.ask("stepInTargets", { frameId: 1 });
    assert.deepEqual(
      targets.map(({ label }) => label),
      ["area", "jumps"],
    );
    assert.equal((await client.move("stepIn", { targetId: targets[1].id })).name, "jumps");
    await client.move("stepOut");
    const cycles = await client.value("$cycles");
    const line = lineOf(VALUES, "// end");
    const [{ id }] = (await client.ask("gotoTargets", { source: { path: VALUES }, line })).targets;
    const stop = await client.move("goto", { targetId: id });
    assert.deepEqual([stop.reason, stop.line, await client.value("$cycles")], ["goto", line, cycles]);
  });

  it("steps out of an inlined call", async () => {
    await client.open({ program: compile(VALUES, "-O2"), semihosting: true });
    await client.runTo("twice");
    assert.notEqual((await client.move("stepOut")).name, "twice");
    assert.equal((await client.frames()).at(-1), "main");
  });

  describe("without debug information", () => {
    let elf, raw, map;
    before(() => {
      [raw, map] = ["dump.bin", "link.map"].map((name) => scratchFile(name));
      elf = compile(VALUES, `-Wl,-Map=${map},-Ttext=0x30000,--nmagic`);
      binutil("objcopy", "-Obinary", elf, raw);
    });
    const listings = {
      nm: () => scratchFile("nm.txt", binutil("nm", elf)),
      "nm -S": () => scratchFile("nm.txt", binutil("nm", "-S", elf).replaceAll("\n", "\r\n")),
      "a linker map": () => map,
    };

    for (const [name, listing] of Object.entries(listings)) {
      it(`takes symbols from ${name}`, async () => {
        await client.open({ program: raw, loadAddress: 0x30000, symbols: listing() });
        await client.runTo("leaf");
        assert.deepEqual(
          (await client.frames()).map((frame) => frame.replace(/\+.*/, "")),
          ["leaf", "jumps", "main"],
        );
        assert.equal(await client.value("*(short *)last"), "7");
      });
    }

    it("loads several images, and refuses ones that overlap", async () => {
      const [low, high] = [[0, 0x100], [0x100]].map((range) =>
        scratchFile("part", readFileSync(raw).subarray(...range)),
      );
      const launch = (loadAddress) => ({
        program: low,
        loadAddress: 0x30000,
        images: [{ program: high, loadAddress }],
        symbols: [elf],
      });
      await assert.rejects(client.ask("launch", launch(0x300fc)), /overlaps .* at 0x000300FC/);
      await client.open(launch(0x30100));
      await client.runTo("factorial");
      assert.equal(await client.value("n"), "3");
    });

    it("says that it cannot read stabs, and uses the symbols", async () => {
      const program = scratchFile("stabs.elf");
      binutil("objcopy", "--strip-debug", `--add-section=.stab=${map}`, elf, program);
      await client.open({ program });
      assert.match(client.output, /its stabs debug information cannot be read/);
      assert.equal((await client.runTo("leaf")).name, "leaf");
    });
  });
});
