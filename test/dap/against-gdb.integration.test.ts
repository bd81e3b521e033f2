import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { withClient } from "../support/client";
import { compile, GCC, GDB, GXX, needs, PROGRAMS, QEMU, scratchFile, tool } from "../support/tools";

const FREESTANDING = "-ffreestanding -fno-pie -fno-exceptions -c".split(" ");
const COMPILERS = {
  GCC: (source) => [source.endsWith(".c") ? GCC : GXX, "-mcpu=505"],
  Clang: () => ["clang", "--target=powerpc-linux-gnu", "-mcpu=603e", "-fno-addrsig"],
};

/** Every pair of choices is in CI's third of the builds; ALL_BUILDS=1 runs the rest. */
const BUILDS = ["values.c", "classes.cpp"].flatMap((name, n) =>
  Object.keys(COMPILERS).flatMap((compiler, c) =>
    ["-O0", "-Og", "-O2"].flatMap((level, l) =>
      [2, 4, 5]
        .filter((_, v) => process.env.ALL_BUILDS || (l + n + 2 * c) % 3 === v)
        .map((version) => ({ name, compiler, flags: [level, `-gdwarf-${version}`] })),
    ),
  ),
);

async function gdbTrace(elf, breakpoints, move) {
  const socket = scratchFile("socket");
  const qemu = spawn(QEMU, ["-cpu", "mpc509", "-g", socket, elf]);
  try {
    while (!existsSync(socket)) await sleep(5);
    const start = move === "continue" ? breakpoints.map((place) => `break ${place}`) : ["tbreak main", "continue"];
    const commands = [
      `target remote ${socket}`,
      ...start,
      `source ${join(PROGRAMS, "trace.py")}`,
      `python trace("${move}")`,
    ];
    const output = tool(GDB, "-nx", "-batch", ...commands.flatMap((command) => ["-ex", command]), elf);
    return JSON.parse(/^TRACE (.*)/m.exec(output)[1]);
  } finally {
    qemu.kill();
  }
}

const bare = (name) =>
  name.includes("operator()") ? "lambda" : name.replace(/\(anonymous namespace\)::|<.*>|\(.*/g, "");

describe("the adapter, against GDB on QEMU", function () {
  this.timeout(120_000);
  needs(GCC, GXX, "clang", GDB, QEMU);
  let client;
  withClient((fresh) => (client = fresh));

  const children = async ({ variablesReference }) =>
    variablesReference ? (await client.ask("variables", { variablesReference, count: 20 })).variables : [];

  async function checkValue(ours, theirs, where) {
    if (theirs === "<error>") return;
    if (Array.isArray(theirs)) {
      const parts = await children(ours);
      if (parts.length === 0 && ours.value === "<optimised out>")
        return assert.ok(
          theirs.flat(9).every((leaf) => leaf.startsWith("<")),
          `${where}: GDB has ${theirs}`,
        );
      assert.equal(parts.length, theirs.length, `${where} is ${ours.value}`);
      for (const [i, part] of parts.entries()) await checkValue(part, theirs[i], `${where}.${part.name}`);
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

  async function checkStop(theirs, where) {
    const { stackFrames } = await client.ask("stackTrace");
    assert.deepEqual(
      stackFrames.map(
        ({ name, line, instructionPointerReference }) =>
          `${bare(name)}:${line} at ${Number(instructionPointerReference)}`,
      ),
      theirs.map(({ name, line, pc }) => `${bare(name)}:${line} at ${pc}`),
      where,
    );
    for (const [i, { id, name, line }] of stackFrames.entries()) {
      const locals = await children((await client.ask("scopes", { frameId: id })).scopes[0]);
      for (const [variable, value] of Object.entries(theirs[i].variables)) {
        if (variable.startsWith("__")) continue;
        const ours = locals.find((each) => each.name === variable);
        assert.ok(ours, `${where}: ${name} has no ${variable}`);
        // Where only half of the one is left, or the length of the other is lost, GDB makes up the rest.
        if (variable === "squares" && ours.value === "<optimised out>" && value.length === 1) continue;
        if (variable === "more" && ours.value === "<optimised out>" && BigInt(Number(value) || 0) % 2n ** 32n === 0n)
          continue;
        await checkValue(ours, value, `${where}, ${name}:${line}, ${variable}`);
      }
    }
  }

  for (const { name, compiler, flags } of BUILDS) {
    it(`has the same stacks, lines and values in ${name} from ${compiler} ${flags.join(" ")}`, async () => {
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
      const program = compile(object);
      const lines = readFileSync(source, "utf8")
        .split("\n")
        .flatMap((text, i) => (/; \/\/ \w+$/.test(text) ? [i + 1] : []));

      for (const [move, request] of Object.entries({ continue: "continue", step: "stepIn", next: "next" })) {
        const trace = await gdbTrace(
          program,
          lines.map((line) => `${name}:${line}`),
          move,
        );
        assert.ok(trace.length >= 4);
        await (move === "continue" ? client.open({ program, semihosting: true }) : client.move("restart"));
        await client.ask("setBreakpoints", { source: { path: source }, lines: move === "continue" ? lines : [] });
        if (move !== "continue") await client.runTo("main");
        for (const [i, stop] of trace.entries()) {
          const { line } = await client.move(request);
          // Where several lines start at one address, GDB shows the last, and we show the breakpoint's.
          if (move === "continue" && flags[0] !== "-O0" && lines.includes(line)) stop[0].line = line;
          await checkStop(stop, `${move} ${i + 1}`);
        }
      }
    });
  }
});
