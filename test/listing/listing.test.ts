import assert from "node:assert/strict";
import { mapCode } from "../../server/dump/code/map-code";
import { exportGhidraSymbols, exportGhidraXml } from "../../server/listing/ghidra";
import { listPage } from "../../server/listing/listing";
import { addressOfLine, lineOfAddress, pagePath, pagesOf, parsePagePath } from "../../server/listing/pages";
import { assembleText } from "../support/assembly";
import { fuzzRandom } from "../support/fuzz";
import { knowledgeOf, randomProgram } from "../support/listing";

const PAGE = 0xfff0_0000;

describe("a listing", () => {
  const { bytes } = assembleText(
    `bl 1f; b .
     1: lis r3,0xfff0; addi r3,r3,0x24; lwz r4,8(r13); li r5,0x40; mtmsr r5; blr
     .long 1b; .asciz "hi\\n"; .byte 7`,
    { origin: PAGE, dialect: "gnu" },
  );
  const known = knowledgeOf([{ address: PAGE, bytes }], {
    r13: 0x8000,
    isCode: (at) => at >= PAGE && at < PAGE + 0x20,
    functions: [
      { address: PAGE, end: PAGE + 8, name: "sub_FFF00000" },
      { address: PAGE + 8, end: PAGE + 0x20, name: "sub_FFF00008" },
    ],
    strings: [{ address: PAGE + 0x24, text: "hi\n" }],
    references: [
      { from: PAGE, to: PAGE + 8, kind: "call" },
      { from: PAGE + 4, to: PAGE + 4, kind: "jump" },
      { from: PAGE + 0xc, to: PAGE + 0x24, kind: "address" },
      { from: PAGE + 0x10, to: 0x8008, kind: "read" },
      { from: PAGE + 0x20, to: PAGE + 8, kind: "address" },
    ],
    names: [
      [PAGE + 8, "greet"],
      [0x8008, "count"],
    ],
    comments: [[PAGE + 0x10, "a <b>\nc"]],
  });
  const lineAt = (lines, offset) => lines[lineOfAddress(PAGE + offset) - 1];
  const squeeze = ({ text }) => text.replace(/ +/g, " ").trim();

  it("converts between paths, lines and addresses", () => {
    assert.equal(pagePath("/a/rom.bin", 0xffff_fffc), "/a/rom.bin/FFFF0000.lst");
    assert.deepEqual(parsePagePath("c:\\rom.bin\\fff00000.lst"), { program: "c:\\rom.bin", page: PAGE });
    assert.equal(parsePagePath("/a/FFF00100.lst"), undefined);
    assert.equal(addressOfLine(PAGE, lineOfAddress(PAGE + 0xffff)), PAGE + 0xfffc);
    assert.deepEqual(
      [3, 4, 4 + 0x4000].map((line) => addressOfLine(PAGE, line)),
      [undefined, PAGE, undefined],
    );
    assert.deepEqual(pagesOf([{ address: 0xffff, bytes: new Uint8Array(2) }]), [0, 0x1_0000]);
  });

  it("names targets, callers, strings and variables, and tells data from code", () => {
    const lines = listPage(known, PAGE);
    assert.deepEqual(
      [0, 4, 8, 0xc, 0x10, 0x20, 0x24, 0x28, 0x2c].map((at) => squeeze(lineAt(lines, at))),
      [
        "sub_FFF00000: FFF00000 48000009 bl greet",
        "loc_FFF00004: FFF00004 48000000 b loc_FFF00004",
        "greet: FFF00008 3C60FFF0 lis r3,0xfff0 # called by sub_FFF00000",
        'FFF0000C 38630024 addi r3,r3,0x24 # str_FFF00024 "hi\\n"',
        "FFF00010 808D0008 lwz r4,8(r13) # count // a <b> c",
        "FFF00020 FFF00008 .long greet",
        'str_FFF00024: FFF00024 68690A00 .ascii "hi\\n\\000" # used by greet; "hi\\n"',
        "FFF00028 07...... .byte 0x07",
        "",
      ],
    );
    assert.match(lineAt(lines, 0x18).text, /mtmsr +r5 +# MSR: .*IP/);
    const { text, spans } = lineAt(lines, 8);
    assert.deepEqual(
      spans.map(({ start, end, address, isDefinition }) => [text.slice(start, end), address, isDefinition]),
      [
        ["greet", PAGE + 8, true],
        ["sub_FFF00000", PAGE, false],
      ],
    );
  });

  it("decodes a constant that is stored in a register, and does not take a mask for a variable", () => {
    const code = assembleText("_start: lis r3,CSOR1@ha; li r4,0; stw r4,CSOR1@l(r3); lis r5,0x1234; ori r5,r5,1; blr", {
      dialect: "gnu",
    });
    const segments = [{ address: PAGE, bytes: code.bytes }];
    const lines = listPage({ ...knowledgeOf(segments), map: mapCode(segments, { entry: PAGE }) }, PAGE);
    assert.match(lineAt(lines, 8).text, /# CSOR1: \w/);
    assert.doesNotMatch(lineAt(lines, 0x10).text, /var_/);
  });

  it("shows a running chip's words, without the notes on those that they replaced", () => {
    const lines = listPage(known, PAGE, (at) => (at < PAGE + 0x100 ? 0x6000_0000 : undefined));
    assert.equal(squeeze(lineAt(lines, 0xc)), "FFF0000C 60000000 nop");
    assert.equal(squeeze(lineAt(lines, 0x80)), "FFF00080 60000000 nop");
  });

  it("keeps one line for each word, whatever the bytes, names and comments", () => {
    const lines = listPage(randomProgram(fuzzRandom(3), 8000).known, PAGE);
    assert.equal(lines.length, 3 + 0x4000);
    lines.slice(3).forEach(({ text }, i) => {
      assert.doesNotMatch(text, /[\n\r\u2028]/);
      assert.ok(text === "" || text.includes((PAGE + 4 * i).toString(16).toUpperCase()));
    });
  });

  it("exports the user's names and comments for Ghidra", () => {
    assert.equal(exportGhidraSymbols(known), "count 0x00008008 l\ngreet 0xFFF00008 f\n");
    const xml = exportGhidraXml(known, "rom.bin");
    assert.match(xml, /<COMMENT ADDRESS="fff00010" TYPE="end-of-line">a &#60;b&#62; c<\/COMMENT>/);
    assert.match(xml, /<SYMBOL ADDRESS="fff00008" NAME="greet"/);
  });
});
