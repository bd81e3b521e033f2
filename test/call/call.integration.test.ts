import assert from "node:assert/strict";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { callRoutine, launchForCalls } from "../../server/inspect/routine/call-routine";
import { serializeSnapshot } from "../../server/launch/snapshot-file";
import { createTarget } from "../../server/launch/target";
import { runScenario } from "../../server/scenario/run";
import { withAdapter } from "../support/client";
import { scenarioFile } from "../support/scenario";
import { compile, GCC, mpc509, needs, PROGRAMS, QEMU, qemu, scratchFile, seededRandom, seeds } from "../support/tools";

const QUIET = { write() {}, read: () => new Uint8Array(), warn() {} };

async function open(options) {
  const launched = await launchForCalls(options, QUIET);
  const target = createTarget(launched, assert.fail);
  const outcome = (routine, args: string[] = [], set: string[] = [], maxCycles?) =>
    callRoutine(target, launched.origin, { routine, arguments: args, set, maxCycles });
  const call = (...args: Parameters<typeof outcome>) => outcome(...args).report;
  return { call, outcome, launched };
}
/** The routine `f` is at 0x20000. */
const assembly = (text, options = {}) => ({
  program: scratchFile("f.s", `f: ${text}\n`),
  loadAddress: 0x20000,
  ...options,
});
const openAssembly = async (text, options?) => (await open(assembly(text, options))).call;
const places = (list) => list.map(({ address, size }) => [address, size]);

describe("calling one routine", () => {
  needs(GCC, QEMU);
  let program, call;
  before(async () => {
    program = compile(join(PROGRAMS, "routines.c"), "-O0", "-g");
    ({ call } = await open({ program }));
  });

  it("converts arguments and results by the prototype", () => {
    assert.equal(call("add", ["2.9", "-5"]).result, "-3");
    assert.equal(call("scale", ["0.1", "3"]).f1, Math.fround(Math.fround(0.1) * 3));
    assert.equal(call("widen", ["-3", "0x100000001"]).result, String(-3n * 0x100000001n));
    assert.equal(call("ninth", "1 2 3 4 5 6 7 8 9".split(" ")).result, "-8");
    assert.match(call("make", ["4"]).result, /x = 4, y = -4/);
    assert.equal(call("add", [], ["r3=4", "$r4=5"]).r3, 9);
    assert.equal(call("main").r3, qemu(program).status);
  });

  for (const seed of seeds(1))
    it(`gives zlib's CRC of random strings (seed ${seed})`, () => {
      const random = seededRandom(seed);
      for (let i = 0; i < 5; i++) {
        const text = (random.word() >>> 0).toString(36);
        const { r3, unsetReads, unsetRegisters, changes } = call("crc", [`"${text}"`]);
        assert.deepEqual([r3, unsetReads, unsetRegisters, changes], [crc32(text), [], [], []]);
      }
    });

  it("names what changed, and leaves out the routine's stack", () => {
    const { changes, unsetReads } = call("bump", ["3"], ["counter=0x100"]);
    assert.deepEqual(changes.map(({ name, before, after }) => [name, before, after]).sort(), [
      ["counter", "00000100", "00000103"],
      ["table+0x4", "001E", "0003"],
    ]);
    assert.deepEqual(unsetReads, []);
    assert.deepEqual(call("factorial", ["10"]).changes, []);
    assert.equal(call("shout", ['"ab"']).changes[0].after, "4142");
  });

  it("refuses a faulty request", () => {
    assert.throws(() => call("add", ["1"]), /takes 2 arguments/);
    assert.throws(() => call("ad"), /no symbol is named ad/);
    assert.throws(() => call("counter"), /not a function/);
    assert.throws(() => call("0x50000000"), /no code at 0x50000000/);
    assert.throws(() => call("add", ["1", "2"], ["r4=1"]), /r4 is set, but it also holds an argument/);
    assert.throws(() => call("main", [], ["counter"]), /set counter: expected NAME=VALUE/);
    assert.throws(() => call("main", [], ["pc=4"]), /the call itself sets pc/);
  });

  it("supplies memory anywhere, and reports exactly the bytes that were never set", async () => {
    const call = await openAssembly("lwz r4, 0(r3); stb r4, 8(r3); lhz r5, 8(r3); mr r3, r4; blr");
    for (const address of [0, 0x3f_9800, 0xfff0_0100, 0xffff_fff0]) {
      const { r3, unsetReads, changes } = call("f", [String(address)], [`*(short *)${address}=0x1234`]);
      assert.equal(r3, 0x1234_0000);
      assert.deepEqual(
        unsetReads.map(({ address, size, pc }) => [address, size, pc]),
        [
          [address + 2, 2, 0x20000],
          [address + 9, 1, 0x20008],
        ],
      );
      assert.deepEqual(places(changes), [[address + 8, 1]]);
    }
    assert.deepEqual(places(call("f", ["0x4000FFFE"]).unsetReads)[0], [0x4000_fffe, 4]);
  });

  it("follows a routine through many blocks of memory, up to a limit", async () => {
    const call = await openAssembly("mtctr r5\nnext: stbux r5, r3, r4; bdnz next; blr");
    for (const stride of ["0x10000", "-0x10000"])
      assert.equal(call("f", ["0x40000000", stride, "9"]).changes.length, 9);
    const { stop, notes } = call("f", ["0x40000000", "0x10000", "99"]);
    assert.equal(stop, "fault");
    assert.match(notes.join(), /no more memory is supplied/);
  });

  it("reports the registers that were used without being set, but not those that were only saved", async () => {
    const call = await openAssembly(`stwu r1, -32(r1); stw r5, 8(r1); stw r6, 12(r1); li r7, 1; add r3, r3, r7
      add r3, r3, r4; lwz r8, 12(r1); lwz r9, 0(r13); fmr f1, f2; addi r1, r1, 32; blr`);
    assert.deepEqual(
      call("f", ["1"]).unsetRegisters.map(({ name }) => name),
      ["r4", "r6", "r13", "f2"],
    );
  });

  it("sets a register whose name the program defines as a constant", async () => {
    const call = await openAssembly(".globl r5; .set r5, 5; mr 3, 5; blr");
    assert.equal(call("f", [], ["r5=42"]).r3, 42);
  });

  it("reads a RAM dump, and takes r13 from its symbol", async () => {
    const images = [{ program: scratchFile("ram.bin", Buffer.from([1, 2, 3, 4])), loadAddress: 0x3f_9800 }];
    const call = await openAssembly(".globl _SDA_BASE_; .set _SDA_BASE_, 0x3F9810; lwz r3, -16(r13); blr", { images });
    const { r3, unsetReads, unsetRegisters } = call("f");
    assert.deepEqual([r3, unsetReads, unsetRegisters], [0x0102_0304, [], []]);
  });

  it("guesses r13 from the code that sets it, and says so", async () => {
    const options = assembly("lis r13, 0x40; addi r13, r13, -0x6000; bl get; b .\nget: lwz r3, 4(r13); blr");
    const { r3, notes } = (await open(options)).call("get", [], ["0x3FA004=77"]);
    assert.equal(r3, 77);
    assert.match(notes[0], /r13 is guessed to be 0x003FA000/);
    const step = { call: { routine: "get", set: { "0x3FA004": 77 } }, returns: 77 };
    const { status, output } = await runScenario(scenarioFile(options.program, [step], { loadAddress: 0x20000 }), {});
    assert.equal(status, "passed");
    assert.match(output, /r13 is guessed/);
  });

  it("takes the same cycles wherever the routine is", async () => {
    const cyclesAt = async (loadAddress) => (await openAssembly("lwz r3, 0(r1); blr", { loadAddress }))("f").cycles;
    assert.equal(await cyclesAt(0xfff0_2000), await cyclesAt(0x4000_0000));
    assert.equal(await cyclesAt(0), await cyclesAt(0x4000_0000));
  });

  it("uses a board or a snapshot, and supplies no memory there", async () => {
    const { outcome, launched } = await open({ program, board: "starter" });
    const { report, target } = outcome("bump", ["3"]);
    assert.equal(report.r3, 10);
    assert.equal(outcome("crc", ["0x50000000"]).report.stop, "fault");
    const path = scratchFile("a.snapshot");
    const snapshot = scratchFile("a.snapshot", serializeSnapshot({ ...launched, machine: target.machine }, path));
    assert.equal((await open({ program: snapshot })).call("bump", ["3"]).r3, 13);
  });

  it("has the command line's JSON and exit codes", () => {
    const { status, stdout } = mpc509(["call", program, "add", "-2", "5", "--json"]);
    assert.deepEqual([status, JSON.parse(stdout).version, JSON.parse(stdout).r3], [0, 1, 3]);
    assert.equal(mpc509(["call", program, "factorial", "99", "--max-cycles", "50"]).status, 124);
    assert.equal(mpc509(["call", scratchFile("f.s", "f: trap\n"), "f"]).status, 125);
  });

  it("is a scenario's step", async () => {
    const run = (...steps) => runScenario(scenarioFile(program, steps), {});
    const bump = { call: { routine: "bump", arguments: [3], set: { cleared: 1 } } };
    const passed = await run({ ...bump, returns: 11, leaves: ["table[2] == 3"], maxCycles: 1000 });
    assert.equal(passed.status, "passed", passed.message);
    assert.match((await run({ ...bump, returns: 5 })).message ?? "", /return 5, but it returned 11/);
    assert.match((await run({ ...bump, leaves: ["counter == 7"] })).message ?? "", /counter is 11/);
    assert.match((await run({ ...bump, maxCycles: 5 })).message ?? "", /at most 5 cycles/);
    const stray = { call: { routine: "crc", arguments: ["0x50000000"] } };
    assert.match((await run(stray)).message ?? "", /never set[^]*0x50000000, 1 byte/);
    assert.equal((await run({ ...stray, allowUnset: true })).status, "passed");
  });

  describe("in the debugger", () => {
    let client;
    withAdapter((started) => (client = started));

    it("stops at the routine, reports at its return, steps back, restarts and ends", async () => {
      let output = "";
      client.on("output", ({ body }) => (output += body.output));
      const evaluate = async (expression) =>
        (await client.request("evaluate", { expression, context: "watch" })).result;
      await client.request("launch", { program, call: { routine: "bump", arguments: [3] } });
      const entry = await client.stopAfter("configurationDone");
      assert.deepEqual([entry.reason, entry.name], ["entry", "bump"]);
      await client.stopAfter("next", { granularity: "instruction" });
      await client.stopAfter("continue");
      assert.match(output, /bump returned 10\n[^]*<counter>, 4 bytes: 00000007 -> 0000000A/);
      assert.equal((await client.stopAfter("stepBack")).name, "bump");
      assert.equal((await client.stopAfter("restart")).name, "bump");
      assert.equal(await evaluate("counter"), "7");
      output = "";
      await client.stopAfter("stepOut");
      assert.match(output, /bump returned 10/);
      const exited = new Promise((resolve) => client.once("exited", resolve));
      await client.request("continue");
      assert.deepEqual((await exited).body, { exitCode: 0 });
    });
  });
});
