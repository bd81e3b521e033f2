import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../scripts/paths";
import { mapCode } from "../../server/dump/code/map-code";
import { binutil, GCC, needs, PROGRAMS, scratchFile, tool } from "../support/tools";

const ORIGIN = 0xfff0_2000;
const COMPILERS = { GCC: [GCC, "-mcpu=505"], Clang: ["clang", "--target=powerpc-linux-gnu", "-mcpu=603e"] };

/** Returns a build's raw bytes, and the symbols that `nm` lists for it. */
function build(compiler, flags) {
  const [command, ...target] = COMPILERS[compiler];
  const objects = ["mixed.c", "shapes.c"].map((name) => {
    const object = scratchFile("part.o");
    tool(
      command,
      ...target,
      ...flags.split(" "),
      "-ffreestanding",
      "-fno-pie",
      "-c",
      join(PROGRAMS, name),
      "-o",
      object,
    );
    return object;
  });
  const [elf, raw] = [scratchFile("program.elf"), scratchFile("program.bin")];
  const layout = `-Wl,--build-id=none,-N,-Ttext=0x${ORIGIN.toString(16)}`;
  tool(
    GCC,
    "-nostdlib",
    "-static",
    "-no-pie",
    layout,
    join(ROOT, "workloads", "start.S"),
    ...objects,
    "-lgcc",
    "-o",
    elf,
  );
  binutil("objcopy", "-O", "binary", elf, raw);
  const symbols = [...binutil("nm", "-S", elf).matchAll(/^(\w{8}) (?:(\w{8}) )?(\w) (.+)$/gm)].map((match) => ({
    address: parseInt(match[1], 16),
    size: parseInt(match[2] ?? "0", 16),
    isCode: /t/i.test(match[3]),
    name: match[4],
  }));
  return { bytes: readFileSync(raw), symbols };
}

describe("mapping a stripped build", () => {
  needs(GCC, "clang");

  for (const [compiler, flags] of [
    ["GCC", "-O0"],
    ["GCC", "-O2"],
    ["GCC", "-Os"],
    ["Clang", "-O0"],
    ["Clang", "-O2"],
    ["Clang", "-Oz"],
  ])
    it(`finds nine functions in ten, and few false ones, from ${compiler} ${flags}`, () => {
      const { bytes, symbols } = build(compiler, flags);
      const map = mapCode([{ address: ORIGIN, bytes }]);
      const named = (name) => symbols.find((symbol) => symbol.name === name);
      // Each register's entry to a save or restore helper has a symbol, though together they are one routine.
      const expected = symbols.filter(
        ({ isCode, size, name }) => isCode && size > 0 && !/^_(save|rest)[fg]pr/.test(name),
      );
      const missed = expected.filter(({ address }) => map.functionAt(address)?.address !== address);
      const invented = map.functions.filter((found) => !symbols.some(({ address }) => address === found.address));
      assert.ok(expected.length >= 25);
      assert.ok(missed.length <= expected.length / 10, `missed ${missed.map(({ name }) => name).join(", ")}`);
      assert.ok(
        invented.length <= map.functions.length / 10,
        `invented ${invented.map(({ name }) => name).join(", ")}`,
      );

      for (const { address, size, name } of ["leaf_switch", "switch_in_loop"].map(named))
        assert.equal(map.functionAt(address).end, address + size, name);
      assert.ok(!map.isCode(named("handlers").address));
      const users = (address) =>
        map.referencesTo(address).map(({ from, kind }) => [map.functionAt(from)?.address, kind].join());
      assert.ok(users(named("port").address).includes(`${named("halt").address},write`));
      const message = map.strings.find(({ text }) => text === "negative input");
      assert.ok(users(message.address).includes(`${named("checked").address},address`));
    });
});
