import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { generateInlineGrammars } from "../../scripts/grammar";
import { completeInC, hoverInC } from "../../server/lsp/inline-assembly";

const at = (ask, marked) => ask(marked.replace("‸", ""), marked.indexOf("‸"));

describe("inline assembly in C", () => {
  for (const [text, word, expected] of [
    ['asm volatile("mtspr 1‸58, %0" :: "r"(x));', "158", /\*\*ICTRL\*\*/],
    ['__asm__ __volatile__(\r\n "sync\\n\\tmf‸lr %0\\n"\r\n : "=r"(x));', "mflr", /mflr rD[^]*\*\*LR\*\*/],
    ['#define GET(x) \\\n asm("mfspr %0, D‸EC" : "=r"(x))', "DEC", /SPR 22/],
    ['asm(R"(\n is‸ync\n)");', "isync", /isync/],
    ["asm void f(register int x)\n{\n nofralloc\n mtspr SR‸R0, x // it's }\n}", "SRR0", /SPR 26/],
    ["void f() { asm { li r3, 0; ei‸eio } }", "eieio", /eieio/],
    ["*(volatile int *)0x8007‸FC00UL = 1;", "0x8007FC00UL", /\*\*SIUMCR\*\*/],
  ]) {
    it(`has a hover in ${JSON.stringify(text)}`, () => {
      const { start, end, markdown } = at(hoverInC, text);
      assert.equal(text.replace("‸", "").slice(start, end), word);
      assert.match(markdown, expected);
    });
  }

  for (const text of [
    'asm("mtspr %‸1, %0" :: "r"(x), "i"(26));',
    'asm("isync" :: "‸b"(x));',
    'asm("isync"); puts("sy‸nc");',
    '// asm("is‸ync");',
    'asm("a‸dd %1, %0" : "+r"(x));',
    "#define asm __asm__\nvoid f(void) {\n is‸ync();\n}",
    "#define ASM asm volatile\nvoid f(void) {\n is‸ync();\n}",
    "#include <asm/io.h>\nvoid f(void) {\n is‸ync();\n}",
    "asm void f(void);\nvoid g(void) {\n is‸ync();\n}",
    "int x = 1‸58;",
  ]) {
    it(`has no hover in ${JSON.stringify(text)}`, () => assert.equal(at(hoverInC, text), undefined));
  }

  it("completes an SPR as its number for that direction, and shows its meaning", () => {
    const find = (text, name) => at(completeInC, text).find(({ label }) => label === name);
    assert.equal(find('asm("mtspr ‸");', "TBL").insertText, "284 /* TBL */");
    assert.equal(find('asm("mfspr %0, T‸" : "=r"(x));', "TBL").insertText, "268 /* TBL */");
    assert.match(find("asm { mfspr r3, ‸ }", "DEC").labelDetails.description, /decrementer/i);
    assert.equal(find('asm("mtspr ‸");', "PVR"), undefined);
  });

  it("completes nothing elsewhere", () => {
    for (const text of ['puts("mtspr ‸");', 'asm("mtspr 26, ‸");', 'asm("mtspr " ‸);', "// mtspr ‸"])
      assert.deepEqual(at(completeInC, text), [], text);
  });

  it("has grammars that are up to date", () => {
    for (const [file, text] of generateInlineGrammars())
      assert.ok(readFileSync(file, "utf8") === text, "run `npm run grammar`");
  });
});
