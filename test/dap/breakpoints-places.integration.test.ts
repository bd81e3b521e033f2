import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../scripts/paths";
import { InputError } from "../../server/common/errors";
import { resolveLine } from "../../server/debugger/breakpoints/resolve";
import { launch as launchMachine } from "../../server/launch/launch";
import { createTarget } from "../../server/launch/target";
import { listTasks } from "../../server/tasks/task-list";
import { open } from "../program/legacy-support";
import { lineOf, withAdapter } from "../support/client";
import { fuzzRandom, rounds } from "../support/fuzz";
import { binutil, compile, GCC, GXX, needs, PROGRAMS, scratchFile, tool, waitUntil } from "../support/tools";

const source = (name) => join(PROGRAMS, "places", name);
const [PASSES, UNUSED, JUMPS, CATCH, OVERLAYS] = ["passes.c", "unused.c", "jumps.cpp", "catch.cpp", "overlays.c"].map(
  source,
);
const COMPILERS = { GCC: [GCC, "-mcpu=505"], Clang: ["clang", "--target=powerpc-linux-gnu", "-mcpu=603e"] };

function object(compiler, path, ...flags) {
  const output = scratchFile("part.o");
  tool(...COMPILERS[compiler], "-g", "-fno-pie", "-ffreestanding", "-c", ...flags, path, "-o", output);
  return output;
}

describe("the places where the debugger stops", () => {
  needs(GCC, GXX, "clang", "ld.lld");
  let client;
  withAdapter((started) => (client = started), {
    adapterID: "mpc509",
    pathFormat: "path",
    supportsInvalidatedEvent: true,
  });
  const launch = (program, more?) => client.launchStopped({ program, semihosting: true, ...more });
  async function runToLine(path, text) {
    await client.breakAt(path, text);
    const stop = await client.stopAfter("continue");
    await client.breakAt(path);
    return stop;
  }

  describe("on a line that the optimiser has copied", () => {
    const counters = readFileSync(PASSES, "utf8")
      .split("\n")
      .flatMap((text, i) => [...text.matchAll(/PASS\((\d+)\)/g)].map((match) => ({ line: i + 1, index: +match[1] })));
    // Clang has no row between the unrolled copies of PASS(1), and gives a merged copy of PASS(8) no line at all.
    const builds = [
      ...["-O0", "-Os", "-O2", "-O3 -funroll-loops"].map((flags) => ["GCC", flags, []]),
      ["Clang", "-O0", []],
      ["Clang", "-O2 -gdwarf-2", [1, 8]],
      ["Clang", "-O3", [1, 8]],
    ];
    for (const [compiler, flags, unknowable] of builds) {
      it(`are as many as the program counts, forward and in reverse, with ${compiler} ${flags}`, async () => {
        await launch(compile(object(compiler, PASSES, ...flags.split(" "))));
        const checked = counters.filter(({ index }) => !unknowable.includes(index));
        const setBreakpoints = async (breakpoints) =>
          (await client.request("setBreakpoints", { source: { path: PASSES }, breakpoints })).breakpoints;
        await setBreakpoints(checked.map(({ line, index }) => ({ line, logMessage: `pass ${index}` })));
        await client.runTo("_exit");
        const expected = {};
        const forward = {};
        for (const { index } of checked) {
          expected[index] = Number(await client.evaluate(`passes[${index}]`));
          forward[index] = client.output.split("\n").filter((text) => text === `pass ${index}`).length;
        }
        assert.deepEqual(forward, expected);

        const [unrolled, plain] = await client.breakAt(PASSES, "PASS(1)", "PASS(0)");
        assert.deepEqual([/not marked/.test(unrolled.message), plain.message], [unknowable.includes(1), undefined]);

        const [merged] = await client.breakAt(PASSES, "PASS(8)");
        assert.equal(/merged inlined copies/.test(merged.message), unknowable.includes(8));
        const [inlined] = (await client.request("setFunctionBreakpoints", { breakpoints: [{ name: "inlined" }] }))
          .breakpoints;
        assert.deepEqual(
          [inlined.verified, /merged inlined copies/.test(inlined.message)],
          [true, unknowable.includes(8)],
        );
        await client.request("setFunctionBreakpoints", { breakpoints: [] });

        const sample = checked.filter(({ index }) => [0, 3].includes(index));
        const bound = await setBreakpoints(sample.map(({ line }) => ({ line })));
        const hits = [];
        for (let stop; (stop = await client.stopAfter("reverseContinue")).reason === "breakpoint";)
          hits.push(...stop.hitBreakpointIds);
        assert.deepEqual(
          bound.map(({ id }) => hits.filter((hit) => hit === id).length),
          sample.map(({ index }) => expected[index]),
        );
      });
    }
  });

  for (const [compiler, level] of [
    ["GCC", "-O0"],
    ["GCC", "-O2"],
    ["Clang", "-O2"],
  ]) {
    it(`are never in another function than the breakpoint, with ${compiler} ${level}`, async () => {
      await launch(compile(object(compiler, UNUSED, level, "-ffunction-sections"), "-Wl,--gc-sections"));
      const texts = ["// left out", "// discarded", "// a variable", "// above main", "// inside main"];
      const [leftOut, discarded, variable, above, inside] = await client.breakAt(UNUSED, ...texts);
      assert.deepEqual([leftOut.verified, discarded.verified, variable.verified], [false, false, false]);
      assert.match(leftOut.message, level === "-O0" ? /linker has discarded/ : /compiler has left it out/);
      assert.match(discarded.message, /linker has discarded/);
      assert.match(variable.message, /outside any function.* main\.$/);
      assert.deepEqual([above.verified, inside.line], [true, lineOf(UNUSED, "// first")]);
      assert.equal((await client.stopAfter("continue")).name, "main");
    });
  }

  for (const [compiler, level] of [
    ["GCC", "-Os"],
    ["Clang", "-O0"],
  ]) {
    describe(`in a step, with ${compiler} ${level}`, () => {
      let program;
      before(() => {
        const glue = object("GCC", source("glue.S"), "-g0");
        program = compile(object(compiler, JUMPS, level, "-fno-rtti", "-fno-exceptions", "-std=c++20"), glue);
      });
      beforeEach(() => launch(program));
      const assertStop = async (command, name, text) => {
        const stop = await client.stopAfter(command);
        assert.deepEqual([stop.reason, stop.name, stop.line], ["step", name, lineOf(JUMPS, text)]);
      };

      it("are beyond linker stubs, also going back", async () => {
        for (const text of ["// long branch", "// PLT", "// pointer glue"]) {
          await runToLine(JUMPS, text);
          await assertStop("stepIn", "callee", "// in callee");
        }
        await assertStop("stepBack", "main", "// pointer glue");
        await runToLine(JUMPS, "// no source");
        await assertStop("stepIn", "main", "// after stubs");
      });

      it("are beyond a C++ thunk, on the way in and out", async () => {
        await runToLine(JUMPS, "// thunk");
        await assertStop("stepIn", "Both::right", "// in method");
        assert.equal((await client.stopAfter("stepOut")).name, "main");
      });

      for (const [command, text] of [
        ["next", "// attempts"],
        ["next", "// fails"],
        ["stepOut", "// fails"],
      ]) {
        it(`are where a longjmp lands, for ${command} at ${text}`, async () => {
          await runToLine(JUMPS, text);
          await assertStop(command, "guard", "// lands");
          assert.equal(await client.evaluate("$r3"), "0x00000001");
        });
      }
    });
  }

  for (const [compiler, level] of [
    ["GCC", "-O0"],
    ["GCC", "-O2"],
    ["Clang", "-O0"],
  ]) {
    it(`are where __builtin_longjmp lands, or a setjmp called through a pointer, with ${compiler} ${level}`, async () => {
      const path = source("landings.c");
      await launch(compile(object(compiler, path, level), object("GCC", source("glue.S"), "-g0")));
      for (const [command, text, landsIn] of [
        ["next", "// calls leave", "built_in"],
        ["stepOut", "// leaves", "built_in"],
        ["next", "// calls jump", "through_pointer"],
      ]) {
        await runToLine(path, text);
        const { reason, name } = await client.stopAfter(command);
        assert.deepEqual([text, reason, name], [text, "step", landsIn]);
        await client.stopAfter("restart");
      }
    });
  }

  it("are beyond a long branch that ld.lld has made, and beyond the routines that restore registers", async () => {
    const program = scratchFile("far.elf");
    const parts = [
      object("GCC", source("far.c"), "-Os", "-fno-asynchronous-unwind-tables"),
      object("GCC", join(ROOT, "workloads", "start.S")),
    ];
    const libgcc = tool(GCC, "-print-libgcc-file-name").trim();
    const layout = "SECTIONS { .text 0x20000 : { *(.text*) } .bss : { *(.sbss .bss) } .far 0xFFF10000 : { *(.far) } }";
    tool("ld.lld", "-T", scratchFile("far.ld", layout), ...parts, libgcc, "-o", program);
    assert.match(binutil("nm", program), /_restgpr_\d+_x[^]*LongThunk|LongThunk[^]*_restgpr_\d+_x/);
    await launch(program);
    await runToLine(source("far.c"), "// calls");
    const names = [];
    while (names.at(-1) !== "main" && names.length < 20) names.push((await client.stopAfter("stepIn")).name);
    assert.deepEqual([...new Set(names)], ["distant", "near", "main"]);
  });

  it("are in the catch block, for a step over a throw", async () => {
    const libraries = ["-lsupc++", "-lgcc_eh", "-Wl,--eh-frame-hdr,--unresolved-symbols=ignore-all,--wrap=main"];
    const runtime = object("GCC", source("runtime.c"), "-Dmain=__real_main", "-Denter=__wrap_main", "-g0");
    await launch(compile(object("GCC", CATCH, "-fhosted"), runtime, ...libraries));
    for (const [command, text] of [
      ["next", "// calls"],
      ["stepOut", "// throws"],
    ]) {
      await runToLine(CATCH, text);
      const { reason, name, line } = await client.stopAfter(command);
      assert.deepEqual([reason, name, line], ["step", "main", lineOf(CATCH, "// catches")]);
      await client.stopAfter("restart");
    }
  });

  it("are listed again after an edit only if a frame that the client has seen has changed", async () => {
    await launch(compile(object("GCC", PASSES)));
    await client.runTo("receive");
    const areasAfter = async (text) =>
      (await Promise.all([client.waitForEvent("invalidated"), client.repl(text)]))[0].body.areas;
    assert.deepEqual(await client.frameNames(), ["receive", "peeled", "main"]);
    assert.deepEqual(await areasAfter("sink = 1"), ["variables"]);
    assert.deepEqual(await areasAfter("$lr = 0"), ["all"]);
  });

  describe("with overlays", () => {
    const link = (...objects) => compile(...objects, "-T", source("overlays.ld"));
    const builds = {
      "in one unit": () => ({ program: link(object("GCC", OVERLAYS)) }),
      "in two units": () => ({ program: link(object("Clang", OVERLAYS, "-DPUMP"), object("GCC", OVERLAYS, "-DFAN")) }),
      "in a separate debug file"() {
        const elf = link(object("GCC", OVERLAYS));
        const [program, symbols] = ["image.s19", "image.debug"].map((name) => scratchFile(name));
        binutil("objcopy", "-Osrec", elf, program);
        binutil("objcopy", "--only-keep-debug", elf, symbols);
        return { program, symbols };
      },
    };
    for (const [title, build] of Object.entries(builds)) {
      it(`belong to the overlay that is in memory, ${title}`, async () => {
        const { program, symbols } = build();
        await launch(program, { symbols });
        await client.breakAt(OVERLAYS, "// pump starts", "// fan starts", "// in helper");
        for (const turn of [1, 2]) {
          assert.equal((await client.stopAfter("continue")).line, lineOf(OVERLAYS, "// pump starts"));
          assert.deepEqual(await client.frameNames(), ["pump", "main"]);
          await client.assertValues({ litres: `${turn}`, strokes: "11" });
          assert.equal((await client.stopAfter("continue")).line, lineOf(OVERLAYS, "// fan starts"));
          await client.assertValues({ rpm: `${100 * turn}` });
          assert.match(await client.evaluate("strokes").catch(String), /overlay \.pump is not in memory/);
          await client.stopAfter("continue");
          assert.deepEqual(await client.frameNames(), ["helper", "fan", "main"]);
        }
        await client.breakAt(OVERLAYS, "// in pump");
        assert.equal((await client.stopAfter("reverseContinue")).name, "pump");
        await client.assertValues({ flow: "6" });
      });
    }

    for (const [call, expected, flags = []] of [
      ["rpm++", "pump (overlay .pump, not in memory)"],
      ["rpm++", "pump (overlay .pump, not in memory)", ["-g0", "-fno-asynchronous-unwind-tables"]],
      ["other()", "pump (overlay .pump, not in memory)"],
      ["borrow()", "fan (assuming overlay .fan; may be in .pump)"],
    ]) {
      it(`have a caller whose overlay was replaced by one with ${call} in its place ${flags.join(" ")}`, async () => {
        const path = source("replaced.c");
        await launch(link(object("GCC", path, `-DFAN_CALLS=${call}`, ...flags)));
        await client.runTo("borrow");
        await client.runTo("load");
        await client.stopAfter("stepOut");
        const { stackFrames } = await client.request("stackTrace");
        assert.deepEqual(
          stackFrames.map(({ name }) => name.replace(/\+0x\w+/, "")),
          ["borrow", expected, "main"],
        );
        if (flags.length > 0 || !expected.startsWith("pump")) return;
        assert.equal(stackFrames[1].line, lineOf(path, "// pump calls"));
        const { result } = await client.request("evaluate", { expression: "litres", frameId: stackFrames[1].id });
        assert.equal(result, "42");
      });
    }

    const replaced = (call, ...flags) => link(object("GCC", source("replaced.c"), `-DFAN_CALLS=${call}`, ...flags));
    async function save(kind) {
      const path = scratchFile(kind);
      await client.repl(`.${kind} ${path}`);
      await waitUntil(() => client.output.includes(`wrote ${path}`));
      return readFileSync(path, "utf8");
    }

    it("have a caller with no line if several overlays fit and none is in memory", async () => {
      await launch(replaced("borrow()"));
      await client.runTo("borrow");
      await client.repl("*0x10000 = 0");
      const { stackFrames } = await client.request("stackTrace");
      assert.match(
        stackFrames.map(({ name }) => name).join(),
        /^borrow,0x000100\w\w \(overlay .pump or .fan, not in memory\),main$/,
      );
      assert.equal(stackFrames[1].line, 0);
    });

    it("have an interrupted frame that may be in any overlay", async () => {
      await launch(replaced("rpm++"));
      await client.runTo("pump");
      for (const edit of ["*0x900 = 0x60000000", "*0x904 = 0x48000000", "$DEC = 0", "$DEC = -1", "$msr |= 0x8000"])
        await client.repl(edit);
      await client.request("setInstructionBreakpoints", { breakpoints: [{ instructionReference: "0x904" }] });
      await client.stopAfter("continue");
      assert.deepEqual((await client.frameNames()).slice(2), ["pump (assuming overlay .pump; may be in .fan)", "main"]);
      await client.repl("*0x10000 = 0");
      assert.match((await client.frameNames())[2], /^0x000100\w\w \(overlay .pump or .fan, not in memory\)$/);
    });

    it("have a tail call from an overlay that was replaced", async () => {
      const path = scratchFile(
        "tail.c",
        readFileSync(source("replaced.c"), "utf8")
          .replace(/ *__asm__ volatile\("mtdec[^]*?litres;/, "")
          .replace("int pump", "void pump"),
      );
      await launch(link(object("GCC", path, "-DFAN_CALLS=rpm++", "-O2", "-fno-inline", "-fno-ipa-ra")));
      await client.runTo("borrow");
      await client.runTo("load");
      await client.stopAfter("stepOut");
      const { stackFrames } = await client.request("stackTrace");
      assert.match(
        stackFrames.map(({ name }) => name).join(),
        /^borrow,pump .*\(overlay .pump, not in memory\).*,main$/,
      );
      assert.equal(stackFrames[1].line, lineOf(path, "// pump calls"));
    });

    it("are reported as unknown if two overlays have the same code", async () => {
      const twins = scratchFile(
        "twins.S",
        ['.section .pump,"ax"', "nop", "blr", '.section .fan,"ax"', "nop", "blr", ""].join("\n"),
      );
      const main = scratchFile(
        "main.c",
        `int main(void) {
        volatile unsigned *code = (unsigned *)0x10000;
        code[0] = 0x60000000, code[1] = 0x4e800020;
        ((void (*)(void))code)();
        return 0;
      }`,
      );
      await launch(link(object("GCC", main), object("GCC", twins)));
      await client.runTo("_exit");
      const frames = JSON.parse(await save("profile")).nodes.map(({ callFrame }) => callFrame);
      assert.deepEqual(
        frames
          .filter(({ functionName }) => /overlay/.test(functionName))
          .map(({ functionName, url }) => [functionName, url]),
        [["0x00010000 (unknown overlay)", ""]],
      );
      await save("coverage");
      assert.match(client.output, /warning: 2 instructions ran in an unknown overlay/);
      assert.match(client.output, /warning: some lines are left out/);
    });

    it("are not taken from the overlay in memory for the name of a task", async () => {
      const { target } = (await open(replaced("rpm++"))).debug;
      const tasks = [0, 0x10000].map((entry, id) => ({ id, entry, isTask: true }));
      assert.deepEqual(
        listTasks({ ...target, machine: { debug: { tasks } } }).map(({ name }) => name),
        ["main", "pump or fan"],
      );
    });

    it("are reported under the overlay that was in memory at the time", async () => {
      await launch(builds["in two units"]().program);
      await client.runTo("_exit");
      const frames = JSON.parse(await save("profile")).nodes.map(({ callFrame }) => callFrame);
      assert.deepEqual(
        frames
          .filter(({ functionName }) => functionName.includes("overlay"))
          .map(({ functionName, lineNumber }) => [functionName, lineNumber + 1])
          .sort(),
        [
          ["fan (overlay .fan)", lineOf(OVERLAYS, "int fan(")],
          ["pump (overlay .pump)", lineOf(OVERLAYS, "// pump starts") - 1],
        ],
      );
      const lcov = (await save("coverage")).split("\n");
      const lines = ["// in pump", "// in fan"].map((text) => `DA:${lineOf(OVERLAYS, text)},2`);
      for (const record of ["FNDA:2,pump", "FNDA:2,fan", ...lines]) assert.ok(lcov.includes(record), record);
      assert.doesNotMatch(client.output, /warning: .*overlay/);
      const entries = [...(await save("trace")).matchAll(/ 00010000 {2}\w+ {2}(\w+)/g)].map(([, name]) => name);
      assert.deepEqual(entries, ["pump", "fan", "pump", "fan"]);
    });

    it("are named in the timeline after the overlay that was in memory at the time", async () => {
      await launch(link(object("GCC", source("replaced.c"), "-DFAN_CALLS=rpm++")));
      await client.runTo("_exit");
      const { lanes } = await waitUntil(async () => {
        const timeline = await client.request("mpc509/timeline", {});
        return timeline.drawnTo === undefined && timeline;
      });
      assert.match(lanes.find(({ name }) => name === "DEC").marks.at(-1).text, /2A from pump\+/);
    });

    it("survive damage to the debug file, the link to it and the section headers", async () => {
      const { below, word } = fuzzRandom(17);
      const elf = builds["in one unit"]().program;
      const [program, debug] = ["damaged.elf", "damaged.debug"].map((name) => scratchFile(name));
      binutil("objcopy", "--only-keep-debug", elf, debug);
      binutil("objcopy", "--strip-all", `--add-gnu-debuglink=${debug}`, elf, program);
      const originals = [program, debug].map((path) => [path, readFileSync(path)]);
      let resolved = 0;
      for (let round = 0; round < rounds(24); round++) {
        for (const [i, [path, original]] of originals.entries()) {
          const bytes = Buffer.from(original);
          // The link and the section headers are near the end of the stripped file.
          if (i === round % 2) bytes[bytes.length - 1 - below(i === 0 ? 600 : bytes.length)] = word();
          writeFileSync(path, bytes);
        }
        try {
          const options = { program, symbols: round % 4 === 0 ? [] : [debug] };
          const launched = await launchMachine(options, { write() {}, warn() {} });
          resolved += resolveLine(
            createTarget(launched, () => {}),
            OVERLAYS,
            lineOf(OVERLAYS, "// in fan"),
          ).length;
        } catch (error) {
          assert.ok(error instanceof InputError, `round ${round}: ${error.stack}`);
        }
      }
      assert.ok(resolved > 0);
    });

    it("follow a function breakpoint and a step, and say when no overlay is in memory", async () => {
      await launch(builds["in one unit"]().program);
      assert.equal((await client.runTo("fan")).line, lineOf(OVERLAYS, "// fan starts"));
      await runToLine(OVERLAYS, "// calls pump");
      assert.equal((await client.stopAfter("stepIn")).line, lineOf(OVERLAYS, "// pump starts"));
      await client.stopAfter("restart");
      await client.repl("$pc = 0x10000");
      const [top] = (await client.request("stackTrace")).stackFrames;
      assert.deepEqual(
        [top.name, top.source.name],
        ["0x00010000 (no overlay recognised in memory: .pump, .fan)", "00010000.lst"],
      );
    });
  });
});
