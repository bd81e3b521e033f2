import assert from "node:assert/strict";
import { BUILT_IN_BOARDS } from "../../emulator/board/built-in";
import { bankOf } from "../../emulator/board/flash-geometry";
import { FLASH_PARTS } from "../../emulator/board/flash-parts";
import { parseSnapshot, serializeSnapshot } from "../../server/launch/snapshot-file";
import { withSavedSectors } from "../../server/launch/snapshot-flash";
import { openSnapshot } from "../history/snapshot-fixtures";
import { seededRandom, seeds } from "../support/tools";
import { attach, bench, flashSpec, K } from "./flash-bench";

/** Sector sizes in bytes, from a data sheet's notation in KB: "16 2x8" is one of 16 KB and two of 8 KB. */
const map = (text) =>
  text.split(" ").flatMap((run) => {
    const [size, count = 1] = run.split("x").map(Number).reverse();
    return Array(count).fill(size * K);
  });

/** A board file's keys, the two identifiers, and the sector map across the port. */
const BANKS = [
  [{ size: "1M", width: 16 }, 0x01, 0x225b, "16 2x8 32 15x64"],
  [{ size: "2M", width: 32 }, 0x01, 0x225b, "32 2x16 64 15x128"],
  [{ size: "512K", deviceId: 0x2223 }, 0x01, 0x2223, "7x64 32 2x8 16"],
  [{ size: "1M", width: 16, sectors: ["256K"] }, 0x01, 0x225b, "4x256"],
  [{ part: "Am29F010B", chips: 4 }, 0x01, 0x20, "8x64"],
  [{ part: "Am29F040B", chips: 2 }, 0x01, 0xa4, "8x128"],
  [{ part: "Am29F200BT" }, 0x01, 0x2251, "3x64 32 2x8 16"],
  [{ part: "Am29F400BB", chips: 2, width: 16 }, 0x01, 0xab, "32 2x16 64 7x128", "byte mode"],
  [{ part: "Am29LV160DT", width: 32 }, 0x01, 0x22c4, "31x128 64 2x16 32"],
  [{ part: "Am29LV320DB" }, 0x01, 0x22f9, "8x8 63x64"],
  [{ part: "28F008SA", chips: 2 }, 0x89, 0xa2, "16x128"],
  [{ part: "28F800B3T", width: 32 }, 0x89, 0x8892, "15x128 8x16"],
  [{ part: "28F800B5B" }, 0x89, 0x889d, "16 2x8 96 7x128"],
  [{ part: "28F160S5", chips: 2, width: 16 }, 0xb0, 0xd0, "32x128", "byte mode"],
  [{ part: "28F320J3" }, 0x89, 0x16, "32x128"],
];

describe("flash parts", () => {
  for (const [keys, manufacturer, device, sectors, byteMode] of BANKS)
    it(`${JSON.stringify(keys)} has its identity, and programs and erases as a plain array of sectors would`, () => {
      const flash = bench({ ...keys, eraseMicroseconds: 100 }, { byteMode: !!byteMode, fill: 0 });
      const driver = manufacturer === 0x01 ? flash.amd : flash.intel;
      driver.identify();
      assert.deepEqual([flash.entry(0), flash.entry(1)], [manufacturer, device].map(flash.each));
      driver.readArray();

      const sizes = map(sectors);
      const starts = sizes.map((_size, n) => sizes.slice(0, n).reduce((sum, size) => sum + size, 0));
      const model = Buffer.alloc(starts.at(-1) + sizes.at(-1));
      const { bytes } = flash;
      const { below } = seededRandom(seeds(19)[0]);
      const anywhereIn = (n) => starts[n] + bytes * below(sizes[n] / bytes);
      // Every other sector first, so that each boundary lies between an erased sector and a full one.
      for (const parity of [0, 1]) {
        for (let n = parity; n < sizes.length; n += 2) {
          driver.erase(anywhereIn(n));
          if (below(2)) {
            flash.wait(below(60));
            flash.send(0, 0xb0);
            flash.wait(below(200));
            driver.resume();
          }
          flash.wait(160);
          model.fill(0xff, starts[n], starts[n] + sizes[n]);
          const [at, value] = [anywhereIn(n), below(256 ** bytes)];
          driver.program(at, value);
          flash.wait(11);
          driver.readArray();
          model.writeUIntBE(value, at, bytes);
          assert.equal(flash.read(at), value);
        }
        const { offset, size } = flash.device;
        assert.ok(model.equals(flash.machine.state.bytes.subarray(offset, offset + size)));
      }
      assert.deepEqual(flash.messages(), []);
    });

  it("have sectors that add up to the megabits in their names", () => {
    for (const { name, sectors } of FLASH_PARTS) {
      const digits = Number(/[FV](\d{3})/.exec(name)[1]);
      // A name drops its trailing zeros to give megabits: 040 and 400 are both 4, and 016 and 160 are both 16.
      const megabits = digits % 10 ? digits : digits / (digits % 100 ? 10 : 100);
      assert.equal(
        sectors.reduce((sum, size) => sum + size),
        megabits * 128 * K,
        name,
      );
    }
  });

  it("make the evaluation board's flash four Am29F010s", () => {
    const bank = bankOf(BUILT_IN_BOARDS.get("evb").devices[0]);
    assert.deepEqual([bank.deviceId, bank.chips, bank.sectors, bank.mismatch], [0x20, 4, map("8x64"), undefined]);
  });

  it("keep uniform sectors when an identity does not fit the size, and say so when firmware reads it", () => {
    const flash = bench({ size: "2M", width: 16 }, { fill: 0 });
    flash.amd.erase(0x4000);
    flash.wait(10_100);
    assert.deepEqual([...[0, 0xfffe, 0x10000].map(flash.read), flash.messages()], [0xffff, 0xffff, 0, []]);
    flash.amd.identify();
    assert.match(flash.messages()[0], /one Am29LV800BB has 1 MB, not 2 MB, so its sectors are all 64 KB/);
  });

  for (const [keys, message] of [
    [{ part: "Am29F040B", size: "512K" }, /2 of the Am29F040B have 1 MB, not 512 KB/],
    [{ part: "Am29F040B", chips: 1 }, /8 bits wide, so 16 bits take 2 of them/],
    [{ part: "28F160C3B", chips: 4 }, /16 bits wide, so 32 bits take 2 of them/],
    [{ part: "Am29F041" }, /Am29F040B/],
    [{}, /needs a .*size.* or a .*part/],
  ])
    it(`refuse ${JSON.stringify(keys)}`, () => assert.throws(() => flashSpec(keys), message));

  it("warn of a command that reaches only one of the chips", () => {
    const flash = bench({ part: "28F800B3B", width: 32 });
    flash.write(0, 0x90);
    assert.match(flash.messages()[0], /0x00000090 is not the same for all 2 chips/);
  });
});

describe("the flash's CFI table", () => {
  const entries = (keys, from, count, options?) => {
    const flash = bench(keys, options);
    flash.query();
    const values = Array.from({ length: count }, (_, i) => flash.entry(from + i) / flash.each(1));
    return Buffer.from(values).toString("hex");
  };
  const bytes = (text) => text.replaceAll(" ", "");

  it("is the Am29LV160D's, which lists the boot sectors first in both versions, in word and byte mode", () => {
    const system = "515259 0200 4000 00000000 2736 0000 04000a00 05000400";
    const geometry = "15 0200 0000 04 00004000 01002000 00008000 1e000001";
    const table = bytes(`${system} ${geometry} 000000 505249 3130 00 02 01 01 04 000000`);
    assert.equal(entries({ part: "Am29LV160DB" }, 0x10, 0x3d), table);
    assert.equal(entries({ part: "Am29LV160DT", chips: 4 }, 0x10, 0x3d, { byteMode: true }), table);
  });

  it("flags top and bottom boot from version 1.1", () => {
    assert.equal(entries({ part: "Am29LV320DT" }, 0x2c, 9), bytes("02 07002000 3e000001"));
    assert.equal(entries({ part: "Am29LV320DT" }, 0x4f, 1), "03");
    assert.equal(entries({ size: "1M", width: 16 }, 0x40, 16), bytes("505249 3131 00 02 01 01 04 000000 0000 02"));
  });

  it("lists Intel's blocks in address order, with the extended table straight after", () => {
    assert.equal(
      entries({ part: "28F160C3T" }, 0x2c, 23),
      bytes("02 1e000001 07002000 505249 3130 66000000 01 0300 33c0"),
    );
    assert.equal(
      entries({ part: "28F160S5" }, 0x27, 24),
      bytes("15 0200 0500 01 1f000001 505249 3130 0f000000 01 0300 5050"),
    );
  });

  it("is absent from a part that has none", () => {
    const flash = bench({ part: "Am29F800BB" });
    flash.query();
    assert.deepEqual(
      [flash.entry(0x10), flash.messages()],
      [0xffff, ['write to "f" ignored: the Am29F800BB has no CFI query']],
    );
  });
});

describe("a snapshot of flash", () => {
  const save = ({ machine }) =>
    serializeSnapshot({ machine, originalOptions: { program: "program.elf" }, images: [] }, "copy.snapshot");

  for (const [keys, commandSet] of [
    [{ size: "1M", width: 16 }, "amd"],
    [{ part: "28F800B3B" }, "intel"],
  ])
    it(`finishes a suspended erase of an 8 KB sector in the time that was left (${commandSet})`, () => {
      const before = bench(keys, { fill: 0 });
      before[commandSet].erase(0x4000);
      before.wait(7000);
      before.send(0, 0xb0);
      const after = attach(openSnapshot(save(before)), false, 1);
      after[commandSet].resume();
      after.wait(2000);
      assert.equal(after.device.peek(0x4000), 0);
      after.wait(1100);
      assert.deepEqual(
        [0x3fff, 0x4000, 0x5fff, 0x6000].map((at) => after.device.peek(at)),
        [0, 0xff, 0xff, 0],
      );
    });

  it("names its sectors, and has uniform ones if it is too old to", () => {
    const flash = bench({ size: "1M", width: 16 });
    assert.deepEqual(parseSnapshot("copy.snapshot", save(flash)).board.devices[1].sectors, map("16 2x8 32 15x64"));
    assert.deepEqual(withSavedSectors(flash.machine.board).devices[1].sectors, [64 * K]);
  });
});
