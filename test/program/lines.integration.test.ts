import assert from "node:assert/strict";
import { mkdirSync } from "node:fs";
import { basename, join } from "node:path";
import { ROOT } from "../../scripts/paths";
import { DebugInfo } from "../../server/program/debug-info";
import { readProgram } from "../../server/program/program";
import { binutil, BLINK, compile, GCC, needs, scratchFile, TASKS, tool } from "../support/tools";

const STEPS = join(ROOT, "test", "programs", "steps.c");

describe("source lines", () => {
  needs(GCC);

  for (const flags of ["-gdwarf-2", "-gdwarf-3", "-gdwarf-4 -gz=zlib-gnu", "-gdwarf-5 -gz=zlib"]) {
    it(`match addr2line's with ${flags}`, () => {
      const elf = compile(STEPS, ...flags.split(" "));
      const program = readProgram(elf);
      const addresses = program.code.flatMap(({ address, bytes }) =>
        Array.from({ length: bytes.length / 4 }, (_, i) => address + 4 * i),
      );
      const { lines } = new DebugInfo([program], assert.fail);
      const theirs = binutil("addr2line", "-e", elf, ...addresses.map((address) => address.toString(16))).replace(
        / \(.*/g,
        "",
      );
      assert.deepEqual(
        addresses.map((address) => `${lines.rowAt(address).file}:${lines.rowAt(address).line}`),
        theirs.trim().split("\n"),
      );
    });
  }

  it("leave out a discarded function, but keep real code at address 0", () => {
    const program = readProgram(compile(STEPS, "-ffunction-sections", "-Wl,--gc-sections,-Ttext=0,--nmagic"));
    const info = new DebugInfo([program], assert.fail);
    assert.match(info.lines.rowAt(0).file, /start\.S$/);
    assert.equal(info.locationsForLine(STEPS, 9)[0].source.line, 13);
    assert.deepEqual([info.locationsForFunction("unused"), info.unwindRulesAt(0)], [[], undefined]);
  });

  it("of the checked-in example ELF files match a fresh build", () => {
    const folder = scratchFile("examples");
    mkdirSync(folder);
    tool(process.execPath, "--require", "tsx/cjs", join(ROOT, "scripts", "build-example.ts"), folder);
    // Lines, not bytes, so that another release of GCC passes too.
    const linesOf = (elf) => new Set(binutil("objdump", "--dwarf=decodedline", elf).match(/^\S+ +\d+/gm));
    for (const elf of [BLINK, TASKS, join(ROOT, "examples", "engine", "engine.elf")])
      assert.deepEqual(linesOf(join(folder, basename(elf))), linesOf(elf), "run `npm run example`");
  });
});
