import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { snippet } from "../support/chip";
import { lineOf } from "../support/client";
import { binutil, CLI, compile, EXAMPLE, GCC, mpc509, needs, scratchFile, STRAY, TASKS, tool } from "../support/tools";

/** Runs a program with one report enabled, and returns the report along with the --stats figures. */
function runWithReport(kind, program, ...flags) {
  const [path, stats] = [scratchFile(`report.${kind}`), scratchFile("stats.json")];
  const { stderr } = mpc509(["run", program, `--${kind}`, path, "--stats", stats, ...flags], "");
  return { path, stderr, text: readFileSync(path, "utf8"), stats: JSON.parse(readFileSync(stats, "utf8")) };
}

/** Profiles a run. `byStack` indexes the profile's nodes by call stack, such as "main > rest". */
function runWithProfile(...args) {
  const { text, stats } = runWithReport("profile", ...args);
  const { nodes, ...rest } = JSON.parse(text);
  const byStack = {};
  const visit = (node, stack) => {
    byStack[stack.join(" > ")] = node;
    for (const child of node.children.map((id) => nodes[id - 1]))
      visit(child, [...stack, child.callFrame.functionName]);
  };
  visit(nodes[0], []);
  return { nodes, byStack, stats, ...rest };
}

const SOURCE = `volatile int sink;
void unused(void) {
    sink = 1;
}
void odd(int n) {
    if (n & 1)
        sink = 2;
}
int main(void) {
    for (int i = 0; i < 5; i++)
        odd(i);
    return 0;
}`;

describe("the reports of mpc509 run", () => {
  needs(GCC, "vcd2fst", "genhtml");

  it("charge the entry to an interrupt to its handler, and not to standing still", () => {
    const source = `put 0x900, 0x7fb603a6; put 0x904, 0x4c000064 # mtdec r29; rfi
      li r29, 20; mtdec r29; get r3, SCCR; oris r3, r3, 4; stw r3, 0(r30); setmsr 0x9002`;
    const { byStack, mpc509: statistics } = runWithProfile(snippet(source).path, "--max-cycles=1e4");
    assert.ok(statistics.exceptions[0].count > 1);
    assert.equal(byStack["(standing still)"]?.hitCount, undefined);
  });

  it("attribute every cycle and second of a run to a call stack, across task switches and resets", () => {
    for (const [program, stacks] of [
      [
        TASKS,
        [
          /^\(task main\) > .*main > supervise > feed_watchdog$/,
          /^\(task blink\) > blink$/,
          /^\(external interrupt\) > .* > on_interrupt$/,
        ],
      ],
      [STRAY, [/main > rest$/, /^\(standing still\)$/]],
    ]) {
      const { nodes, byStack, stats, timeDeltas } = runWithProfile(program, "--max-cycles=1e6");
      const plain = scratchFile("stats.json");
      mpc509(["run", program, "--max-cycles=1e6", "--stats", plain], "");
      assert.equal(stats.instructions, JSON.parse(readFileSync(plain, "utf8")).instructions);
      assert.equal(
        nodes.reduce((sum, { hitCount }) => sum + hitCount, 0),
        stats.cycles,
      );
      assert.ok(Math.abs(timeDeltas.reduce((a, b) => a + b) / 1e6 / stats.seconds - 1) < 1e-3);
      for (const stack of stacks)
        assert.ok(
          Object.keys(byStack).some((each) => stack.test(each)),
          String(stack),
        );
      assert.ok(nodes.length < 30);
    }
  });

  it("give the wait states, cache misses, interrupt latency, handler time and stack depth that the manual's timing implies", () => {
    const { path } = snippet(
      `b start; .org 0x900; rfi; .balign 16
      slow: lbz r4, 7(r3); lbz r4, 7(r3); lbz r4, 7(r3); blr
      start: lis r3, 0x2000; stwu r1, -32(r1); bl slow; stwu r1, -80(r1); addi r1, r1, 112
      li r4, 0; mtdec r4; li r4, 1000; mtctr r4; 1: bdnz 1b; mtspr 80, r0`,
      0,
    );
    const { byStack, mpc509: figures } = runWithProfile(path, "--max-cycles=5000");
    // The UART's chip select has two wait states; the function is one cache line; a taken branch takes two clocks.
    assert.deepEqual([byStack["start > slow"].waitStates, byStack["start > slow"].cacheMisses], [6, 1]);
    assert.deepEqual(
      figures.stacks.map(({ bytes }) => bytes),
      [112],
    );
    const [{ name, count, worstLatency, longest }] = figures.exceptions;
    assert.deepEqual([name, count], ["decrementer", 1]);
    assert.ok(worstLatency.cycles > 1960 && worstLatency.cycles < 2040 && longest.cycles < 20);
  });

  it("give line, branch and function coverage, as LCOV that genhtml reads", () => {
    const source = scratchFile("covered.c", SOURCE);
    const { path, text } = runWithReport("coverage", compile(source), "--semihosting");
    const lines = text
      .split("end_of_record")
      .find((record) => record.includes(source))
      .split("\n");
    const at = (code) => lineOf(source, code);
    for (const expected of [
      `DA:${at("sink = 1")},0`,
      `DA:${at("sink = 2")},2`,
      `DA:${at("odd(i)")},5`,
      "FNDA:0,unused",
      "FNDA:5,odd",
      `BRDA:${at("n & 1")},0,0,3`,
      `BRDA:${at("n & 1")},0,1,2`,
    ])
      assert.ok(lines.includes(expected), expected);
    assert.match(tool("genhtml", "--branch-coverage", path, "-o", scratchFile("html")), /functions\.*: .* \(2 of 3/);
  });

  it("dump pins and bus cycles as VCD that GTKWave's tools read", () => {
    const fst = scratchFile("run.fst");
    tool("vcd2fst", runWithReport("vcd", EXAMPLE, "--max-cycles=60000").path, fst);
    const text = tool("fst2vcd", fst);
    const valuesOf = (name) => {
      const code = new RegExp(` (\\S+) ${name} (\\[.*)?\\$end`).exec(text)[1];
      return text
        .split("\n")
        .flatMap((line) =>
          line.endsWith(` ${code}`) ? parseInt(line.slice(1), 2) : line.slice(1) === code ? Number(line[0]) : [],
        );
    };
    assert.deepEqual(valuesOf("ADDR").filter(Number.isInteger).slice(0, 2), [0xfff00100, 0xfff00102]);
    assert.equal(
      valuesOf("DATA").find((value) => value > 0),
      0x48000000,
    );
    assert.equal(valuesOf("PL2").at(-1), 1);
    assert.ok(valuesOf("CS4_n").filter((level) => level === 0).length >= 2 * "MPC509 is up\n".length);
    // Each cycle of this program is a single beat that a chip select acknowledges.
    const pulses = (name) => valuesOf(name).filter((level) => level === 0).length;
    assert.ok(pulses("TS_n") > 100);
    assert.deepEqual([pulses("TA_internal_n"), pulses("TA_n")], [pulses("TS_n"), 0]);
  });

  it("trace each instruction, with the same encoding as objdump shows", () => {
    const elf = compile(scratchFile("traced.c", SOURCE));
    const { text, stats } = runWithReport("trace", elf, "--semihosting");
    const objdumpWords = new Map(
      [...binutil("objdump", "-d", elf).matchAll(/^ +(\w+):\t(.{11})/gm)].map(([, at, word]) => [
        parseInt(at, 16),
        word.replaceAll(" ", ""),
      ]),
    );
    const rows = text
      .trimEnd()
      .split("\n")
      .map((line) => line.trim().split(/ +/));
    assert.equal(rows.length, stats.instructions);
    for (const [, address, word] of rows) assert.equal(word, objdumpWords.get(parseInt(address, 16)));
  });

  it("are completed when the run is interrupted, and a bad path is rejected before the run starts", async () => {
    const path = scratchFile("run.lcov");
    const child = spawn(process.execPath, [CLI, "run", EXAMPLE, "--coverage", path]);
    await once(child.stdout, "data");
    child.kill("SIGINT");
    assert.equal((await once(child, "exit"))[0], 130);
    assert.match(readFileSync(path, "utf8"), /FNDA:1,main/);
    assert.equal(readdirSync(dirname(path)).filter((name) => name.startsWith(basename(path))).length, 1);
    for (const [flags, message] of [
      [["--vcd", join(scratchFile("none"), "a.vcd")], /no such file/],
      [["--trace", EXAMPLE], /would overwrite an input/],
      [["--trace", path, "--vcd", path], /both/],
    ])
      assert.match(mpc509(["run", EXAMPLE, ...flags]).stderr, message);
  });
});
