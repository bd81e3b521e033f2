import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { launch } from "../../server/launch/launch";
import { serializeSnapshot } from "../../server/launch/snapshot-file";
import { withAdapterProcess } from "../support/client";
import { folderWith } from "../support/folder";
import { CLI } from "../support/tools";

const NVRAM = { name: "nv", type: "ram", address: "0x40000000", size: 4096, persist: "nv.nvm" };
const FLASH = { name: "boot", type: "flash", select: "CSBOOT", size: "64K", persist: "boot.nvm" };

/** Adds one to the first word of the battery-backed RAM, and then runs `ending`. */
const counter = (ending = "b .") => `.globl _start
_start: lis r4, 0x4000; lwz r3, 0(r4); addi r3, r3, 1; stw r3, 0(r4)
counted: ${ending}
`;

function setUp(devices = [FLASH, NVRAM], files = {}) {
  const folder = folderWith({ "b.mpc509.json": { devices }, "p.s": counter(), ...files });
  const options = { program: folder.path("p.s"), loadAddress: 0xfff0_0100, board: folder.path("b.mpc509.json") };
  const warnings = [];
  const observer = { write: () => undefined, read: () => new Uint8Array(), warn: (text) => warnings.push(text) };
  const open = (changes = {}) => launch({ ...options, ...changes }, observer, { persists: true });
  return {
    ...folder,
    options,
    warnings,
    open,
    /** Launches, writes the given bytes by address, runs briefly and saves. */
    async session(pokes = []) {
      const { machine, persistence } = await open();
      for (const [address, byte] of pokes) machine.space.poke(address, Uint8Array.of(byte));
      machine.run(machine.time.cycles + 500);
      persistence.save();
      return { machine, byte: (address) => machine.space.peek(address, 1)[0] };
    },
    savedCount: () => readFileSync(folder.path("nv.nvm")).subarray(-4096).readUInt32BE(0),
  };
}

describe("memory that keeps its contents between runs", () => {
  it("starts each run with what the last one left", async () => {
    const { session, savedCount, warnings } = setUp();
    await session([[0xfff0_8000, 7]]);
    const { byte } = await session();
    assert.deepEqual([savedCount(), byte(0xfff0_8000), warnings], [2, 7, []]);
  });

  for (const [part, lastsWithoutPower] of [
    ["28F008SC", true],
    ["28F800C3B", false],
  ])
    it(`${lastsWithoutPower ? "keeps" : "does not keep"} the locks of a ${part}`, async () => {
      const chips = lastsWithoutPower ? 4 : 2;
      const data = { name: "data", type: "flash", address: "0x50000000", part, chips, persist: "data.nvm" };
      const { open, warnings } = setUp([FLASH, NVRAM, data]);
      const session = async (...codes) => {
        const { machine, persistence } = await open();
        const flash = machine.wired.devices[2];
        const send = (code) => flash.write(0, 4, code * (chips === 4 ? 0x0101_0101 : 0x0001_0001));
        send(0x90);
        // The word at address 2 of a block shows its lock.
        const wasLocked = (flash.read(8, 4) & 1) === 1;
        codes.forEach(send);
        persistence.save();
        return wasLocked;
      };
      // A C3 starts with every block locked. 0x60, 0x01 locks a block, and 0x60, 0xD0 unlocks it.
      const seen = [await session(0x60, 0x01), await session(0x60, 0xd0), await session()];
      assert.deepEqual([seen, warnings], [lastsWithoutPower ? [false, true, false] : [true, true, true], []]);
    });

  it("takes a rebuilt program, and keeps the rest", async () => {
    const { session, path } = setUp();
    await session([[0xfff0_8000, 7]]);
    writeFileSync(path("p.s"), counter("li r9, 55; b ."));
    const { machine, byte } = await session();
    assert.deepEqual([machine.cpu.gpr[9], byte(0xfff0_8000)], [55, 7]);
  });

  it("keeps a change to the same program's bytes, and says so", async () => {
    const { session, warnings } = setUp(undefined, { "p.s": counter("b .; .byte 1") });
    await session([[0xfff0_0114, 2]]);
    assert.equal((await session()).byte(0xfff0_0114), 2);
    assert.match(warnings.join(), /boot.nvm: an earlier run changed .* "boot", first at offset 0x00000114/);
  });

  it("takes its image at first and when that changes, and never writes it", async () => {
    const { session, path, read, warnings } = setUp([{ ...FLASH, image: "i.bin" }, NVRAM], { "i.bin": "\x01\x02" });
    await session([
      [0xfff0_0000, 9],
      [0xfff0_8000, 7],
    ]);
    const second = await session();
    assert.deepEqual([second.byte(0xfff0_0000), second.byte(0xfff0_0001), read("i.bin")], [9, 2, "\x01\x02"]);
    writeFileSync(path("i.bin"), "\x03\x04");
    const third = await session();
    assert.deepEqual([third.byte(0xfff0_0000), third.byte(0xfff0_8000)], [3, 7]);
    assert.match(warnings.join(), /the image of "boot" has changed/);
  });

  it("refuses a file of another kind or size, and leaves it untouched", async () => {
    const { session, open, path } = setUp();
    await session();
    const good = readFileSync(path("nv.nvm"), "latin1");
    for (const [content, message] of [
      ["my notes", /"nv": .*nv.nvm: this is not a file of saved memory contents/],
      ["", /not a file of saved memory contents/],
      [good.slice(0, -1), /it has 4095 of 4096 bytes/],
      [good.replace(" 1\n", " 2\n"), /it has version 2/],
      [good.replace("ram ", "rum "), /its header is damaged/],
      [readFileSync(path("boot.nvm"), "latin1"), /holds 64 KB of flash, but "nv" is 4 KB of ram/],
    ]) {
      writeFileSync(path("nv.nvm"), content, "latin1");
      await assert.rejects(open(), message);
      assert.equal(readFileSync(path("nv.nvm"), "latin1"), content);
    }
  });

  it("refuses a path that it should not write", async () => {
    for (const [device, message] of [
      [{ persist: "notes.txt" }, /ends in .nvm/],
      [{ persist: "../out.nvm" }, /must lie in the board file's folder/],
      [{ persist: "./boot.nvm" }, /"boot" is kept in the same file/],
      [{ persist: "missing/nv.nvm" }, /no such file or folder|must lie in/],
      [{ type: "rom" }, /a ROM never changes/],
    ])
      await assert.rejects(setUp([FLASH, { ...NVRAM, ...device }]).open(), message);
  });

  if (process.platform !== "win32")
    it("refuses a link to another kind of file", async () => {
      const { open, path } = setUp();
      symlinkSync("start-up.sh", path("nv.nvm"));
      await assert.rejects(open(), /whose name does not end in .nvm/);
    });

  it("does not replace a file that has changed during the run", async () => {
    const { open, path, read } = setUp();
    const { persistence } = await open();
    writeFileSync(path("nv.nvm"), "mine");
    assert.throws(() => persistence.save(), /something else has changed or removed it/);
    assert.equal(read("nv.nvm"), "mine");
  });

  it("goes into a snapshot, which uses no file", async () => {
    const { session, open, path } = setUp();
    await session();
    writeFileSync(path("s.snapshot"), serializeSnapshot(await open(), path("s.snapshot")));
    rmSync(path("nv.nvm"));
    const { machine, persistence } = await open({ program: path("s.snapshot"), loadAddress: undefined });
    assert.deepEqual([machine.space.peekWord(0x4000_0000), persistence], [1, undefined]);
  });

  const RUN = "run p.s --load-address 0xFFF00100 --board b.mpc509.json";

  it("is saved at the end of `run`, but not by a scenario, which starts afresh", () => {
    const steps = [{ at: "1ms", expect: "*(int *)0x40000000 == 1" }];
    const scenario = { program: "p.s", loadAddress: "0xFFF00100", board: "b.mpc509.json", steps };
    const { mpc509, savedCount } = setUp(undefined, { "t.mpc509-test.json": scenario });
    assert.equal(mpc509(`${RUN} --max-cycles 2000`).status, 124);
    const { status, stdout, stderr } = mpc509("test t.mpc509-test.json");
    assert.deepEqual([status, savedCount()], [0, 1], stdout + stderr);
  });

  if (process.platform !== "win32")
    it("is saved on Ctrl-C", async () => {
      const uart = { name: "uart", type: "uart16550", address: "0x50000000" };
      const program = counter("lis r5, 0x5000; stb r3, 0(r5); b .");
      const { cwd, savedCount } = setUp([FLASH, NVRAM, uart], { "p.s": program });
      const child = spawn(process.execPath, [CLI, ...RUN.split(" ")], { cwd, stdio: ["ignore", "pipe", "inherit"] });
      await once(child.stdout, "data");
      child.kill("SIGINT");
      assert.deepEqual([(await once(child, "exit"))[0], savedCount()], [130, 1]);
    });

  describe("in the debugger", () => {
    let client;
    withAdapterProcess((each) => (client = each));

    it("is saved at Restart, as it is at the moment that the chip has been stepped back to", async () => {
      const { options, savedCount } = setUp();
      await client.launchStopped(options);
      await client.runTo("counted");
      await client.stopAfter("restart");
      assert.equal(savedCount(), 1);
      await client.runTo("counted");
      assert.equal(await client.evaluate("*(int *)0x40000000"), "2");
      await client.stopAfter("stepBack", { granularity: "instruction" });
      await client.stopAfter("restart");
      assert.equal(savedCount(), 1);
    });

    it("stops at a watchpoint in it, and is saved at Stop", async () => {
      const { options, savedCount } = setUp();
      await client.launchStopped(options);
      await client.breakOnAccess({ name: "*(int *)0x40000000" }, { accessType: "write" });
      await client.stopAfter("continue");
      assert.equal(await client.evaluate("*(int *)0x40000000"), "1");
      await client.stop();
      // The suite stops an adapter after each test, so it needs a new one.
      await client.start();
      assert.equal(savedCount(), 1);
    });
  });
});
