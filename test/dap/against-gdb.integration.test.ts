import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { CLASHING_NAMES, clashingProgram } from "../support/clashing-programs";
import { lineOf, withAdapterProcess } from "../support/client";
import { runGdb } from "../support/gdb-on-qemu";
import { compile, GCC, GDB, GXX, needs, PROGRAMS, QEMU, scratchFile, seeds, tool } from "../support/tools";

const FREESTANDING = "-ffreestanding -fno-pie -fno-exceptions -c".split(" ");
const COMPILERS = {
  GCC: (source) => [source.endsWith(".c") ? GCC : GXX, "-mcpu=505"],
  Clang: () => ["clang", "--target=powerpc-linux-gnu", "-mcpu=603e", "-fno-addrsig"],
};

/** Each sample with each compiler, optimisation level and DWARF version. */
const BUILDS = ["values.c", "classes.cpp"].flatMap((name) =>
  Object.keys(COMPILERS).flatMap((compiler) =>
    ["-O0", "-Og", "-O2"].flatMap((level) =>
      [2, 4, 5].map((version) => ({ name, compiler, flags: [level, `-gdwarf-${version}`] })),
    ),
  ),
);

/** Stabs, and optimisation for size and at link time. With `-O2 -flto`, GDB itself misses line breakpoints. */
const FURTHER_BUILDS = [
  { name: "values.c", compiler: "GCC", flags: ["-Os", "-gdwarf-5"] },
  { name: "classes.cpp", compiler: "Clang", flags: ["-Os", "-gdwarf-4"] },
  { name: "values.c", compiler: "GCC", flags: ["-O0", "-gstabs+"] },
  { name: "values.c", compiler: "GCC", flags: ["-Og", "-flto", "-gdwarf-5"] },
  { name: "classes.cpp", compiler: "GCC", flags: ["-Og", "-flto", "-gdwarf-4"] },
];

/** Repeats a GDB command until main returns, and returns the frames and variables at each stop (see trace.py). */
async function gdbTrace(elf, breakpoints, gdbCommand) {
  const start =
    gdbCommand === "continue" ? breakpoints.map((location) => `break ${location}`) : ["tbreak main", "continue"];
  const output = await runGdb(elf, [...start, `source ${join(PROGRAMS, "trace.py")}`, `python trace("${gdbCommand}")`]);
  // With -Os, GDB also stops in libgcc's routines that restore registers, which have lines but no functions or sources.
  return JSON.parse(/^TRACE (.*)/m.exec(output)[1]).filter((frames) => frames.length > 0);
}

/** A function's name without the parts that GDB and the adapter spell differently. */
const plainName = (name) =>
  name.includes("operator()") ? "lambda" : name.replace(/\(anonymous namespace\)::|<.*>|\(.*/g, "");

describe("the adapter, against GDB on QEMU", function () {
  this.timeout(120_000);
  needs(GCC, GXX, "clang", GDB, QEMU);
  let client;
  withAdapterProcess((started) => (client = started));

  const children = async ({ variablesReference }) =>
    variablesReference ? (await client.request("variables", { variablesReference, count: 20 })).variables : [];

  async function assertSameValue(ours, theirs, where) {
    if (theirs === "<error>") return;
    if (Array.isArray(theirs)) {
      // GDB is asked about declared types, so it has no row for the whole object behind a reference to a base class.
      const parts = (await children(ours)).filter(({ name }) => !/^\[\D/.test(name));
      if (parts.length === 0 && ours.value === "<optimised out>")
        return assert.ok(
          theirs.flat(9).every((leaf) => leaf.startsWith("<")),
          `${where}: GDB has ${theirs}`,
        );
      assert.equal(parts.length, theirs.length, `${where} is ${ours.value}`);
      for (const [i, part] of parts.entries()) await assertSameValue(part, theirs[i], `${where}.${part.name}`);
    } else if (Number.isNaN(Number(theirs))) assert.equal(ours.value, theirs.replace("nan", "NaN"), where);
    else {
      const [number] = ours.value.split(" ");
      if (/^-?\d+$/.test(theirs) && !number.startsWith("<")) assert.equal(String(BigInt(number)), theirs, where);
      else
        assert.equal(
          ours.type === "float" ? Math.fround(number) : Number(number),
          Number(theirs),
          `${where} is ${number}`,
        );
    }
  }

  async function assertSameStop(theirs, where) {
    const { stackFrames } = await client.request("stackTrace");
    assert.deepEqual(
      stackFrames.map(
        ({ name, line, instructionPointerReference }) =>
          `${plainName(name)}:${line} at ${Number(instructionPointerReference)}`,
      ),
      theirs.map(({ name, line, pc }) => `${plainName(name)}:${line} at ${pc}`),
      where,
    );
    for (const [i, { id, name, line }] of stackFrames.entries()) {
      const locals = await children((await client.request("scopes", { frameId: id })).scopes[0]);
      for (const [variable, value] of Object.entries(theirs[i].variables)) {
        if (variable.startsWith("__")) continue;
        const ours = locals.find((each) => each.name === variable);
        assert.ok(ours, `${where}: ${name} has no ${variable}`);
        // GDB invents a value when the length of the array `squares`, or half of the 64-bit `more`, is optimised out.
        if (variable === "squares" && ours.value === "<optimised out>" && value.length === 1) continue;
        if (variable === "more" && ours.value === "<optimised out>" && BigInt(Number(value) || 0) % 2n ** 32n === 0n)
          continue;
        await assertSameValue(ours, value, `${where}, ${name}:${line}, ${variable}`);
      }
    }
  }

  for (const { name, compiler, flags } of [...BUILDS, ...FURTHER_BUILDS]) {
    it(`shows the same stacks, lines and values in ${name}, built by ${compiler} ${flags.join(" ")}`, async () => {
      const source = join(PROGRAMS, name);
      const object = scratchFile("sample.o");
      tool(
        ...COMPILERS[compiler](source),
        ...FREESTANDING,
        ...(name.endsWith(".c") ? [] : ["-fno-rtti"]),
        ...flags,
        source,
        "-o",
        object,
      );
      const program = compile(object, ...(flags.includes("-flto") ? flags : []));
      // A statement with a one-word comment after it gets a breakpoint.
      const lines = readFileSync(source, "utf8")
        .split("\n")
        .flatMap((text, i) => (/; \/\/ \w+$/.test(text) ? [i + 1] : []));

      for (const [gdbCommand, request] of Object.entries({ continue: "continue", step: "stepIn", next: "next" })) {
        const trace = await gdbTrace(
          program,
          lines.map((line) => `${name}:${line}`),
          gdbCommand,
        );
        assert.ok(trace.length >= 4);
        await (gdbCommand === "continue"
          ? client.launchStopped({ program, semihosting: true })
          : client.stopAfter("restart"));
        await client.request("setBreakpoints", {
          source: { path: source },
          lines: gdbCommand === "continue" ? lines : [],
        });
        if (gdbCommand !== "continue") await client.runTo("main");
        for (const [i, stop] of trace.entries()) {
          let { line, instructionPointerReference: address } = await client.stopAfter(request);
          // GCC unrolls this loop, and GDB stops in only one of the copies. We stop in them all.
          const unrolled = name === "values.c" && gdbCommand === "continue" && lineOf(source, "// shadow");
          while (flags[0] === "-O2" && line === unrolled && !trace.some(([top]) => top.pc === Number(address)))
            ({ line, instructionPointerReference: address } = await client.stopAfter(request));
          // Where several lines start at one address, GDB shows the last, and we show the breakpoint's.
          if (gdbCommand === "continue" && flags[0] !== "-O0" && lines.includes(line)) stop[0].line = line;
          // With stabs, GDB misreads the struct that `area` is passed by reference, and shows its _Bool as a number.
          for (const { name, variables } of flags.includes("-gstabs+") ? stop : [])
            if (name === "area") for (const variable of ["corner", "wide"]) Reflect.deleteProperty(variables, variable);
          await assertSameStop(stop, `${gdbCommand} ${i + 1}`);
        }
      }
    });
  }

  for (const [i, seed] of seeds(1, 2, 3).entries()) {
    const flags = ["-O0", "-Os", "-O2 -flto"][i % 3];
    it(`resolves clashing names as the compiler did, in generated program ${seed} with ${flags}`, async () => {
      const { sources, checkpoints } = clashingProgram(seed);
      const program = compile(...sources, ...flags.split(" "));
      // With -flto, GDB finds no location for most of these names, so only the program's own answers count.
      const asksGdb = !flags.includes("-flto");
      const questions = CLASHING_NAMES.map(
        (name, n) => `printf "${name} %d %d\\n", $seen[${n}], ${asksGdb ? name : 0}`,
      );
      const visit = ["continue", "set $seen = (int *)$r3", "up", ...questions];
      const output = await runGdb(program, ["break checkpoint", ...Array(checkpoints).fill(visit).flat()]);
      const answers = [...output.matchAll(/^(\w+) (\d+) (\d+)$/gm)];
      assert.equal(answers.length, checkpoints * CLASHING_NAMES.length);

      await client.launchStopped({ program, semihosting: true });
      await client.request("setFunctionBreakpoints", { breakpoints: [{ name: "checkpoint" }] });
      for (const [n, [, name, seen, shownByGdb]] of answers.entries()) {
        if (n % CLASHING_NAMES.length === 0) await client.stopAfter("continue");
        const ours = await client.evaluate(`${name} + 0`, 2);
        assert.equal(ours, seen, `${name}, answer ${n}, according to the program`);
        if (asksGdb) assert.equal(ours, shownByGdb, `${name}, answer ${n}, according to GDB`);
      }
    });
  }
});
