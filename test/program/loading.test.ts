import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../scripts/paths";
import { readBoardFile } from "../../server/board/board-file";
import { readProgram } from "../../server/program/program";
import { assembleBuiltIn, boot } from "../support/chip";
import { EXAMPLE, scratchFile, seededRandom } from "../support/tools";
import { assertExampleBoots } from "./example";

describe("the program loader", () => {
  it("starts at the entry point with the registers that a debugger's init script would set", () => {
    const chip = boot(readProgram(assembleBuiltIn("nop")));
    assert.deepEqual(
      ["pc", "MSR", "r1", "ICTRL", "ICCST.IEN", "SCLSR.SPLS", "SWCR", "CSBTOR", "cycles"].map(chip.get),
      [0x20000, 0x3002, 0x3ffff0, 7, 1, 1, 0xffffff, 0x9507a001, 0],
    );
  });

  it("warns of S-records that end with neither a terminator nor a count", () => {
    const [data, count, terminator] = ["S10720004800000090\n", "S5030001FB\n", "S9032000DC\n"];
    const countWarnings = (text) => readProgram(scratchFile("program.s19", text)).warnings?.length ?? 0;
    assert.deepEqual(
      [data + terminator, data + count, data, data + terminator + data].map(countWarnings),
      [0, 0, 1, 1],
    );
  });

  it("boots the MPC509L from address 0", () => {
    const chip = boot(readProgram(assembleBuiltIn("li r3, 5", 0x100)), { board: { part: "MPC509L" } });
    chip.machine.step();
    assert.deepEqual(["r3", "MSR", "CSOR2"].map(chip.get), [5, 0, 0]);
  });

  it("refuses an image that wraps round its device", () => {
    const image = {
      segments: [{ address: 0xfff00000, bytes: Uint8Array.from({ length: 8192 }, seededRandom(1).word) }],
      entry: 0,
    };
    assert.throws(
      () => boot(image, { board: { devices: [{ name: "rom", type: "rom", select: "CSBOOT", size: 4096 }] } }),
      /too large for "rom"/,
    );
  });
});

describe("the board file in docs/boards.md", () => {
  const text = /```jsonc\n(.*?)```/s.exec(readFileSync(join(ROOT, "docs", "boards.md"), "utf8"))[1];

  it("boots the example", () =>
    assertExampleBoots(EXAMPLE, undefined, readBoardFile(scratchFile("board.mpc509.json", text))));
});
