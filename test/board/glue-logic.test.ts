import assert from "node:assert/strict";
import { readBoardFile } from "../../server/board/board-file";
import { launch } from "../../server/launch/launch";
import { serializeSnapshot } from "../../server/launch/snapshot-file";
import { probeAddress } from "../../server/views/dry-run";
import { findAll } from "../../server/views/map-findings";
import { buildMemoryMap } from "../../server/views/memory-map";
import { listMemoryRegions } from "../../server/views/memory-regions";
import { boot, run, snippet } from "../support/chip";
import { scratchFile } from "../support/tools";
import { SMALL_BOARD, stateOf } from "../system/small-board";
import { flashSpec } from "./flash-bench";

const DRAM = { name: "dram", type: "ram", address: 0x4000_0000, size: 0x3000, acknowledge: 2 };
const UART = { name: "aux", type: "uart16550", address: 0x5000_0108 };
const having = (...devices) => ({ board: { devices: [...SMALL_BOARD.devices, ...devices] } });
const boardFile = (...devices) => scratchFile("board.mpc509.json", JSON.stringify({ devices }));
const targetOf = ({ machine }) => ({ machine, extents: [] });
const findingsOf = (chip) => findAll(targetOf(chip)).map(({ severity, message }) => `${severity}: ${message}`);

/** Runs a snippet, and also returns its bus cycles in the DRAM's 4 KB pages. */
function runObserved(code, options) {
  const cycles = [];
  const prepare = ({ machine }) => machine.onBusCycle((cycle) => cycle.address >>> 16 === 0x4000 && cycles.push(cycle));
  return { ...run(code, { ...options, prepare }), cycles };
}

describe("a device on glue logic", () => {
  it("answers in 2 clocks plus its wait states, on 32 bits and with no chip select", () => {
    const chip = runObserved("put 0x40002ffc, 77; lwz r5, 0(r30)", having(DRAM));
    assert.deepEqual([chip.get("r5"), chip.word(0x4000_2ffc), chip.warnings], [77, 77, []]);
    assert.deepEqual(
      chip.cycles.map(({ clocks, pins, end }) => [clocks, pins, end]),
      Array(2).fill([4, [], "acknowledged"]),
    );
  });

  it("does not repeat beyond its size", () => {
    const chip = run("get r3, 0x40003000", having(DRAM));
    assert.equal(chip.vector & 0xfff, 0x200);
    assert.match(findingsOf(chip).join(), /note: the address of "dram" needs ADDR1/);
    assert.match(probeAddress(targetOf(chip), 0x4000_3000)[0].text, /glue logic selects no device there/);
  });

  it("can be of any type, and share a page with another", () => {
    const stub = { name: "io", type: "registers", address: 0x5000_0110, size: 12, values: [{ offset: 8, value: 9 }] };
    const rom = { name: "rom", type: "rom", address: 0x6000_0000, size: 4096, contents: [{ address: 3, bytes: [5] }] };
    const chip = run("putb 0x50000108, 65; get r3, 0x50000118; get r4, 0x60000000", having(UART, stub, rom));
    assert.deepEqual([chip.output().toString(), chip.get("r3"), chip.get("r4")], ["A", 9, 0xffffff05]);
    assert.equal(chip.machine.space.unreadableLength(0x5000_0000, 4096), 0x108);
  });

  it("takes as much room as a UART's register spacing needs", () => {
    const wide = { ...UART, address: 0x5000_0100, registerSpacing: 4, byteLane: 3 };
    const chip = run("putb 0x5000011f, 9; get r3, 0x5000011c", having(wide));
    assert.deepEqual([chip.get("r3") & 0xff, chip.machine.space.unreadableLength(0x5000_0120, 4)], [9, 4]);
    assert.throws(() => run("nop", having({ ...wide, address: UART.address })), /"aux" at 0x50000108 is misaligned/);
    assert.throws(() => run("nop", having(wide, { ...UART, name: "next" })), /overlaps "aux" at 0x50000100-0x5000011F/);
  });

  it("can be flash, whose code runs while the erase of another sector is suspended", () => {
    const blr = [0x4e, 0x80, 0, 0x20];
    const contents = [0, 0x4_0000].map((address) => ({ address, bytes: blr }));
    const flash = flashSpec({ select: undefined, address: 0x6000_0000, part: "Am29F040B", chips: 4 });
    // A sector erase of the second sector, and then Erase Suspend.
    const writes = [
      [0x555, 0xaa],
      [0x2aa, 0x55],
      [0x555, 0x80],
      [0x555, 0xaa],
      [0x2aa, 0x55],
      [0x1_0000, 0x30],
      [0, 0xb0],
    ];
    const suspend = writes.map(([word, code]) => `put ${flash.address + 4 * word}, ${code * 0x0101_0101}`).join(";");
    const call = (address) =>
      run(`${suspend}; set r3, ${address}; mtctr r3; bctrl; li r5, 7`, having({ ...flash, contents }));
    const chip = call(0x6000_0000);
    assert.deepEqual([chip.get("r5"), chip.warnings], [7, []]);
    assert.match(JSON.stringify(call(0x6004_0000).warnings), /code is fetched from/);
  });

  for (const pin of ["TA", "AACK"])
    it(`times out while the ${pin} pin belongs to port I`, () => {
      // Port I's pins are, in order: BURST, TEA, AACK, TA.
      const chip = run("nop", having(DRAM));
      chip.machine.edit(`PIPAR.PIPA${pin === "TA" ? 3 : 2}`, 0);
      const reason = new RegExp(`the ${pin} pin is assigned to port I`);
      assert.match(probeAddress(targetOf(chip), DRAM.address)[0].text, /timed out/);
      assert.match(probeAddress(targetOf(chip), DRAM.address)[0].text, reason);
      assert.match(findingsOf(chip).join(), reason);
    });

  it("times out if it is slower than the bus monitor", () => {
    const chip = run("get r3, 0x40000000", having({ ...DRAM, acknowledge: 300 }));
    assert.equal(chip.vector & 0xfff, 0x200);
    assert.match(findingsOf(chip).join(), /warning: no cycle to "dram" completes: it takes 302 clocks/);
  });

  it("holds a program, whose lines are cached after four single beats", () => {
    const chip = boot(snippet("li r3, 9; mtctr r3; 1: bdnz 1b", DRAM.address), having(DRAM));
    const fetched = [];
    chip.machine.onBusCycle(({ address, beats }) => fetched.push([address - DRAM.address, beats.length]));
    chip.idle(500);
    assert.deepEqual(
      fetched,
      [0, 4, 8, 12].map((offset) => [offset, 1]),
    );
  });

  it("can be the boot memory, through a boot chip select that has no device", () => {
    const board = { devices: [{ name: "rom", type: "rom", address: 0xfff0_0000, size: 0x1000 }] };
    const chip = boot(snippet("li r3, 42", 0xfff0_0100), { board });
    chip.idle(500);
    assert.deepEqual([chip.get("r3"), chip.warnings, chip.notes], [42, [], []]);
    assert.deepEqual(
      findingsOf(chip).filter((text) => text.startsWith("warning")),
      [],
    );
  });

  it("loses to a chip select's device, with a warning", () => {
    const chip = run("put 0x30010, 7; get r3, 0x30010", having({ ...UART, address: 0x30010 }));
    const conflict = /CS2 selects "ram" where glue logic selects "aux"/;
    assert.deepEqual([chip.get("r3"), chip.output().length], [7, 0]);
    assert.match(chip.messages()[0], conflict);
    assert.match(findingsOf(chip).join(), conflict);
  });

  it("is hidden by the chip's own modules", () => {
    const chip = run("nop", having({ ...UART, address: 0x8000_0000 }));
    assert.match(probeAddress(targetOf(chip), 0x8000_0000)[0].text, /never reaches "aux"/);
    assert.ok(findingsOf(chip).includes('warning: the register block hides all of "aux"'));
  });

  it("gives the same state in each engine, and on the slow path", () => {
    // The first RAM's address is no multiple of its size. The loop also crosses a page with contention.
    const code = `set r4, 0x40000000; set r7, 0x2e000; li r3, 0
      1: addi r3, r3, 52; andi. r5, r3, 0x3ffc; lwzx r6, r7, r5; add r6, r6, r3; stwx r6, r7, r5
      cmpwi r5, 0x3000; bge 1b; lwzx r8, r4, r5; add r6, r6, r8; stwx r6, r4, r5; sthx r3, r4, r5; b 1b`;
    for (const [origin, acknowledge] of [
      [0x20000, 0],
      [0x6000_0000, 3],
      [0x6000_0000, 20],
    ]) {
      const image = snippet(code, origin);
      const devices = [
        { ...DRAM, acknowledge },
        { ...DRAM, name: "code", address: 0x6000_0000, acknowledge },
        { ...UART, address: 0x30010 },
      ];
      const [expected, ...others] = ["interpreter", "eager", "observed"].map((kind) => {
        const chip = boot(image, { ...having(...devices), engine: kind === "eager" ? kind : "interpreter" });
        if (kind === "observed") chip.machine.onBusCycle(() => undefined);
        chip.idle(30_000);
        if (kind === "eager" && acknowledge < 20) assert.ok(chip.machine.debug.compiledInstructions > 1000);
        return chip;
      });
      assert.notEqual(expected.word(0x4000_0034), 0);
      for (const chip of others) {
        assert.ok(stateOf(chip).equals(stateOf(expected)), `${origin} ${acknowledge}`);
        assert.deepEqual(chip.messages(), expected.messages());
      }
    }
  });

  it("shows in the memory map and the Memory page", () => {
    const chip = run("nop", having(DRAM, UART));
    const areas = buildMemoryMap(targetOf(chip)).areas.filter(({ title }) => title.startsWith("Glue"));
    assert.deepEqual(
      areas.map(({ start, size, kind, title, details }) => [start, size, kind, title, details]),
      [
        [0x4000_0000, 0x3000, "ram", "Glue logic: dram", "32-bit, 2 wait states"],
        [0x5000_0108, 8, "device", "Glue logic: aux", "32-bit, 0 wait states"],
      ],
    );
    const regions = listMemoryRegions(chip.machine).filter(({ name }) => name.startsWith("Glue"));
    assert.deepEqual(
      regions.map(({ start, end }) => [start, end]),
      [
        [0x4000_0000, 0x4000_3000],
        [0x5000_0100, 0x5000_0120],
      ],
    );
  });

  it("takes an image at its own addresses, and goes into a snapshot", async () => {
    const image = snippet(".long 0x12345678", 0x4000_2000).path;
    const options = { program: snippet("nop", DRAM.address).path, board: boardFile({ ...DRAM, image }) };
    const observer = { write: () => undefined, read: () => new Uint8Array(), warn: assert.fail };
    const launched = await launch(options, observer);
    launched.machine.space.poke(0x4000_1000, Uint8Array.of(0, 0, 0, 7));
    const program = scratchFile("saved.snapshot", serializeSnapshot(launched, scratchFile("saved.snapshot")));
    const { space } = (await launch({ program }, observer)).machine;
    assert.deepEqual([space.peekWord(0x4000_1000), space.peekWord(0x4000_2000)], [7, 0x12345678]);
  });

  for (const [mistake, devices, message] of [
    ["no connection", [{ ...DRAM, address: undefined }], /"dram" needs "select" .* or "address"/],
    ["two connections", [{ ...DRAM, select: "CS1" }], /"dram" has both "select" and "address"/],
    ["an output enable", [{ ...DRAM, oe: ["CS0"] }], /"dram" has "oe" but no "select"/],
    ["a write enable", [{ ...DRAM, we: ["CS0"] }], /"dram" has "we" but no "select"/],
    ["16 bits", [{ ...DRAM, width: 16 }], /only a chip select can make a 16-bit port/],
    ["a misaligned address", [{ ...DRAM, address: 0x3000 }], /0x00003000 is misaligned: .* multiple of 16 KB/],
    ["an overlap", [DRAM, { ...UART, address: 0x4000_2ff8 }], /"aux" at .* overlaps "dram" at 0x40000000-0x40002FFF/],
  ])
    it(`is refused with ${mistake}, in a board file and in the library`, () => {
      assert.throws(() => readBoardFile(boardFile(...devices)), message);
      assert.throws(() => boot(undefined, { board: { devices } }), message);
    });
});
