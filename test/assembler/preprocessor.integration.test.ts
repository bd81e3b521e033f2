import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { assembleUnit } from "../../server/assembler/assemble-unit";
import { createSource } from "../../server/assembler/sources";
import { InputError } from "../../server/common/errors";
import { assembleText, assembleTextWithGnu, hexWords } from "../support/assembly";
import { GCC, needs, scratchFile, tool } from "../support/tools";
import { randomSource } from "./random-sources";

/** To search further: `PREPROCESSOR_SEEDS=1000-2000 npx mocha FILE`. */
const [FIRST_SEED, LAST_SEED] = (process.env.PREPROCESSOR_SEEDS ?? "1-100").split("-").map(Number);

/** Returns the first section of an object file, which GNU as always makes `.text`. */
function readText(path) {
  const elf = readFileSync(path);
  const header = elf.readUInt32BE(0x20) + elf.readUInt16BE(0x2e);
  const offset = elf.readUInt32BE(header + 16);
  return elf.subarray(offset, offset + elf.readUInt32BE(header + 20));
}

describe("the preprocessor, compared with GCC's,", () => {
  needs(GCC);

  it("gives random sources the same bytes or refuses them, and accepts most", () => {
    const folder = scratchFile("random");
    mkdirSync(folder);
    const programs = Array.from({ length: LAST_SEED - FIRST_SEED + 1 }, (_, i) => {
      const seed = FIRST_SEED + i;
      const { source, header } = randomSource(seed, `${seed}.inc`);
      writeFileSync(join(folder, `${seed}.S`), source);
      writeFileSync(join(folder, `${seed}.inc`), header);
      return { seed, source };
    });
    // GCC goes on after a source that it refuses, and leaves no object file for that one.
    const flags = ["-mcpu=505", "-x", "assembler-with-cpp", "-c", "-w", "-I.", "-DOPTION=-010"];
    spawnSync(GCC, [...flags, ...programs.map(({ seed }) => `${seed}.S`)], { cwd: folder, stdio: "ignore" });

    const options = { name: "random.S", includePaths: [folder], defines: ["OPTION=-010"] };
    const differing = [];
    let compared = 0;
    for (const { seed, source } of programs) {
      const object = join(folder, `${seed}.o`);
      try {
        const { bytes } = assembleText(source, options);
        if (!existsSync(object)) continue;
        compared++;
        if (!bytes.equals(readText(object))) differing.push(seed);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
      }
    }
    assert.deepEqual(differing, []);
    assert.ok(compared > 0.8 * programs.length, `only ${compared} sources were accepted by both`);
  });

  it("predefines nothing that GCC does not, with GCC's values", () => {
    const listing = tool(GCC, "-mcpu=505", "-dM", "-E", "-x", "assembler-with-cpp", scratchFile("empty.S", ""));
    const expected = new Map([...listing.matchAll(/^#define (\w+) (.*)$/gm)].map(([, name, body]) => [name, body]));
    const task = assembleUnit(createSource("empty.S", ""), {}, () => undefined, "build");
    let step = task.next();
    while (!step.done) step = task.next();
    // The oracle's version may be another, and its target is Linux rather than an embedded one.
    const actual = [...step.value.preprocessor.defines.table].filter(
      ([name, { compute }]) => !compute && !/GNUC|VERSION|embedded/.test(name),
    );
    assert.ok(actual.length > 40);
    for (const [name, { body }] of actual) assert.equal(body, expected.get(name), name);
  });

  it("has the macros of ppc-asm.h", () => {
    const text = `#undef __PIC__\n#undef __pic__\n#include <ppc-asm.h>
      FUNC_START(first)\n stwu sp, -8(sp); fmr f1, f31; cmpwi cr7, r31, toc; bl JUMP_TARGET(second)\n FUNC_END(first)
      HIDDEN_FUNC(second)\n .long r7, GLUE(r,9), FUNC_NAME(first), .Lfirst\n FUNC_END(second)\n`;
    const options = { name: "header.S" };
    assert.deepEqual(hexWords(assembleText(text, options).bytes), hexWords(assembleTextWithGnu(text, options)));
  });
});
