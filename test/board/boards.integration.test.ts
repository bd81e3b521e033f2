import assert from "node:assert/strict";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { make } from "../../scripts/make";
import { ROOT } from "../../scripts/paths";
import { readBoardFile } from "../../server/board/board-file";
import { boot } from "../support/chip";
import { binutil, GCC, needs, scratchFile, TASKS, tool } from "../support/tools";

describe("a ROM in a board file", () => {
  needs(GCC);

  for (const format of ["binary", "srec", "ihex", "elf32-powerpc"]) {
    it(`takes its contents from objcopy's ${format} output beside the board file`, () => {
      const image = scratchFile("image");
      binutil("objcopy", "-O", format, TASKS, image);
      const rom = { name: "boot", type: "rom", select: "CSBOOT", size: "64K", image: basename(image) };
      const chip = boot(undefined, {
        board: readBoardFile(scratchFile("board.mpc509.json", JSON.stringify({ devices: [rom] }))),
      });
      chip.machine.run(20);
      assert.deepEqual([chip.get("r1"), chip.word(0xfff0fffc)], [0xffff0000, 0xffffffff]);
    });
  }
});

describe("the library", () => {
  before(() => make("types"));

  it("type-checks and runs the example in docs/library.md", () => {
    const [, code, output] = /```ts\n(.*?)```.*?```text\n(.*?)```/s.exec(
      readFileSync(join(ROOT, "docs", "library.md"), "utf8"),
    );
    const folder = scratchFile("project");
    mkdirSync(join(folder, "node_modules"), { recursive: true });
    symlinkSync(ROOT, join(folder, "node_modules", "mpc509"), "junction");
    writeFileSync(join(folder, "example.mts"), code);
    const tsc = join(ROOT, "node_modules", "typescript", "bin", "tsc");
    tool(
      process.execPath,
      tsc,
      "--ignoreConfig",
      "--strict",
      "--module",
      "nodenext",
      "--target",
      "es2023",
      join(folder, "example.mts"),
    );
    assert.equal(tool(process.execPath, join(folder, "example.mjs")), output);
  });
});
