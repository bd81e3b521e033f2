import assert from "node:assert/strict";
import { BOARD_DEFAULTS } from "../../emulator/board/built-in";
import { memorySizes } from "../../emulator/board/wired-board";
import { formatBoardFile } from "../../server/board/auto/board-text";
import { inferBoard } from "../../server/board/auto/infer-board";
import { findRegisterWait } from "../../server/board/auto/register-wait";
import { readBoardFile } from "../../server/board/board-file";
import { InputError } from "../../server/common/errors";
import { assembleText } from "../support/assembly";
import { rawImage, runOnBoard } from "../support/inference";
import { scratchFile, seededRandom, seeds } from "../support/tools";

const imageOf = (text, origin) => rawImage(origin, assembleText(text, { origin }).bytes);
const load = (register, value) => `lis ${register}, ${value}@h \n ori ${register}, ${register}, ${value}@l`;
const set = (address, value) => `${load("r3", address)} \n ${load("r4", value)} \n stw r4, 0(r3)`;
/** A boot ROM that turns the watchdog off, and maps 4 KB at 0x20000000 on CS1, which r3 then points to. */
const bootRom = (text) =>
  imageOf(
    `.space 0x100 \n ${set(0x8007efc4, 0)} \n ${set(0x8007fde0, 0x20000000)} \n ${set(0x8007fde4, 0x10844000)}
     lis r3, 0x2000 \n ${text} \n b .`,
    0xfff00000,
  );
/** Longer than the first look for a ROM that moves. */
const DELAY = "li r5, 30000 \n mtctr r5 \n 1: bdnz 1b";
const typesOf = ({ board }) => board.devices.map(({ type }) => type);

describe("inferring a board", () => {
  it("gives an application RAM, a stack and the UART that it writes to", () => {
    const print = [..."Text"].map((c) => `li r4, ${c.charCodeAt(0)} \n stb r4, 0(r3)`).join("\n");
    const image = imageOf(`stwu r1, -16(r1) \n lis r3, 0x2000 \n ${print} \n b .`, 0x10000);
    const result = inferBoard(image);
    assert.deepEqual([result.start, typesOf(result)], ["entry", ["ram", "uart16550"]]);
    assert.equal(runOnBoard(result.board, image, result.start).output, "Text");
  });

  it("does not take a program for RAM at 0 for a boot ROM", () => {
    const result = inferBoard(imageOf("b go \n .space 0xfc \n go: stw r3, 0x2000(0) \n b .", 0));
    assert.deepEqual([result.start, typesOf(result)], ["entry", ["ram"]]);
  });

  it("takes a boot ROM's size from its chip select, unless the image is a whole dump", () => {
    const partial = bootRom(set(0x8007fdfc, 0x7005a000));
    const whole = Buffer.alloc(0x8000, 0xff);
    whole.set(partial.segments[0].bytes);
    const sizes = [partial, rawImage(0xfff00000, whole)].map((image) => memorySizes(inferBoard(image).board)[0]);
    assert.deepEqual(sizes, [0x40000, 0x8000]);
  });

  it("makes a ROM that is sent commands a flash", () => {
    const commands = `${set(0x8007fdfc, 0x9005a000)} \n lis r5, 0xfff0 \n li r4, 0xf0 \n sth r4, 0(r5)`;
    assert.deepEqual(typesOf(inferBoard(bootRom(commands))), ["flash", "registers"]);
  });

  it("puts a second part of the image on the chip select that maps it", () => {
    const { segments, entry } = bootRom("lwz r13, 8(r3)");
    const table = { address: 0x20000008, bytes: Uint8Array.of(1, 2, 3, 4) };
    const result = inferBoard({ segments: [...segments, table], entry });
    assert.deepEqual(
      result.board.devices.map((each) => [each.type, "select" in each && each.select]),
      [
        ["rom", "CSBOOT"],
        ["rom", "CS1"],
      ],
    );
    assert.equal(result.trial.r13, 0x01020304);
  });

  it("takes back a UART that prints nothing", () => {
    const result = inferBoard(bootRom("1: lbz r4, 5(r3) \n andi. r4, r4, 4 \n beq 1b \n li r13, 1"));
    assert.deepEqual([typesOf(result), result.trial.r13], [["rom", "registers"], 1]);
  });

  it("ends two waits on one word, and reports a third that contradicts them", () => {
    const wait = (mask, branch) => `1: lwz r4, 0x40(r3) \n andi. r4, r4, ${mask} \n ${branch} 1b \n`;
    const result = inferBoard(bootRom(wait(1, "beq") + wait(8, "beq") + wait(1, "bne")));
    assert.deepEqual(
      result.endedWaits.map(({ remedy }) => remedy?.word),
      [1, 9],
    );
    assert.equal(result.wait?.remedy?.mask, 1);
    assert.match(formatBoardFile(result).replace(/\n *\/\//g, ""), /scripted device/);
  });

  it("looks beyond a delay loop that reads a device", () => {
    const delay = "li r5, 20000 \n mtctr r5 \n 1: lwz r4, 0x40(r3) \n bdnz 1b";
    const result = inferBoard(bootRom(`${delay} \n lis r5, 0x4000 \n stw r5, 0(r5)`));
    assert.deepEqual([typesOf(result), result.wait], [["rom", "registers", "registers"], undefined]);
  });

  it("gives plain registers to a chip select that is set up but not used, and says how little it knows", () => {
    const { board, guesses } = inferBoard(bootRom(""));
    assert.deepEqual(typesOf({ board }), ["rom", "registers"]);
    assert.match(guesses.find(({ device }) => device === "io_cs1")?.text ?? "", /at 0x20000000 has 4 KB.*never used/);
  });

  for (const ram of [0, 0x01000000])
    it(`boots a ROM that waits, and then copies itself to its link address of ${ram}`, () => {
      const image = imageOf(
        `.space 0x100 \n ${set(0x8007efc4, 0)} \n ${DELAY} \n ${set(0x8007fde0, ram)} \n ${set(0x8007fde4, 0x50044000)}
         ${load("r5", 0xffeffffc)} \n ${load("r6", (ram - 4) >>> 0)} \n li r7, 0x400 \n mtctr r7
         1: lwzu r0, 4(r5) \n stwu r0, 4(r6) \n bdnz 1b
         ${load("r13", "inRam")} \n mtlr r13 \n blr \n inRam: b .`,
        ram,
      );
      const { board, start, guesses } = inferBoard(image);
      assert.deepEqual([board.part, start, typesOf({ board })], ["MPC509L3", "reset", ["rom", "ram"]]);
      assert.match(guesses[1].text, /^CSBOOT at 0xFFF00000 .* copies itself/);
      const { cpu } = runOnBoard(board, image, start).machine;
      assert.equal(cpu.pc, ram + image.segments[0].bytes.length - 4);
    });

  it("boots a ROM that waits before it moves itself", () => {
    // Three instructions in the SRAM move the ROM: stw r5, 0(r6); isync; blr.
    const mover = [0x90a60000, 0x4c00012c, 0x4e800020].map((word, i) => set(0xffffe000 + 4 * i, word)).join("\n");
    const image = imageOf(
      `.space 0x100 \n ${set(0x8007efc4, 0)} \n ${DELAY} \n ${mover} \n lis r5, 0x280 \n ${load("r6", 0x8007fdf8)}
       ${load("r3", "moved")} \n mtlr r3 \n ba -0x2000 \n moved: li r13, 1 \n b .`,
      0x02800000,
    );
    const result = inferBoard({ ...image, entry: 0x02800100 });
    assert.deepEqual([result.start, typesOf(result), result.trial.r13], ["reset", ["rom"], 1]);
  });

  it("says that the watchdog reset the chip in the trial", () => {
    const { guesses } = inferBoard(imageOf(".space 0x100 \n b .", 0xfff00000));
    assert.match(guesses.at(-1)?.text ?? "", /may not be enough.*reset by the watchdog/);
  });

  it("names segments that overlap", () => {
    const { segments, entry } = bootRom("");
    const patch = { address: 0xfff00104, bytes: Uint8Array.of(1, 2, 3, 4) };
    assert.throws(() => inferBoard({ segments: [...segments, patch], entry }), /overlap at 0xFFF00104/);
  });

  it("refuses an image that no board could hold", () => {
    const segments = Array.from({ length: 40 }, (_, i) => ({ address: i * 2 ** 24, bytes: new Uint8Array(4) }));
    assert.throws(() => inferBoard({ segments, entry: 0 }), InputError);
  });

  it("gives a valid board file for any bytes at any address", () => {
    for (const seed of seeds(1, 2, 3)) {
      const random = seededRandom(seed);
      const bytes = Uint8Array.from({ length: 0x2000 }, () => random.below(256));
      const result = inferBoard(rawImage([0, 0xfff00000, 0x01000000][seed % 3], bytes));
      const saved = readBoardFile(scratchFile("random.mpc509.json", formatBoardFile(result)));
      assert.equal(saved.devices.length, result.board.devices.length);
    }
  });
});

describe("finding a wait on a register", () => {
  const machineIn = (loop, values: object[] = []) => {
    const devices = [
      { name: "boot", type: "rom", select: "CSBOOT", size: 0x1000 },
      { name: "io", type: "registers", select: "CS1", size: 0x100, values },
    ];
    return runOnBoard({ ...BOARD_DEFAULTS, devices }, bootRom(loop), "reset", 5000).machine;
  };

  it("finds a bit that must clear, keeps the word's other bytes, and changes nothing", () => {
    const machine = machineIn("1: lhz r4, 0x110(r3) \n andi. r4, r4, 0x100 \n bne 1b", [
      { offset: 0x10, value: 0x03001234 },
    ]);
    const before = Buffer.from(machine.state.bytes);
    const { address, offset, isEndless, remedy } = findRegisterWait(machine) ?? assert.fail("no wait was found");
    assert.deepEqual([address, offset, isEndless], [0x20000110, 0x10, true]);
    assert.deepEqual(remedy, { mask: 0x100, value: 0x200, word: 0x02001234 });
    assert.ok(before.equals(machine.state.bytes));
  });

  it("finds a whole word", () => {
    const machine = machineIn(`${load("r5", 0xcafe1234)} \n 1: lwz r4, 0(r3) \n cmpw r4, r5 \n bne 1b`);
    assert.deepEqual(findRegisterWait(machine)?.remedy, { mask: 0xffffffff, value: 0xcafe1234, word: 0xcafe1234 });
  });

  it("tells a wait with a time-out from an endless one", () => {
    const wait = findRegisterWait(
      machineIn("lis r5, 1 \n mtctr r5 \n 1: lbz r4, 0(r3) \n andi. r4, r4, 6 \n bdnzt eq, 1b"),
    );
    assert.deepEqual([wait?.isEndless, wait?.remedy?.mask], [false, 6]);
  });

  it("offers no value where none helps, and finds no wait in a loop that reads nothing", () => {
    const wait = findRegisterWait(machineIn("1: lbz r4, 0(r3) \n b 1b"));
    assert.deepEqual([wait?.address, wait?.remedy], [0x20000000, undefined]);
    assert.equal(findRegisterWait(machineIn("lwz r4, 0(r3)")), undefined);
  });
});
