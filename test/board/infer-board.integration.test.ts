import assert from "node:assert/strict";
import { formatBoardFile } from "../../server/board/auto/board-text";
import { readBoardFile } from "../../server/board/board-file";
import { trialOf } from "../../server/dump/analysis";
import { launch } from "../../server/launch/launch";
import { readProgram } from "../../server/program/program";
import { BOARD_FIRMWARE_NAMES, boardFirmware } from "../support/board-firmware";
import { rawImage, runOnBoard } from "../support/inference";
import { binutil, GCC, mpc509, needs, scratchFile } from "../support/tools";

const opened = new Map();

/** Launches a dump with no address and no board. The tests share this launch's inference, which is their main cost. */
async function open(name) {
  const firmware = boardFirmware(name);
  const printed: Uint8Array[] = [];
  const warnings: string[] = [];
  const launched = await launch(
    { program: firmware.path },
    {
      write: (_, bytes) => printed.push(bytes.slice()),
      read: () => new Uint8Array(),
      warn: (text) => warnings.push(text),
    },
  );
  launched.machine.run(1_000_000);
  const image = rawImage(firmware.address, firmware.bytes);
  return { ...firmware, image, launched, printed, warnings, result: trialOf(launched.images[0]) };
}

const infer = (name) => opened.get(name);

/** What a trial can tell of a device. RAM's size is not among it, since firmware may use only a part. */
const wiringOf = ({ type, select, address, width, size, acknowledge, irq, registerSpacing = 1, byteLane = 0 }) => ({
  place: select ?? address,
  type,
  acknowledges: acknowledge !== undefined,
  ...(type === "uart16550" && { irq, registerSpacing, byteLane }),
  ...(type === "rom" && { size, width }),
  ...(type === "ram" && { width }),
});
const wiringsOf = ({ devices }) => devices.map(wiringOf).sort((a, b) => `${a.place}`.localeCompare(`${b.place}`));

describe("boards inferred from raw dumps", () => {
  needs(GCC);

  before(async () => {
    for (const name of BOARD_FIRMWARE_NAMES) opened.set(name, await open(name));
  });

  for (const name of BOARD_FIRMWARE_NAMES) {
    it(`boots the ${name} with no address and no board, and says that both are guesses`, () => {
      const { address, output, elf, launched, printed, warnings } = infer(name);
      assert.equal(launched.images[0].segments[0].address, address);
      assert.equal(Buffer.concat(printed).toString(), output);
      assert.match(warnings[0], /load address is a guess/);
      assert.match(warnings[1], /board is a guess/);
      const [, start] = /^(\w+) . start$/m.exec(binutil("nm", elf)) ?? assert.fail("nm does not list start");
      assert.equal(launched.symbols.describe(parseInt(start, 16)), `sub_${start.toUpperCase()}`);
    });

    it(`gives the ${name} its true wiring, on which it prints what it does on its true board`, () => {
      const { board, image, output, result } = infer(name);
      assert.equal(runOnBoard(board, image, "reset").output, output);
      assert.deepEqual(wiringsOf(result.board), wiringsOf(board));
      assert.deepEqual([result.board.part, result.board.resetWord], [board.part, board.resetWord]);
      assert.equal(runOnBoard(result.board, image, result.start).output, output);
      for (const { name: device } of result.board.devices)
        assert.ok(result.guesses.some((each) => each.device === device));
    });

    it(`writes a file for the ${name} that runs to the same state`, () => {
      const { image, result } = infer(name);
      const saved = readBoardFile(scratchFile("auto.mpc509.json", formatBoardFile(result)));
      const [first, second] = [result.board, saved].map((board) => runOnBoard(board, image, result.start).machine);
      assert.ok(Buffer.from(first.state.bytes).equals(second.state.bytes));
    });
  }

  it("reports the pointers, the calls and the copied code that the linker laid out", () => {
    const { elf, result } = infer("controller");
    const { symbols } = readProgram(elf);
    const at = (name) => symbols.all.find((symbol) => symbol.name === name)?.address ?? NaN;
    const { r2, r13, called, copies, chipSelects } = result.trial;
    assert.deepEqual([r2, r13], [at("_SDA2_BASE_"), at("_SDA_BASE_")]);
    assert.ok(called.includes(at("start")) && called.includes(at("sum_of_squares")));
    assert.deepEqual(
      copies.map(({ from, to }) => to - from),
      [at("data_start") - at("data_load")],
    );
    assert.deepEqual(
      chipSelects.map(({ pin, start, size }) => [pin, start, size]),
      [
        ["CSBOOT", 0, 0x80000],
        ["CS2", 0x04000000, 0x100000],
        ["CS4", 0x50000000, 0x10000],
        ["CS5", 0x60000000, 0x1000],
      ],
    );
  });

  it("names the address and the bits of each wait", () => {
    const waits = ["controller", "meter"].flatMap((name) => infer(name).result.endedWaits);
    assert.deepEqual(
      waits.map(({ address, remedy }) => [address, remedy]),
      [
        [0x60000024, { mask: 0x00400000, value: 0x00400000, word: 0x00400000 }],
        [0x21000003, { mask: 0xf0, value: 0x50, word: 0x50 }],
      ],
    );
  });

  it("explains a wait when `run` reaches its limit", () => {
    const { path, result } = infer("controller");
    const board = scratchFile("b.mpc509.json", formatBoardFile(result).replace(/, "values": \{.*?\}/, ""));
    const { status, stderr } = mpc509(
      ["run", path, "--load-address", "0", "--board", board, "--max-cycles", "300000"],
      "",
    );
    assert.equal(status, 124);
    assert.match(stderr, /bits 0x00400000 of the word at 0x60000024.*"values": \{ "0x24": "0x00400000" \}/);
  });
});
