import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import Ajv from "ajv";
import { parse } from "jsonc-parser";
import { ROOT } from "../../scripts/paths";
import { readProgram } from "../../server/program/program";
import { binutil, EXAMPLE, GCC, needs, scratchFile, seededRandom, tool } from "../support/tools";
import { assertExampleBoots } from "./example";

/** Converts the example with objcopy, and returns the path. */
function convertExample(format) {
  const path = scratchFile("image");
  binutil("objcopy", "-O", format, EXAMPLE, path);
  return path;
}

describe("the program loader", () => {
  needs(GCC, "srec_cat");

  for (const format of ["srec", "ihex"]) {
    it(`boots objcopy's ${format}, in any case, encoding and line ending`, () => {
      const text = readFileSync(convertExample(format), "utf8");
      const utf16 = Buffer.from(`\ufeff${text}`, "utf16le");
      for (const saved of [
        text,
        text.toLowerCase(),
        `\ufeff\n${text.replace(/\r?\n/g, " \r\r")}\x1a`,
        utf16,
        Buffer.from(utf16).swap16(),
      ]) {
        assertExampleBoots(scratchFile("image.txt", saved));
      }
      assert.equal(readProgram(convertExample(format)).entry, 0xfff00100);
    });
  }

  it("boots a dump of the whole flash, though the SRAM hides its end", () => {
    const image = readFileSync(convertExample("binary"));
    assertExampleBoots(
      scratchFile("dump", Buffer.concat([image, Buffer.alloc(2 ** 20 - image.length, 0xff)])),
      0xfff00000,
    );
  });

  for (const style of [
    "-motorola -address-length=2 -obs=1",
    "-motorola -address-length=3 -enable=data-count",
    "-intel -address-length=3",
    "-intel -address-length=4",
  ]) {
    it(`reads srec_cat's ${style}`, () => {
      const bytes = Uint8Array.from({ length: 700 }, seededRandom(1).word);
      const address = style.includes("=2") ? 0x1001 : 0x2ff01;
      const text = tool(
        "srec_cat",
        scratchFile("bytes", bytes),
        "-binary",
        "-offset",
        String(address),
        "-o",
        "-",
        ...style.split(" "),
      );
      assert.deepEqual(readProgram(scratchFile("records", text)).segments, [{ address, bytes }]);
    });
  }

  it("reads an ELF file with extended section numbers", () => {
    const bytes = readFileSync(EXAMPLE);
    const firstRow = bytes.readUInt32BE(32);
    bytes.writeUInt32BE(bytes.readUInt16BE(48), firstRow + 20);
    bytes.writeUInt32BE(bytes.readUInt16BE(50), firstRow + 24);
    bytes.writeUInt32BE(0xffff, 48);
    const path = scratchFile("extended.elf", bytes);
    const listed = parseInt(/^(\w+) T main$/m.exec(binutil("nm", path))[1], 16);
    assert.equal(readProgram(path).symbols.findByName("main").address, listed);
  });
});

describe("the board file in docs/boards.md", () => {
  const text = /```jsonc\n(.*?)```/s.exec(readFileSync(join(ROOT, "docs", "boards.md"), "utf8"))[1];

  it("is valid under the editor's JSON schema, which refuses a misspelt key", () => {
    const validate = new Ajv({ strict: false }).compile(
      JSON.parse(readFileSync(join(ROOT, "dist", "board.schema.json"), "utf8")),
    );
    assert.deepEqual([validate(parse(text)), validate(parse(text.replace('"size"', '"sise"')))], [true, false]);
  });
});
