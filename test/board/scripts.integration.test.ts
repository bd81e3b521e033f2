import assert from "node:assert/strict";
import { withAdapter } from "../support/client";
import { folderWith } from "../support/folder";

const FILES = {
  "dev.js": `export default function create(socket) {
  const count = socket.words(1);
  return {
    read() {
      console.log("read", ++count[0]);
      if (count[0] === 3) throw new Error("worn out");
      return count[0];
    },
    write() {},
    peek: (offset) => (offset === 3 ? count[0] : 0),
  };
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
const FAILURE = /dev\.js:6: error: the device "dev": Error: worn out/;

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

  it("stops the debugger, which can step back, and logs nothing twice", async () => {
    await client.launchStopped({ program: folder.path("p.s"), board: folder.path("b.json"), loadAddress: 0x2000_2000 });
    assert.match((await client.stopAfter("continue")).text, FAILURE);
    assert.equal(await client.evaluate("*(int *)0x40000000"), "2");
    for (let i = 0; i < 3; i++) await client.stopAfter("stepBack", { granularity: "instruction" });
    assert.equal(await client.evaluate("*(int *)0x40000000"), "1");
    assert.match((await client.stopAfter("continue")).text, FAILURE);
    assert.deepEqual(client.output.match(/dev: read \d/g), ["dev: read 1", "dev: read 2", "dev: read 3"]);
  });
});
