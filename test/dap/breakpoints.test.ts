import assert from "node:assert/strict";
import { join } from "node:path";
import { lineOf, withAdapter } from "../support/client";
import { assemblyLaunch, BLINK_BOARD, BLINK_MAIN, BLINK_START, snippetLaunch } from "../support/launch";
import { EXAMPLE, PROGRAMS, STRAY } from "../support/tools";

// Expected values follow from the examples' sources. In blink, `step` counts from 0 to 11.
describe("breakpoints", () => {
  let client;
  withAdapter((started) => (client = started));

  describe("on lines", () => {
    beforeEach(() => client.launchStopped({ program: EXAMPLE }));

    async function breakInLoop(options) {
      const breakpoints = [{ line: lineOf(BLINK_MAIN, "PORTL = pattern"), ...options }];
      return (await client.request("setBreakpoints", { source: { path: BLINK_MAIN }, breakpoints })).breakpoints[0];
    }

    /** Runs blink to its end, and returns the value of `step` at each stop on the way. */
    async function stepsStoppedAt() {
      await client.request("setFunctionBreakpoints", { breakpoints: [{ name: "halt" }] });
      const steps = [];
      while ((await client.stopAfter("continue")).name !== "halt") {
        steps.push(Number(await client.evaluate("step")));
        assert.ok(steps.length <= 12);
      }
      return steps;
    }

    for (const [options, steps] of [
      [{ condition: "step % 5 == 0" }, [0, 5, 10]],
      [{ hitCondition: "3" }, [2]],
      [{ hitCondition: ">= 11" }, [10, 11]],
      [{ hitCondition: "< 3" }, [0, 1]],
      [{ hitCondition: "% 4" }, [3, 7, 11]],
      [{ condition: "step & 1", hitCondition: "2" }, [3]],
    ])
      it(`stop only at the hits that meet ${Object.entries(options)
        .map(([key, text]) => `the ${key} "${text}"`)
        .join(" and ")}`, async () => {
        await breakInLoop(options);
        assert.deepEqual(await stepsStoppedAt(), steps);
      });

    it("print a logpoint's message with its expressions, and do not stop", async () => {
      await breakInLoop({ logMessage: "step {step} shows {(int)pattern,x}", condition: "step > 9" });
      assert.deepEqual(await stepsStoppedAt(), []);
      assert.deepEqual(client.output.match(/^step.*/gm), ["step 10 shows 0x2", "step 11 shows 0x1"]);
    });

    it("are unverified when the condition or the hit count is malformed", async () => {
      for (const options of [{ condition: "step ==" }, { hitCondition: "often" }])
        assert.equal((await breakInLoop(options)).verified, false);
    });

    it("stop, and say why, when the condition cannot be evaluated", async () => {
      await breakInLoop({ condition: "missing" });
      assert.equal((await client.stopAfter("continue")).line, lineOf(BLINK_MAIN, "PORTL = pattern"));
      assert.match(client.output, /condition, missing, .*no symbol/);
    });

    it("move from a blank line to the next line with code", async () => {
      const line = lineOf(BLINK_MAIN, "PLPAR =");
      const { breakpoints } = await client.request("setBreakpoints", {
        source: { path: BLINK_MAIN },
        lines: [line - 1],
      });
      assert.deepEqual([breakpoints[0].line, (await client.stopAfter("continue")).line], [line, line]);
    });

    it("are replaced one file at a time", async () => {
      await client.breakAt(BLINK_MAIN, "set_clock_to_32_mhz");
      await client.breakAt(BLINK_BOARD, "mtdec");
      await client.breakAt(BLINK_MAIN);
      assert.equal((await client.stopAfter("continue")).name, "start_ticking");
    });

    it("work in assembly source", async () => {
      await client.breakAt(BLINK_START, "mtmsr");
      assert.equal((await client.stopAfter("continue")).line, lineOf(BLINK_START, "mtmsr"));
      assert.equal(await client.evaluate("$r4"), "0x00003042");
    });

    it("patch no memory", async () => {
      const readMain = () => client.request("readMemory", { memoryReference: "0xFFF02000", count: 0x400 });
      const before = await readMain();
      await breakInLoop({});
      await client.stopAfter("continue");
      assert.deepEqual(await readMain(), before);
    });

    it("are not hit twice when an interrupt is pending as the chip resumes", async () => {
      await client.breakAt(BLINK_MAIN, "PORTL =");
      await client.stopAfter("continue");
      await client.repl("$DEC = -1");
      await client.stopAfter("continue");
      assert.equal(await client.evaluate("$PORTL"), "0x20");
    });

    it("are unverified, with the reason, in a file that is not part of the program", async () => {
      const [{ verified, message }] = await client.breakAt(join(PROGRAMS, "steps.c"), "// call");
      assert.deepEqual([verified, message], [false, "The program has no code from this file."]);
    });
  });

  describe("on functions and instructions", () => {
    beforeEach(() => client.launchStopped({ program: EXAMPLE }));

    it("stop after a function's prologue, with a condition on its argument", async () => {
      await client.request("setFunctionBreakpoints", { breakpoints: [{ name: "show", condition: "pattern == 8" }] });
      const stop = await client.stopAfter("continue");
      assert.deepEqual([stop.reason, stop.line], ["function breakpoint", lineOf(BLINK_BOARD, "unsigned bit = 0x20")]);
      assert.equal(await client.evaluate("step", 2), "2");
    });

    it("accept a label or an address, but not an unknown name", async () => {
      const breakpoints = ["reset", "0xFFF00900", "absent"].map((name) => ({ name }));
      const response = await client.request("setFunctionBreakpoints", { breakpoints });
      assert.deepEqual(
        response.breakpoints.map(({ verified }) => verified),
        [true, true, false],
      );
      for (const name of ["reset", "decrementer"]) assert.equal((await client.stopAfter("continue")).name, name);
    });

    it("reject an instruction address that is misaligned or outside the address space", async () => {
      const { breakpoints } = await client.request("setInstructionBreakpoints", {
        breakpoints: [{ instructionReference: "0xFFF00102" }, { instructionReference: "0xFFFFFFFC", offset: 4 }],
      });
      assert.deepEqual(
        breakpoints.map(({ verified }) => verified),
        [false, false],
      );
    });

    it("report every breakpoint that is at the stop's address", async () => {
      const [onLine] = await client.breakAt(BLINK_START, "reset:  lis");
      const [onLabel] = (await client.request("setFunctionBreakpoints", { breakpoints: [{ name: "reset" }] }))
        .breakpoints;
      assert.deepEqual((await client.stopAfter("continue")).hitBreakpointIds.toSorted(), [onLine.id, onLabel.id]);
    });
  });

  describe("on data", () => {
    it("stop after a write that meets the condition, and name the writer", async () => {
      await client.launchStopped({ program: STRAY });
      await client.runTo("main");
      const { id } = await client.breakOnAccess({ name: "logger.samples[2]" }, { condition: "logger.samples[2] > 0" });
      const stop = await client.stopAfter("continue");
      assert.deepEqual([stop.reason, stop.hitBreakpointIds, stop.name], ["data breakpoint", [id], "record"]);
      assert.match(stop.description, /was written by record\+/);
      assert.equal(await client.evaluate("logger.samples[2]"), String(500000 + 3 * 17));
    });

    for (const [accessType, labels] of Object.entries({
      read: ["loaded"],
      write: ["stored"],
      readWrite: ["loaded", "stored"],
    }))
      it(`of the type ${accessType} stop only at that kind of access`, async () => {
        await client.launchStopped(
          assemblyLaunch("lbz r3, 0x1003(0); loaded: stw r3, 0x1004(0); stw r3, 0x1000(0); stored: nop; done: b done"),
        );
        await client.request("setFunctionBreakpoints", { breakpoints: [{ name: "done" }] });
        await client.breakOnAccess({ name: "0x1000", asAddress: true, bytes: 4 }, { accessType });
        for (const label of [...labels, "done"]) assert.equal((await client.stopAfter("continue")).name, label);
      });

    it("watch a local variable only until its function returns", async () => {
      await client.launchStopped({ program: STRAY });
      await client.runTo("record");
      const { dataId, canPersist } = await client.request("dataBreakpointInfo", { name: "sample", frameId: 1 });
      assert.equal(canPersist, false);
      await client.request("setDataBreakpoints", { breakpoints: [{ dataId, accessType: "readWrite" }] });
      assert.equal((await client.stopAfter("continue")).name, "record");
      // rest() keeps its counter in the same part of the stack.
      assert.equal((await client.runTo("feed_watchdog")).name, "feed_watchdog");
    });

    it("can be set from the Registers view", async () => {
      await client.launchStopped({ program: EXAMPLE });
      await client.request("mpc509/watchRegisters", { watches: [{ name: "SCCR", access: "write" }] });
      assert.equal((await client.stopAfter("continue")).name, "set_clock_to_32_mhz");
      assert.match(await client.evaluate("$SCCR.MF"), /^4 /);
    });

    it("watch an address range through a mirror, a memory-mapped register, and an SPR", async () => {
      // The 4 MB of RAM appear twice in a chip-select region of 8 MB.
      const code =
        "put CSOR2, 0xC0044000; put 0x1040, 1; put 0x40103C, 2; mirror: put SWCR, 0; bus: mtdec r3; spr: nop";
      await client.launchStopped(snippetLaunch(code));
      for (const [target, label] of [
        [{ name: "0x1000", asAddress: true, bytes: 64 }, "mirror"],
        [{ name: "$SWCR" }, "bus"],
        [{ name: "$dec" }, "spr"],
      ]) {
        await client.breakOnAccess(target);
        assert.equal((await client.stopAfter("continue")).name, label);
      }
      assert.equal((await client.request("dataBreakpointInfo", { name: "$r3" })).dataId, null);
    });
  });
});
