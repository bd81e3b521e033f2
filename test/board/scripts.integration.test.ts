import assert from "node:assert/strict";
import { Debugger } from "../../server/debugger/debugger";
import { GdbStub } from "../../server/gdb/stub";
import { withAdapter } from "../support/client";
import { folderWith } from "../support/folder";
import { waitUntil } from "../support/tools";

const FILES = {
  "dev.js": `export default function create(socket) {
  const count = socket.words(1);
  declare(socket);
  return {
    read() {
      console.log("read", ++count[0]);
      if (count[0] === 3) throw new Error("worn out");
      return count[0];
    },
    write(offset, size, value) {
      console.log("wrote", value);
      if (value === 13) socket.fail("unlucky");
    },
    peek: (offset) => (offset === 3 ? count[0] : 0),
  };
}
function declare(socket) {
  socket.register("R", { offset: 4 });
  socket.namedInput("v", { min: 0, max: 20 }, (value) => (value === 13 ? socket.fail("unlucky") : socket.log(value)));
}`,
  "b.json": {
    devices: [
      { type: "ram", name: "ram", select: "CS2", size: "64K" },
      { type: "script", name: "dev", file: "dev.js", select: "CS1" },
    ],
    init: [
      { register: "CSBAR1", value: 0x4000_0000 },
      { register: "CSOR1", value: 0x1005_4000 },
      { register: "CSBAR2", value: 0x2000_0000 },
      { register: "CSOR2", value: 0x5005_4000 },
    ],
  },
  "p.s": ".globl _start\n_start: lis r3, 0x4000\nloop: lwz r4, 0(r3)\nb loop\n",
  "a.mpc509-test.json": {
    program: "p.s",
    board: "b.json",
    loadAddress: 0x2000_2000,
    steps: [{ at: "1ms", expect: "1" }],
  },
};
const RUN = "run p.s --board b.json --load-address 0x20002000";
const FAILURE = /dev\.js:7: error: the device "dev": Error: worn out/;

describe("a script that logs and then fails", () => {
  let folder, client;
  before(() => (folder = folderWith(FILES)));
  withAdapter((each) => (client = each));

  it("ends `run`, and fails a scenario", () => {
    const { status, stderr } = folder.mpc509(RUN);
    assert.match(stderr, /^dev: read 1\ndev: read 2\ndev: read 3\n/);
    assert.match(stderr, FAILURE);
    assert.notEqual(status, 0);
    const test = folder.mpc509("test a.mpc509-test.json");
    assert.match(test.stdout, FAILURE);
    assert.equal(test.status, 1);
  });

  const options = () => ({ program: folder.path("p.s"), board: folder.path("b.json"), loadAddress: 0x2000_2000 });
  const launch = () => client.launchStopped(options());
  const step = (command) => client.stopAfter(command, { granularity: "instruction" });

  for (const [change, logged] of [
    ["$dev.R =", "dev: wrote 7"],
    [".input dev.v", "dev: 7"],
  ])
    it(`logs once and fails at once in "${change}", and fails again in a replay`, async () => {
      await launch();
      await client.repl(`${change} 7`);
      await step("stepIn");
      await client.repl(`${change} 13`);
      await waitUntil(() => /dev\.js:\d+: error: the device "dev": unlucky/.test(client.output));
      await step("stepBack");
      assert.match((await client.stopAfter("continue")).text, /unlucky/);
      assert.equal(client.output.split(logged).length, 2);
      assert.doesNotMatch(client.output, /dev: read/);
    });

  it("stops GDB with a signal, and tells it why", async () => {
    let replies = "";
    const backend = new Debugger({ stopped: (stop) => stub.stopped(stop), output: () => undefined }, assert.fail);
    await backend.load(options());
    const stub = new GdbStub(backend, (bytes) => (replies += Buffer.from(bytes).toString()), assert.fail);
    stub.packets.receive(Buffer.from("$c#63"));
    await waitUntil(() => /\$[TSWX]\w\w/.test(replies));
    backend.close();
    assert.match(replies, /\$T/);
    const printed = [...replies.matchAll(/\$O(\w+)#/g)].map(([, text]) => Buffer.from(text, "hex"));
    assert.match(printed.join(""), FAILURE);
  });

  it("stops the debugger, which can step back, and logs nothing twice", async () => {
    await launch();
    assert.match((await client.stopAfter("continue")).text, FAILURE);
    assert.equal(await client.evaluate("*(int *)0x40000000"), "2");
    for (let i = 0; i < 3; i++) await step("stepBack");
    assert.equal(await client.evaluate("*(int *)0x40000000"), "1");
    assert.match((await client.stopAfter("continue")).text, FAILURE);
    assert.deepEqual(client.output.match(/dev: read \d/g), ["dev: read 1", "dev: read 2", "dev: read 3"]);
  });
});
