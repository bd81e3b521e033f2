import assert from "node:assert/strict";
import { bench, K } from "./flash-bench";

describe("AMD's flash commands", () => {
  it("resume an erase where it was suspended, also after programming, and failing to, in between", () => {
    const flash = bench({ size: "1M", width: 16 }, { fill: 0x0f });
    flash.amd.erase(64 * K);
    let suspensions = 0;
    for (flash.wait(2100); flash.device.peek(64 * K) !== 0xff && suspensions < 9; flash.wait(2100)) {
      flash.send(0, 0xb0);
      flash.amd.program(2 * suspensions, suspensions++ % 2 ? 0xffff : 0);
      flash.wait(5000);
      flash.amd.readArray();
      flash.amd.resume();
    }
    assert.equal(suspensions, 4);
  });

  it("do not program a sector whose erase is suspended, nor suspend a chip erase", () => {
    const flash = bench({ part: "Am29F200BB" });
    flash.amd.erase(0);
    flash.send(0, 0xb0);
    flash.amd.program(0, 0);
    assert.equal(flash.device.peek(0), 0xff);
    flash.amd.resume();
    flash.wait(10_100);
    flash.command(0x80);
    flash.command(0x10);
    flash.send(0, 0xb0);
    assert.equal((flash.read(0) ^ flash.read(0)) & 0x40, 0x40);
    assert.match(flash.messages().join(), /its sector is being erased.*a chip erase cannot be suspended/);
  });

  it("have unlock bypass only on the parts that do, and take nothing else in that mode", () => {
    const [without, withBypass] = ["Am29F400BB", "Am29LV400BB"].map((part) => {
      const flash = bench({ part });
      flash.command(0x20);
      flash.send(0, 0xa0, 0x12);
      flash.wait(11);
      return flash;
    });
    withBypass.amd.erase(0);
    assert.deepEqual([without.read(0), withBypass.read(0)], [0xffff, 0x12]);
  });

  it("are not taken at word-mode addresses in byte mode", () => {
    const flash = bench({ part: "Am29F400BB", chips: 2, width: 16 }, { byteMode: false });
    flash.amd.identify();
    assert.equal(flash.read(0), 0xffff);
  });
});

describe("Intel's flash commands", () => {
  const lockStatus = (flash, ...blocks) => (flash.intel.identify(), blocks.map((base) => flash.entry(2, base)));
  const statusAfter = (flash, microseconds) => (flash.wait(microseconds), flash.read(0));

  it("show the status register, on each chip, until read array is given to a ready chip", () => {
    const flash = bench({ part: "28F008SA", chips: 4 });
    flash.intel.program(8, 0x12345678);
    flash.intel.readArray();
    assert.deepEqual([flash.read(8), statusAfter(flash, 11)], [0, 0x80808080]);
    flash.intel.readArray();
    assert.equal(flash.read(8), 0x12345678);
  });

  it("leave a zero as it is, with a warning but no error", () => {
    const flash = bench({ part: "28F800B3B" }, { fill: 0x0f });
    flash.intel.program(0, 0xff33);
    assert.deepEqual([statusAfter(flash, 11), flash.device.peek(0), flash.device.peek(1)], [0x80, 0x0f, 0x03]);
    assert.match(flash.messages()[0], /only an erase turns a 0 into a 1/);
  });

  it("report a wrong confirm command until the status is cleared", () => {
    const flash = bench({ part: "28F800B3B" });
    flash.send(0, 0x20, 0xff, 0xff, 0x70);
    assert.equal(flash.read(0), 0xb0);
    flash.send(0, 0x50, 0x70);
    assert.equal(flash.read(0), 0x80);
  });

  it("suspend programming within a suspended erase, and resume them in turn", () => {
    const flash = bench({ part: "28F800B3B", programMicroseconds: 1000 }, { fill: 1 });
    const seen = [];
    flash.intel.erase(0);
    flash.wait(6000);
    flash.send(0, 0xb0);
    seen.push(statusAfter(flash, 20_000));
    flash.intel.program(64 * K, 0);
    seen.push(flash.read(0));
    flash.send(0, 0xb0);
    seen.push(statusAfter(flash, 2000));
    flash.intel.resume();
    seen.push(statusAfter(flash, 1001));
    flash.intel.resume();
    seen.push(statusAfter(flash, 3500), statusAfter(flash, 600));
    assert.deepEqual(seen, [0xc0, 0x40, 0xc4, 0xc0, 0x00, 0x80]);
  });

  it("cannot program a 28F008SA while an erase is suspended", () => {
    const flash = bench({ part: "28F008SA", chips: 2 });
    flash.send(0, 0x20, 0xd0, 0xb0);
    flash.intel.program(512 * K, 0);
    assert.deepEqual(
      [flash.device.peek(512 * K), flash.messages()[0]],
      [0xff, 'write to "f" ignored: an erase is suspended'],
    );
  });

  it("lock all of a C3's blocks at reset, unlock them singly, and hold a lock-down until reset", () => {
    const flash = bench({ part: "28F800C3B" });
    flash.intel.program(0, 0);
    assert.deepEqual([flash.read(0), flash.device.peek(0)], [0x92, 0xff]);
    flash.send(0, 0x50, 0x20, 0xd0);
    assert.equal(flash.read(0), 0xa2);
    flash.send(0, 0x60, 0xd0);
    flash.send(8 * K, 0x60, 0x2f, 0x60, 0xd0);
    assert.deepEqual(lockStatus(flash, 0, 8 * K, 16 * K), [0, 3, 1]);
    flash.device.reset();
    assert.deepEqual(lockStatus(flash, 0, 8 * K), [1, 1]);
  });

  it("keep an S5's lock bits through a reset and a chip erase, and clear them all together", () => {
    const flash = bench({ part: "28F160S5", eraseMicroseconds: 10 }, { fill: 0 });
    for (const block of [0, 128 * K]) {
      flash.send(block, 0x60, 0x01);
      flash.wait(11);
    }
    flash.device.reset();
    flash.send(0, 0x30, 0xd0);
    flash.wait(330);
    assert.deepEqual(
      [0, 64 * K, 128 * K].map((at) => flash.device.peek(at)),
      [0, 0xff, 0],
    );
    assert.deepEqual(lockStatus(flash, 0, 64 * K, 128 * K), [1, 0, 1]);
    flash.send(64 * K, 0x60, 0xd0);
    flash.wait(11);
    assert.deepEqual(lockStatus(flash, 0, 128 * K), [0, 0]);
  });

  it("write a buffer only once it is confirmed, and grant none while busy", () => {
    const flash = bench({ part: "28F160S3", width: 32 });
    const words = Array.from({ length: 16 }, (_, i) => 0x1020_3040 + i);
    flash.send(64, 0xe8);
    assert.equal(flash.read(64), 0x0080_0080);
    flash.send(64, 15);
    words.forEach((word, i) => flash.write(64 + 4 * i, word));
    assert.equal(flash.device.peek(64), 0xff);
    flash.send(64, 0xd0, 0xe8);
    assert.equal(statusAfter(flash, 11), 0);
    flash.intel.readArray();
    assert.deepEqual(
      [...words, 0].map((_, i) => flash.read(64 + 4 * i)),
      [...words, 0xffff_ffff],
    );
  });

  for (const [fault, count, offsets] of [
    ["is too long", 17, []],
    ["crosses a block", 2, [64 * K - 2]],
    ["strays from its start", 2, [0, 4]],
    ["is not confirmed", 1, [0, 0]],
  ])
    it(`abort a buffer write that ${fault}`, () => {
      const flash = bench({ part: "28F160S3" });
      flash.send(0, 0xe8, count - 1);
      for (const offset of offsets) flash.write(offset, 0);
      assert.deepEqual([flash.read(0), flash.device.peek(offsets[0] ?? 0)], [0xb0, 0xff]);
    });
});
