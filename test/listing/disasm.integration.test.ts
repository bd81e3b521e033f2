import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { writeSource } from "../../server/listing/source";
import { readProgram } from "../../server/program/program";
import { folderWith } from "../support/folder";
import { fuzzRandom, rounds } from "../support/fuzz";
import { describeSegments, knowledgeOf, randomProgram } from "../support/listing";
import { binutil, GCC, needs, scratchFile } from "../support/tools";

function assembleWithGnu(text) {
  const [object, elf, records] = ["source.o", "source.elf", "source.srec"].map((name) => scratchFile(name));
  binutil("as", "-mregnames", scratchFile("source.s", text), "-o", object);
  binutil("ld", "-N", ...text.match(/--section-start=\S+/g), object, "-o", elf);
  binutil("objcopy", "-O", "srec", elf, records);
  return readProgram(records).segments;
}

describe("a dump's source, for GNU as", () => {
  needs(GCC);

  it("gives any bytes again", () => {
    const random = fuzzRandom(2);
    for (let round = 0; round < rounds(5); round++) {
      const { image, known } = randomProgram(random, 8000);
      const again = assembleWithGnu(writeSource(image, known).text);
      assert.deepEqual(describeSegments(again), describeSegments(image.segments));
    }
  });

  it("refuses an edit that would move what follows", () => {
    const segments = [{ address: 0x100, bytes: Buffer.from("386000014e800020", "hex") }];
    const { text } = writeSource({ segments, entry: 0x100 }, knowledgeOf(segments));
    assert.throws(() => assembleWithGnu(text.replace(/li +r3,1/, "")), /changed in size/);
  });
});

describe("mpc509 disasm, on a dump", () => {
  // bl +8; b .; li r3,2; blr
  const dump = Buffer.from("4800000948000000386000024e800020", "hex");
  const names = {
    version: 1,
    loadAddress: "0x20000",
    names: [{ address: "0x20008", name: "two" }],
    comments: [{ address: "0x20008", comment: "a < b" }],
  };
  const folder = (files = {}) => folderWith({ "rom.bin": dump, "rom.bin.mpc509-names.json": names, ...files });

  it("writes a source with the saved names, which asm turns into the dump", () => {
    const { shell, read, path } = folder();
    const { status, stderr } = shell(
      '"$@" disasm rom.bin --load-address 0x20000 --source >rom.s && "$@" asm rom.s -o again.bin --format bin',
    );
    assert.equal(status, 0, stderr);
    assert.match(read("rom.s"), /bl +two .*\ntwo:.*li +r3,2 .*a < b/s);
    assert.deepEqual(readFileSync(path("again.bin")), dump);
  });

  it("takes labels from --symbols, and warns of a names file for other bytes", () => {
    const { mpc509 } = folder({ "other.json": { ...names, sha256: "0" }, "nm.txt": "00020000 T first\n" });
    const { stdout, stderr } = mpc509("disasm rom.bin --load-address 0x20000 --symbols other.json --symbols nm.txt");
    assert.match(stdout, /00020000 <first>:\n.*bl +0x20008 <two>/);
    assert.match(stderr, /other\.json: it was saved for another dump/);
  });

  it("writes the listing's pages, and the names for Ghidra", () => {
    const { mpc509, read } = folder();
    assert.equal(mpc509("disasm rom.bin --load-address 0x20000 --listing out --ghidra names.txt").stdout, "");
    assert.match(read("out/00020000.lst").split("\n")[5], /^two: +00020008 +38600002 +li +r3,2/);
    assert.equal(read("names.txt"), "two 0x00020008 f\n");
  });
});
