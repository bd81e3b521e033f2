import assert from "node:assert/strict";
import { BUILT_IN_BOARDS } from "../../emulator/board/built-in";
import { readBoardFile } from "../../server/board/board-file";
import { readProgram } from "../../server/program/program";
import { boot, run } from "../support/chip";
import { scratchFile, TASKS } from "../support/tools";

const boardFile = (...devices) => scratchFile("board.mpc509.json", JSON.stringify({ devices }));

describe("the evaluation board", () => {
  it("has the documented memory map and a 28 MHz clock after its init values are applied", () => {
    const chip = run("put 0x02000010, 5; lwz r3, 0(r30); get r4, 0x01000000", { board: BUILT_IN_BOARDS.get("evb") });
    assert.equal(
      chip.machine.space.describe(),
      '0x00000000-0x0003FFFF "ram1" on CS1, 0x00040000-0x0007FFFF "ram2" on CS2, 0x00080000-0x000BFFFF "ram3" on CS3, ' +
        '0x000C0000-0x000DFFFF "ram4" on CS4, 0x01000000-0x0107FFFF "boot" on CSBOOT, 0x02000000-0x023FFFFF "io" on CS5, ' +
        "0xFFFFE000-0xFFFFEFFF SRAM",
    );
    assert.deepEqual([chip.machine.time.hertz, chip.vector, chip.warnings], [28e6, undefined, []]);
    assert.deepEqual(["r1", "r3", "r4"].map(chip.get), [0xe0000 - 16, 5, 0xffffffff]);
  });
});

describe("the tasks example on the starter board", () => {
  it("runs at 32 MHz, switches tasks each millisecond, and is reset once a task hangs", () => {
    const program = readProgram(TASKS);
    const chip = boot(program);
    chip.machine.run(16_000);
    const tasks = Array.from({ length: 12 }, () => {
      chip.idle(32_000);
      return program.symbols.findByAddress(chip.get("pc")).name === "blink";
    });
    assert.ok(
      tasks.every((blinks, i) => i === 0 || blinks !== tasks[i - 1]),
      String(tasks),
    );
    assert.deepEqual([chip.machine.time.hertz, chip.machine.leds.led2, chip.warnings], [32e6, true, []]);

    chip.machine.space.poke(
      chip.at("blink"),
      Buffer.alloc(program.symbols.findByName("blink").size, "48000000", "hex"),
    );
    chip.idle(500_000);
    assert.match(chip.output().toString(), /echo.\nThe watchdog has reset the chip.\n/);
  });
});

describe("a board file's devices", () => {
  const rom = (image) => ({ name: "boot", type: "rom", select: "CSBOOT", size: "64K", image });

  it("can stub unknown hardware with fixed register values", () => {
    const { devices } = readBoardFile(
      boardFile({ name: "io", type: "registers", select: "CS1", values: { "0x10": "0x80000001" } }),
    );
    const chip = run(
      "put CSBAR1, 0x1000000; put CSOR1, 0x10044000; put 0x1000010, 0; lbz r3, 3(r30); put 0x1000014, 9; lwz r4, 0(r30)",
      {
        board: { devices: [...devices, { name: "ram", type: "ram", select: "CS2", size: 1 << 20 }] },
      },
    );
    assert.deepEqual(["r3", "r4"].map(chip.get), [1, 9]);
  });

  for (const [device, message] of [
    [() => rom("absent.bin"), /the image of "boot": .*absent.bin: no such file/],
    [() => rom(scratchFile("big.bin", Buffer.alloc(0x20000, 1))), /big.bin: it spans 128 KB, but the device has 64 KB/],
    [() => ({ name: "x", type: "led", pin: "PL8" }), /line 1: devices\[0\].pin: expected a pin/],
    [() => ({ name: "x", type: "registers", select: "CS1", values: { 2: 1 } }), /values.*a multiple of 4 below 4096/],
    [
      () => ({ name: "x", type: "flash", select: "CS1", size: "1M", sectors: [100] }),
      /sectors\[0\]: expected a multiple of 4 KB/,
    ],
  ]) {
    it(`are refused with the cause: ${message.source}`, () =>
      assert.throws(() => readBoardFile(boardFile(device())), message));
  }
});
