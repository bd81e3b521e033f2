import assert from "node:assert/strict";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { STARTER } from "../../emulator/board/built-in";
import { Machine } from "../../emulator/machine";
import { start } from "../../emulator/start";
import { ROOT } from "../../scripts/paths";
import { readBoardFile } from "../../server/board/board-file";
import { scriptsBeside } from "../../server/board/board-scripts";
import { InputError } from "../../server/common/errors";
import { recordedInputs } from "../../server/common/input-record";
import { parseSnapshot, serializeSnapshot } from "../../server/launch/snapshot-file";
import { folderWith } from "../support/folder";

const BASE = 0x4000_0000;
/** lis r3, 0x4000; loop: lwz r4, 0(r3); stw r4, 0(r3); addi r5, r5, 1; b loop */
const CODE = Buffer.from("3c604000" + "80830000" + "90830000" + "38a50001" + "4bfffff4", "hex");
const WIRING = { name: "dev", select: "CS1", size: 256 };

function boardFolder(script, keys: object = WIRING) {
  return folderWith({ "dev.js": script, "b.json": { devices: [{ type: "script", file: "dev.js", ...keys }] } });
}

function bootWith(device) {
  const [logged, warnings] = [[], []];
  const init = [...STARTER.init, { register: "CSBAR1", value: BASE }, { register: "CSOR1", value: 0x1005_4000 }];
  const machine = new Machine(
    { ...STARTER, devices: [...STARTER.devices, device], init },
    { host: { log: (_name, text) => logged.push(text) }, onWarning: ({ message }) => warnings.push(message) },
  );
  start(machine, { segments: [{ address: 0x2000, bytes: CODE }], entry: 0x2000 });
  return { machine, logged, warnings, run: (cycles = 100) => machine.run(machine.time.cycles + cycles) };
}

const boot = (script, keys?) => bootWith(readBoardFile(boardFolder(script, keys).path("b.json")).devices[0]);

/** A device with `setup` on line 2, the start of `read` on line 4, and its body on line 5. */
const device = (setup, read = "", peek = "return 0;") => `export default function create(socket, options) {
  ${setup}
  return {
    read(offset, size) {
      ${read}
      return 0;
    },
    write() {},
    peek(offset) {
      ${peek}
    },
  };
}`;

const FULL_DEVICE = `export default function create(socket, { gain = 1 } = {}) {
  const state = socket.words({ reads: 0, edges: 1, last: 2 });
  const time = socket.doubles(1, "time");
  const irq = socket.output("IRQ2");
  const volts = socket.namedInput("volts", { min: 0, max: 5, initial: 2 }, (value) => (state[2] = value));
  const show = socket.namedOutput("sum");
  const timer = socket.timer(() => { time[0] = socket.seconds; irq(1); });
  socket.watch("IRQ2", () => state[1]++);
  socket.register("READS", { offset: 0, fields: { LOW: { bits: [24, 31] } } });
  const table = new Map([[0, [1, 2, 3]]]);
  class Sum { of(list) { return list.reduce((a, b) => a + b); } }
  return {
    read: () => gain * ++state[0] + volts() + state[1] + new Sum().of(table.get(0)),
    write(offset, size, value) {
      show(Math.hypot(value, time[0]) | 0);
      const cycle = { text: \`\${value}\`.replace(/1/g, "2") };
      cycle.self = () => cycle;
      if (!timer.pending) { irq(0); timer.after(5e-6); }
    },
    peek: (offset) => state[offset >> 2] >> (24 - 8 * (offset & 3)),
    reset: () => state.fill(0),
  };
}`;

describe("a scripted device", () => {
  it("runs in the very build of QuickJS that server/script/ was written for", () => {
    const name = "@jitl/quickjs-wasmfile-release-sync";
    const read = (...path) => JSON.parse(readFileSync(join(ROOT, ...path, "package.json"), "utf8"));
    const { dependencies, devDependencies } = read();
    assert.deepEqual(
      [{ ...dependencies, ...devDependencies }[name], read("node_modules", name).version],
      ["0.31.0", "0.31.0"],
      `${name} has changed, and the sandbox depends on its insides: see "Upgrading QuickJS" in docs/architecture.md`,
    );
  });

  it("answers at an address, within its default size", () => {
    const { machine, run } = boot(device("", "return 77 + offset;", "return 1;"), { name: "dev", address: BASE });
    run();
    assert.equal(machine.cpu.gpr[4], 77);
    assert.deepEqual(
      [machine.space.peekWord(BASE + 4092), machine.space.unreadableLength(BASE + 4096, 4)],
      [0x0101_0101, 4],
    );
  });

  it("leaves the machine in the same state as the same module does as a library device", () => {
    const create = new Function(FULL_DEVICE.replace("export default", "return"))();
    const scripted = boot(FULL_DEVICE, { ...WIRING, options: { gain: 3 } });
    const native = bootWith({ ...WIRING, type: "custom", create: (socket) => create(socket, { gain: 3 }) });
    for (const { machine, run } of [scripted, native]) {
      assert.deepEqual(run(1000), { kind: "limit" });
      machine.deviceValues.set("dev.volts", 4);
      run(1000);
    }
    assert.ok(scripted.machine.space.peekWord(BASE + 4) > 10);
    assert.ok(Buffer.from(scripted.machine.state.bytes).equals(native.machine.state.bytes));
  });

  it("replays alike from any moment, on a second machine", () => {
    const { machine, run } = boot(FULL_DEVICE);
    const second = new Machine(machine.board);
    const property = fc.property(fc.integer({ min: 1, max: 200 }), (cycles) => {
      second.restore(machine.snapshot());
      run(cycles);
      second.run(machine.time.cycles);
      return Buffer.from(second.state.bytes).equals(machine.state.bytes);
    });
    fc.assert(property, { seed: 19, numRuns: 10 });
  });

  it("goes into a snapshot file with its text", () => {
    const folder = boardFolder(FULL_DEVICE);
    const { machine, run } = bootWith(readBoardFile(folder.path("b.json")).devices[0]);
    run();
    const path = folder.path("saved");
    const bytes = serializeSnapshot({ machine, originalOptions: { program: "p" }, images: [] }, path);
    rmSync(folder.path("dev.js"));
    const snapshot = parseSnapshot(path, bytes);
    const second = new Machine(snapshot.board);
    snapshot.restore(second, assert.fail);
    run();
    second.run(machine.time.cycles);
    assert.deepEqual(second.cpu.gpr, machine.cpu.gpr);
  });

  it("works off the bus, and logs", () => {
    const script = `export default (socket) => {
      socket.timer(() => console.log("at", socket.seconds > 0, { a: 1 }, new Map([[1, NaN]]), "\\x1b[2J")).after(1e-6);
    };`;
    const { logged, run } = boot(script, { name: "dev" });
    run(10_000);
    assert.deepEqual(logged, ['at true {"a":1} [[1,"NaN"]] \ufffd[2J']);
  });

  it("reaches nothing of the host", () => {
    const names = "process require fetch std os Buffer WebAssembly performance crypto host print WeakRef Intl";
    const read = `for (const name of "${names}".split(" "))
      socket.log(socket.timer.constructor("return typeof " + name)());`;
    const { logged, run } = boot(device("", read));
    run();
    assert.deepEqual([...new Set(logged)], ["undefined"]);
  });

  it("changes nothing in peek, even if it tries", () => {
    const setup = `const n = socket.words(1), irq = socket.output("IRQ2"), t = socket.timer(() => {}); let k = 0;`;
    const { machine, logged } = boot(device(setup, "", `irq(1); t.after(1); socket.log("x"); return ++n[0] + ++k;`));
    const before = Buffer.from(machine.snapshot().bytes);
    assert.equal(machine.space.peekWord(BASE), 0x0202_0202);
    assert.ok(before.equals(machine.state.bytes));
    assert.deepEqual(logged, []);
  });

  it("can be peeked at in the middle of a callback", () => {
    const setup = `const n = socket.words(1), irq = socket.output("IRQ2");`;
    const { machine, run } = boot(device(setup, "n[0] = 7; irq(0); irq(1); irq(0); return n[0];", "return n[0]++;"));
    const seen = new Set();
    machine.pins.watch("IRQ2", () => seen.add(machine.space.peek(BASE, 1)[0]));
    run();
    assert.deepEqual([[...seen], machine.cpu.gpr[4]], [[7], 7]);
  });

  it("warns once of a peek that fails, and runs on", () => {
    const { machine, warnings, run } = boot(device("", "", "for (;;) Math.abs(1);"));
    assert.equal(machine.space.peek(BASE, 256).length, 256);
    assert.match(warnings.join("\n"), /^"dev": peek has failed.*dev\.js:10: it runs too long.*$/);
    assert.equal(run().kind, "limit");
  });

  const assertHalts = (script, line, message) => {
    const { report } = boot(script).run();
    assert.equal(report?.kind, "device");
    assert.match(report.message, new RegExp(`dev\\.js:${line}: error: the device "dev": .*${message}`));
  };

  for (const [read, line, message, setup = ""] of [
    ["while (true) {}", 5, "endless loop"],
    ["let s = 'a'; for (;;) s += s;", 5, "10 MB"],
    ["null.x;", 5, "TypeError"],
    ["throw 'text';", 4, "text"],
    ["socket.fail('no such mode');", 5, "no such mode"],
    ["try { for (;;) Math.abs(1); } catch {}", 5, "endless loop"],
    ["/(a+)+$/.test('a'.repeat(60) + '!');", 5, "endless loop"],
    ["[].includes.call({ length: 2 ** 50 }, 1);", 5, "endless loop"],
    ["const a = []; for (;;) a.push({ a });", 5, "10 MB"],
    ["try { new ArrayBuffer(1e8); } catch {}", 4, "10 MB"],
    ["const f = () => f() + 1; f();", 5, "stack overflow"],
    ["JSON.parse('['.repeat(1e5));", 5, "stack overflow"],
    ["for (;;) console.log(1);", 5, "more than 1000 lines"],
    ["Date.now();", 5, "socket.seconds"],
    ["try { new Date(); } catch {}", 5, "socket.seconds"],
    ["Math.random();", 5, "Math.random"],
    ["Promise.resolve().then(() => {});", 4, "promises"],
    ["return (async () => 1)();", 4, "async"],
    ["import('node:fs');", 4, "import"],
    ["return;", 4, "read must return an integer.*undefined"],
    ["socket.words(1);", 5, "declared in create"],
    ["irq(true);", 5, "0, 1 or undefined", "const irq = socket.output('IRQ2');"],
    ["t.after(NaN);", 5, "not NaN", "const t = socket.timer(() => {});"],
    [
      "o(0); o(1);",
      2,
      "stack overflow",
      "const o = socket.output('IRQ2'); socket.watch('IRQ2', (v) => armed[0] && o(1 - v)); const armed = socket.words(1); socket.timer(() => { armed[0] = 1; o(0); o(1); }).after(0);",
    ],
  ])
    it(`halts the machine at ${read}`, () => assertHalts(device(setup, read), line, message));

  for (const [setup, read] of [
    ["let n = 0;", "n++;"],
    ["let s = 'a' + socket.seconds;", "s += 'b';"],
    ["const o = { a: { n: 0.5 } };", "o.a.n *= 3;"],
    ["const o = { a: 1 };", "delete o.a;"],
    ["const queue = [];", "queue.push(1);"],
    ["const list = [1, 2];", "list[1] = 3;"],
    ["const bytes = new Uint8Array(5);", "bytes[4] = 1;"],
    ["const map = new Map([[1, 2]]);", "map.set(1, 3);"],
    ["const set = new Set();", "set.add(1);"],
    ["const iterator = [1, 2].values();", "iterator.next();"],
    ["const o = new (class { #n = 0; up() { this.#n++; } })();", "o.up();"],
    ["const view = new DataView(new ArrayBuffer(8));", "view.setUint16(2, 1);"],
    ["const re = /a/g;", "re.test('aa');"],
    ["const re = /a/;", "re.compile('b');"],
    ["let big = 2n ** 80n;", "big *= 3n;"],
    ["const key = {}, weak = new WeakMap([[key, 0]]);", "weak.set(key, 1);"],
    ["const o = { a: 1 };", "Object.freeze(o);"],
    ["const { proxy, revoke } = Proxy.revocable({}, {}); socket.kept = proxy;", "revoke();"],
    ["function F() {}", "F.prototype.n = 1;"],
    ["", "globalThis.escape = 1;"],
    ["", "options.n = 1;"],
    ["", "this.n = 1;"],
    ["", "globalThis.n = 1;"],
    ["", "Math.n = 1;"],
  ])
    it(`notices the state in ${read}`, () => assertHalts(device(setup, read), 4, "read changed.*socket\\.words"));

  it("takes neither the engine's own bookkeeping nor garbage collection for state", () => {
    const setup = "function F() {} const o = { a: 1 }, re = /a(b)/, tag = (s) => s[0], list = [2, 1], key = 'k' + 1;";
    const read = `new F(); re.exec("ab"); tag\`x\`; for (const k in o) ({ ...o, [key]: k }); [...list].sort();
      new WeakMap([[o, 1]]); try { null.x; } catch {} JSON.stringify(o); 2n ** 70n; [...(function* () {})()];
      for (let i = 0; i < 5000; i++) { const cycle = { o }; cycle.self = cycle; }`;
    const { machine, run } = boot(device(setup, read));
    assert.deepEqual(run(40), { kind: "limit" });
    assert.ok(machine.cpu.gpr[5] > 0);
  });

  it("takes for state neither a view of its words, nor a change that it undoes", () => {
    const setup = `const words = socket.words(2), view = new DataView(words.buffer, words.byteOffset, 8);
      const map = new Map([[1, 2]]), all = /a/g, stack = []; let busy = false;`;
    const read = `busy = true; stack.push(1); stack.pop(); for (const each of map) "aa".replace(all, each); busy = false;
      view.setInt32(4, view.getInt32(4) + 1); return view.getInt32(4);`;
    const { machine, run } = boot(device(setup, read));
    assert.deepEqual(run(), { kind: "limit" });
    assert.ok(machine.cpu.gpr[4] > 1);
  });

  it("runs the example in docs/devices.md", () => {
    const [, script] = /```js\n(.*?)```/s.exec(readFileSync(join(ROOT, "docs", "devices.md"), "utf8"));
    const { machine, run } = boot(script);
    machine.deviceValues.set("dev.volts", 1);
    run();
    // Every write starts the conversion again, so the firmware is parked in a loop: b .
    machine.space.poke(machine.cpu.pc, Buffer.from("48000000", "hex"));
    run(10_000);
    assert.deepEqual([machine.space.peekWord(BASE), machine.pins.level("IRQ2")], [Math.round(1023 / 5), 0]);
  });

  it("notices a variable of the module", () => assertHalts(`let n = 0; ${device("", "n++;")}`, 4, "socket\\.words"));

  it("is usable again after going back to before a failure", () => {
    const { machine, run } = boot(device("const n = socket.words(1);", "if (++n[0] === 3) Date.now();"));
    const before = machine.snapshot();
    const stop = run();
    assert.equal(stop.report.pc, 0x2004);
    machine.restore(before);
    assert.equal(machine.halted, undefined);
    assert.deepEqual(run(), stop);
  });

  for (const [script, message] of [
    ["\nlet = = 1;", /:2: .*SyntaxError/],
    ["\nimport fs from 'node:fs';", /:2: .*cannot import/],
    ["export const a = 1;", /:1: .*default export/],
    ["await 1; export default () => {};", /:1: .*await/],
    ["export default () => ({ read() {} });", /:1: .*with write, peek/],
    [device("socket.output('IRQ9');"), /:2: .*socket.output: the chip has no pin named IRQ9/],
    [device("socket.words(-1);"), /:2: .*socket.words: /],
    [device("socket.words(1e6);"), /:2: .*8192 words/],
    [device("socket.words(1, 'a'); socket.doubles(1, 'a');"), /:2: .*a is taken/],
    [device("for (;;) socket.timer(() => {});"), /:2: .*16 times/],
    [device("socket.namedInput('v', { min: 0 });"), /:2: .*socket.namedInput: max/],
    [device("socket.register('R', { offset: 0, size: 3 });"), /:2: .*socket.register: size/],
    [
      device("socket.register('R', { offset: 256 });"),
      /:2: error: the device "dev": socket.register: the register "R" at offset 256 is beyond/,
    ],
    [device("const g = (function* () {})();", "g.next();"), /generator/],
  ])
    it(`is refused with ${message.source}`, () =>
      assert.throws(
        () => boot(script),
        (error) => (assert.match(error.message, message), error instanceof InputError),
      ));

  it("is an input, and is read only where that is allowed", () => {
    const folder = boardFolder(device(""));
    const read = scriptsBeside(folder.path("b.json"), () => false);
    assert.throws(() => read({ name: "dev", file: "dev.js" }), /dev\.js: no such file in the workspace/);
    readBoardFile(folder.path("b.json"));
    assert.ok(recordedInputs().includes(folder.path("dev.js")));
    writeFileSync(folder.path("b.json"), '{ "devices": [{ "type": "script", "name": "a", "file": "a", "size": 4 }] }');
    assert.throws(() => readBoardFile(folder.path("b.json")), /needs a "select" or an "address"/);
  });
});
