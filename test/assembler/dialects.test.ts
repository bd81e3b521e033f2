// Expected words are worked out from the instruction formats in the manual.
import assert from "node:assert/strict";
import { basename } from "node:path";
import { detectDialect } from "../../server/assembler/dialect";
import { includesFile, looksLikePowerPcAssembly } from "../../server/assembler/recognize";
import { createSource } from "../../server/assembler/sources";
import { assembleText } from "../support/assembly";
import { scratchFile, seededRandom } from "../support/tools";

const dialectOf = (text) => detectDialect(createSource("a.s", text), {});
const words = (text, options?) =>
  assembleText(text, options)
    .bytes.toString("hex")
    .match(/.{1,8}/g)
    ?.join(" ");
const warnings = (text, options?) => assembleText(text, options).warnings.join("\n");
const AS = " cpu mpc505\n";

describe("the dialect that is detected", () => {
  for (const [what, dialect, text] of [
    ["a lone semicolon", "gnu", " li r3,1; li r4,2\n ;\n blr"],
    ["a semicolon in a string or a comment", "gnu", ' .ascii "a; b c d"\n/*\n; some more prose\n*/\n nop # a; b c d'],
    ["one typo among statements", "gnu", " li r3,1; li r4,2\n li r5,1; lii r6,2"],
    ["a label before .macro", "gnu", "save: .macro to\n mflr \\to\n .endm"],
    ["parameters without backslashes", "diab", "save: .macro to\n mflr to\n .endm"],
    ["prose after semicolons", "diab", " nop ; wait a while\n mtmsr r3 ; sync"],
    ["/* in a ; comment", "codewarrior", "; all of src/*.s\n@a: nop"],
    ["a section's type", "codewarrior", " .section .stubs,text"],
    ["a section's ELF flags", "codewarrior", " .section .init,4,1,6"],
    ["a vendor's name in a comment", "codewarrior", "; for CodeWarrior\n nop"],
    ["a vendor's name alone", "gnu", "# ported from CodeWarrior\n nop"],
    ["syntax against a comment", "diab", "; was for CodeWarrior\n PSECT"],
    ["a cpu directive", "asl", `${AS} nop ; nop`],
  ])
    it(`is ${dialect} for ${what}`, () => assert.equal(dialectOf(text), dialect));

  it("never drops a statement in silence, whatever else the file has", () => {
    const random = seededRandom(18);
    const others = [";", " ;;", "; some plain prose", " nop ; then go on", "; nop", " nop", " .balign 4", " nop;"];
    for (let round = 0; round < 100; round++) {
      const lines = Array.from({ length: round % 12 }, () => random.pick(others));
      const text = lines.toSpliced(round % 3, 0, " li r3,1; li r4,2").join("\n");
      if (dialectOf(text) !== "gnu") assert.match(warnings(text), /is a statement for GNU as/, text);
    }
  });
});

describe("a dialect in doubt", () => {
  for (const [what, text, message] of [
    [
      "Diab's or CodeWarrior's .align",
      "; some plain prose\n nop\n .align 4",
      /16 bytes, as Diab.*CodeWarrior aligns to 4/,
    ],
    ["GNU's .align 16", " nop\n .align 16", /65536 bytes.*CodeWarrior aligns to 16/],
    ["a statement that may be commented out", "; li r3,1\n nop", /:1:3: warning: this is read as a comment/],
    ["an instruction that lacks an operand", " li r3,1; li r4", /is a statement for GNU as/],
    ["operator precedence", "# Metrowerks\n lwz r3, 1 << 4 + 4(r1)", /these operators/],
  ] as const)
    it(`is reported for ${what}, until it is set`, () => {
      assert.match(warnings(text), message);
      assert.match(warnings(text), /mpc509\.assembly\.dialect/);
      assert.equal(warnings(text, { dialect: "codewarrior" }), "");
    });

  it("is reported for a plain file that includes a vendor's", () => {
    const header = scratchFile("vendor.inc", "LIMIT equ 4\n");
    assert.match(warnings(` .include "${header}"\n nop\n .align 8`), /256 bytes/);
  });

  it("is not reported where the bytes are the same, or nothing speaks against GNU", () => {
    for (const text of ["; some plain prose\n nop\n .align 2", " nop ; nop\n .align 4\n .long 1 << 4 + 1"])
      assert.equal(warnings(text), "");
  });
});

describe("the vendors' forms", () => {
  for (const [what, text, expected] of [
    ["a lone semicolon", " li r3,1; li r4,2\n ;\n blr", "38600001 38800002 4e800020"],
    [".align in bytes", " .section .s,text\na: b a\n .align 8\nc: b c", "48000000 60000000 48000000"],
    ["two-operand compares", "; a b c\n cmp r3,r4\n cmpli r3,5", "7c032000 28030005"],
    [".equ without a comma", " .equ LIMIT 0x20\n li r3,LIMIT", "38600020"],
    ["@ labels", "a:\n@x: bdnz @x\nc: b @x\n@x: li r3,0x10004@l", "42000000 48000004 38600004"],
    ["@ labels in macros", "m: .macro\n@x: bdnz @x\n .endm\n@x: m\n m\n b @x", "42000000 42000000 4bfffff8"],
    ["psect", " PSECT\n XDEF go\ngo: blr", "4e800020"],
    [".set noreorder", " .set noreorder\n nop", "60000000"],
    [".alignn", " nop\n .alignn 8\n blr", "60000000 60000000 4e800020"],
    ["* as an address", " b *\n b *+2*4", "48000000 48000008"],
    ["a section's alignment", " nop\n .section .s,8,1,6\n blr", "60000000 00000000 4e800020"],
    ["an .org that goes back", " PSECT\n .org 0x108\nlater: blr\n .org 0x100\n b later", "48000008 00000000 4e800020"],
    [
      "AS's branch to an address",
      `${AS} page 0\n include stddef60\n org 0x100\n b 0x100\n b 0x100`,
      "48000000 4bfffffc",
    ],
    ["AS's data", `${AS} bigendian on\n org 0x102\n db "a"\n align 4\n dw 1,2\n dd 3`, "61000001 00020000 0003"],
    ["AS's fr registers and mttb", `${AS} fadd fr5,fr6,fr7\n mttb r3`, "fca6382a 7c7c43a6"],
    ["AS's conditions", `${AS}N equ 2\n if N=1\n nop\n elseif\n blr\n endif`, "4e800020"],
    ["AS's register aliases", `${AS}acc reg r4\nm macro reg\n mflr reg\n endm\n m acc`, "7c8802a6"],
  ])
    it(`include ${what}`, () => assert.equal(words(text), expected));

  it("include AS's include, which adds .inc", () => {
    const header = scratchFile("regs.inc", "LIMIT equ 4\n");
    assert.equal(words(`${AS} include "${header.slice(0, -4)}"\n li r3,LIMIT`), "38600004");
    assert.ok(includesFile(` include ${basename(header, ".inc").toUpperCase()} ; names`, basename(header)));
  });

  it("warn of an unsigned number in a signed field, on each assembly", () => {
    const text = "; a b c\n li r3,0xA55A\n lis r3,0xA55A\n ori r3,r3,0xA55A";
    assert.equal(words(text), "3860a55a 3c60a55a 6063a55a");
    assert.match(warnings(text), /^[^\n]*:2:8: warning: li sign-extends 0xA55A, so it stands for 0xFFFFA55A[^\n]*$/);
  });

  for (const [text, message, options] of [
    [" li r3,0xA55A", /out of range/],
    ["@again: bdnz @again", /CodeWarrior's syntax.*mpc509\.assembly\.dialect/, { dialect: "gnu" }],
    ["a:\n@x: nop\nc: b @x", /@x is not defined/],
    [" PSECT\n .org 8\n nop\n .org 8\n nop", /already code or data at 0x00000008/],
    [`${AS} li r3,1<<2+1`, /add parentheses/],
    [`${AS} li r3,2^3`, /power/],
    [`${AS} li r3,7 # 4`, /remainder/],
    [`${AS} dw 1`, /bigendian on/],
  ] as const)
    it(`refuse ${JSON.stringify(text)}`, () => assert.throws(() => assembleText(text, options), message));
});

describe("a .asm or .inc file", () => {
  it("is not assembly if it is Pascal, however much of it is inline assembly", () => {
    const body = " lwz r4,0(r3)\n".repeat(20);
    assert.ok(!looksLikePowerPcAssembly(`procedure Load(var x); assembler;\nasm\n${body}end;\n`));
  });
  it("is PowerPC assembly if it selects a PowerPC", () => assert.ok(looksLikePowerPcAssembly(`${AS}N equ 1`)));
  it("is not if it selects another processor", () => assert.ok(!looksLikePowerPcAssembly(" cpu mcore\n rfi")));
});
