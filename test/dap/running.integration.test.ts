import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { BAD_INPUTS } from "../support/bad-inputs";
import { lineOf, withClient } from "../support/client";
import { assemble, binutil, CLI, compile, EXAMPLE, GCC, needs, scratchFile } from "../support/tools";

const [MAIN, START] = ["main.c", "start.S"].map((name) => join(dirname(EXAMPLE), name));
const STEPS = join(__dirname, "..", "programs", "steps.c");

describe("the adapter's run control", () => {
  let client;
  withClient((fresh) => (client = fresh));

  it("stops at the reset vector, and steps through start-up code into C and out again", async () => {
    const entry = await client.open({ program: EXAMPLE });
    assert.deepEqual(
      [entry.reason, entry.instructionPointerReference, entry.source.path, entry.line],
      ["entry", "0xFFF00100", START, lineOf(START, "_start: b")],
    );
    assert.equal((await client.move("next")).line, lineOf(START, "reset:  lis"));
    const [{ id }] = await client.breakAt(MAIN, "print(");
    assert.deepEqual((await client.move("continue")).hitBreakpointIds, [id]);
    assert.equal((await client.move("stepIn")).name, "print");
    assert.equal((await client.move("stepOut")).name, "main");
    assert.equal(client.output, "MPC509 is up\n");
  });

  it("steps over a call during which interrupts come, and stops on a handler's first instruction", async () => {
    await client.open({ program: EXAMPLE });
    await client.breakAt(MAIN, "wait_for_tick");
    await client.move("continue");
    assert.equal((await client.move("next")).line, lineOf(MAIN, "for (int step"));
    assert.equal(await client.value("ticks"), "1");
    await client.breakAt(MAIN);
    await client.ask("setInstructionBreakpoints", {
      breakpoints: [{ instructionReference: "0xFFF00904", offset: -4 }],
    });
    const stop = await client.move("continue");
    assert.deepEqual([stop.reason, stop.name], ["instruction breakpoint", "decrementer"]);
  });

  it("does not hit a breakpoint again when an interrupt is pending as it resumes", async () => {
    await client.open({ program: EXAMPLE });
    await client.breakAt(MAIN, "PORTL =");
    await client.move("continue");
    await client.value("$DEC = -1", "repl");
    await client.move("continue");
    assert.equal(await client.value("$PORTL"), "0x20");
  });

  it("says why a breakpoint is unbound", async () => {
    await client.open({ program: EXAMPLE });
    const [{ verified, message }] = await client.breakAt(STEPS, "// call");
    assert.deepEqual([verified, message], [false, "The program has no code from this file."]);
  });

  it("refuses each bad input with a message for the user, and can still launch", async () => {
    for (const [args, cause] of Object.values(BAD_INPUTS)) {
      await assert.rejects(
        client.ask("launch", args),
        ({ message }) => message.startsWith(args.board ?? args.program) && cause.test(message),
      );
    }
    await assert.rejects(
      client.ask("launch", { program: EXAMPLE, start: "now" }),
      /launch configuration: start: expected one of/,
    );
    await assert.rejects(client.ask("next"), /No program is loaded/);
    assert.equal((await client.open({ program: EXAMPLE })).reason, "entry");
  });

  it("ends when the editor goes away", async () => {
    const adapter = spawn(process.execPath, [CLI, "dap"]);
    for (const command of ["launch", "configurationDone"]) {
      const json = JSON.stringify({ seq: 1, type: "request", command, arguments: { program: EXAMPLE } });
      adapter.stdin.write(`Content-Length: ${Buffer.byteLength(json)}\r\n\r\n${json}`);
    }
    await once(adapter.stdout, "data");
    adapter.stdin.end();
    assert.deepEqual(await once(adapter, "exit"), [0, null]);
  });

  describe("on compiled programs", () => {
    needs(GCC);

    it("moves a breakpoint to the next line with code, and steps over recursion", async () => {
      await client.open({ program: compile(STEPS), semihosting: true });
      const [moved] = await client.breakAt(STEPS, "// no code", "// recurse");
      assert.deepEqual([moved.line, /has no code/.test(moved.message)], [lineOf(STEPS, "// call"), true]);
      await client.move("continue");
      await client.move("continue");
      const stack = await client.value("$r1");
      await client.breakAt(STEPS);
      assert.equal((await client.move("next")).line, lineOf(STEPS, "// unwind"));
      assert.equal(await client.value("$r1"), stack);
    });

    for (const level of ["-O0", "-O2"]) {
      it(`stops in each inlined copy of a line at ${level}, then prints and exits`, async () => {
        await client.open({ program: compile(STEPS, level), semihosting: true });
        await client.breakAt(STEPS, "// inlined");
        for (const sink of ["0", "3"]) {
          assert.equal((await client.move("continue")).line, lineOf(STEPS, "// inlined"));
          assert.equal(await client.value("sink"), sink);
        }
        const [{ body }] = await Promise.all([
          client.waitForEvent("exited"),
          client.waitForEvent("terminated"),
          client.ask("continue"),
        ]);
        assert.deepEqual([body.exitCode, client.output], [7, "hé\n"]);
      });
    }

    it("reloads the file and rebinds breakpoints on restart; a bad file leaves the run as it was", async () => {
      const program = compile(STEPS);
      await client.open({ program, semihosting: true });
      const [before] = await client.breakAt(STEPS, "// call");
      writeFileSync(program, "");
      await assert.rejects(client.ask("restart"), /is empty/);
      assert.equal((await client.move("continue")).line, before.line);
      copyFileSync(compile(STEPS, "-Wl,-Ttext=0x50000"), program);
      assert.equal((await client.move("restart")).instructionPointerReference, "0x00050000");
      assert.deepEqual((await client.move("continue")).hitBreakpointIds, [before.id]);
    });

    it("takes lines from another file, built on another machine", async () => {
      const symbols = compile(STEPS, `-fdebug-prefix-map=${dirname(STEPS)}=/build`);
      const program = scratchFile("image.s19");
      binutil("objcopy", "-Osrec", symbols, program);
      await client.open({ program, symbols, sourceMap: { "/build": dirname(STEPS) } });
      await client.breakAt(STEPS, "// call");
      assert.equal((await client.move("continue")).source.path, STEPS);
    });

    for (const [name, code] of Object.entries({
      spins: "b .",
      "resets in a loop":
        "lis r3, 0x8008; lis r4, 0x200; ori r4, r4, 9; stw r4, -0x103C(r3); li r4, 0x556C; sth r4, -0x1040(r3); li r4, 0; ori r4, r4, 0xAA39; sth r4, -0x1040(r3); b .",
      "floods its output": "1: li r0, 4; li r3, 1; lis r4, 1; li r5, 4096; sc; b 1b",
    })) {
      it(`pauses firmware that ${name}`, async () => {
        await client.open({
          program: assemble(code, name.startsWith("resets") ? 0xfff00100 : undefined),
          semihosting: true,
        });
        await client.ask("setExceptionBreakpoints", { filters: [] });
        await client.ask("continue");
        while ((await client.value("$instructions > 100")) === "0");
        assert.equal((await client.move("pause")).reason, "pause");
        assert.equal(await client.value("$cycles"), await client.value("$cycles"));
      });
    }

    for (const [code, cause] of [
      ["li r3, 0; mtmsr r3; stw r3, -4(0)", /^checkstop: store to 0xFFFFFFFC refused/],
      ["trap", /^a trap's condition held/],
      ["sc", /system call exception at 0x00020000 .* has no handler/],
    ]) {
      it(`stops and explains: ${cause.source}`, async () => {
        await client.open({ program: assemble(code) });
        assert.equal((await client.move("continue")).reason, "exception");
        assert.match((await client.ask("exceptionInfo")).description, cause);
      });
    }
  });
});
