import assert from "node:assert/strict";
import { basename } from "node:path";
import { withServer } from "../support/language";
import { format } from "./cases";

let server;

describe("hover", () => {
  withServer((made) => (server = made));

  for (const [text, ...expected] of [
    [" fd‸iv f1, f2, f3", /fdiv frD, frA, frB/, /frA \/ frB/, /0xFC221824/, /17 clocks/, /user or supervisor/],
    [" r‸fi", /privileged/],
    [" sl‸wi r3, r4, 8", /Short for `rlwinm r3,r4,8,0,23`/, /Mask `0xFFFFFF00`/],
    [" bd‸nz+ .", /Short for `bc 17,lt,target`/, /predicted taken/, /2 if taken/],
    [" mtspr 15‸8, r3", /\*\*ICTRL\*\*/, /SPR 158/, /\| 29:31 \| ISCT\\_SER/],
    [" mfspr r3, ic‸cst", /\*\*ICCST\*\*/],
    [" mf‸dec r3", /mfspr r3,22/, /\*\*DEC\*\*/, /privileged/],
    ["A = 3\n li r3, A‸\nA = A << 4", /A = 3 = 0x3\b/],
    ["#define B (A + 1)\nA = 0x8007FC4F\n lis r3, ‸B@h", /#define B \(A \+ 1\)/, /0x8007FC50/, /\*\*SCCR\*\*/],
    [" lis r3, SIU‸MCR@ha", /0x8007FC00/, /LOK/],
    [" nop\nhe‸re: nop", /here: .text \+ 0x4/],
    [" .bal‸ign 4", /Aligns to a number of bytes/],
    ['#define X "```[a](command:b)"\n .ascii ‸X', /^```ppc-asm\n[^`]*\n```$/],
  ]) {
    it(`explains ${JSON.stringify(text)}`, async () => {
      const { contents } = await (await server.open(text)).request("hover");
      for (const pattern of expected) assert.match(contents.value, pattern);
    });
  }
});

describe("inlay hints", () => {
  withServer((made) => (server = made));
  const hints = async (text) => (await (await server.open(text)).request("inlayHint")).map(({ label }) => label);
  const SET_UP = " lis r3, 0x8008\n lis r4, 0x7007\n ori r4, r4, 0xC000\n";
  const STORE = " stw r4, -0x21C(r3)\n";
  const DECODED = "CSOR1: 256 KB, 32-bit, 7 wait states";

  for (const [what, text, expected] of [
    ["decode a store", SET_UP + STORE, [DECODED]],
    [
      "follow addi, mr and a name",
      " lis r5, CSOR1@ha\n addi r5, r5, CSOR1@l\n mr r6, r5\n li r4, 0x1040\n stw r4, 0(r6)",
      ["CSOR1: output enable for CS1"],
    ],
    ["decode an mtspr", " li r3, 7\n mtspr 158, r3\n mfspr r3, 148", ["ICTRL: ISCT_SER: pipelined, show none", "ECR"]],
    [
      "decode a byte and a half word",
      " lis r3, 0x8008\n li r4, 0x556C\n sth r4, -0x1040(r3)\n stb r4, -0x365(r3)",
      ["SWSR: SWSR = 0x556C", "DDRL: DDL2, DDL4, DDL5"],
    ],
    ["see through a macro", `.macro go\n${SET_UP}${STORE}.endm\n go`, [DECODED]],
    [
      "hold through a loop that leaves the registers alone",
      `${SET_UP}1: lwz r5, -0x3AC(r3)\n beq 1b\n${STORE}`,
      ["SCLSR", DECODED],
    ],
    ["drop a value that a loop changes", `${SET_UP}1:${STORE} addi r4, r4, 1\n bdnz 1b`, ["CSOR1"]],
    ["drop a value that differs by path", `${SET_UP} beq 1f\n li r4, 0\n1:${STORE}`, ["CSOR1"]],
    ["drop a value that is loaded", `${SET_UP} lwz r4, x@l(r9)\n${STORE}`, ["CSOR1"]],
    ["forget all register values at a call", `${SET_UP} bl f\n${STORE}`, []],
    ["forget all register values at a global label", `${SET_UP} .globl f\nf:${STORE}`, []],
  ]) {
    it(what, async () => assert.deepEqual(await hints(text), expected));
  }

  it("show clocks when cycleHints is set", async () => {
    await server.connection.sendNotification("workspace/didChangeConfiguration", {
      settings: { mpc509: { assembly: { cycleHints: true } } },
    });
    assert.deepEqual(await hints(" mullw r3, r3, r3\n lwz r3, 0(r3)"), ["1 clock + 1 stall", "bus + 1 stall"]);
  });
});

describe("navigation", () => {
  const FILES = {
    "inc/defs.inc": "SIZE = 4\n.macro leave\n blr\n.endm\n",
    "lib.s": '.include "inc/defs.inc"\n.globl copy\ncopy: li r3, SIZE\nloop: b loop\n leave\n',
    "other.s": "copy: b copy\nSIZE = 9\n",
  };
  const MAIN = '.include "inc/defs.inc"\nloop: bl copy # copy\n li r3, SIZE\n b loop\n leave\n1: b 1f\n1: b 1b\n';
  withServer((made) => (server = made), FILES);
  const place = ({ uri, range }) => `${basename(uri)}:${range.start.line}`;
  const at = (text) => server.open(MAIN.replace(text.replace("‸", ""), text), "main.s");
  const find = async (method, text) =>
    (await (await at(text)).request(method, { context: { includeDeclaration: true } })).map(place).sort();

  it("finds definitions in includes, in other sources, and among numeric labels", async () => {
    const found = [];
    for (const text of ["SI‸ZE", "le‸ave", "bl c‸opy", "b l‸oop", "1‸f", "1‸b"])
      found.push(...(await find("definition", text)));
    assert.deepEqual(found, ["defs.inc:0", "defs.inc:1", "lib.s:2", "main.s:1", "main.s:6", "main.s:6"]);
  });

  it("finds references only to the same symbol", async () => {
    assert.deepEqual(await find("references", "bl c‸opy"), ["lib.s:1", "lib.s:2", "main.s:1"]);
    assert.deepEqual(await find("references", "SI‸ZE"), ["defs.inc:0", "lib.s:2", "main.s:2"]);
    assert.deepEqual(await find("references", "b l‸oop"), ["main.s:1", "main.s:3"]);
  });

  it("renames across files, and refuses a new name that is taken or invalid", async () => {
    const file = await at("bl c‸opy");
    const { changes } = await file.request("rename", { newName: "move" });
    assert.deepEqual(
      [file.apply(changes[server.uriOf("main.s")]), changes[server.uriOf("lib.s")].length, Object.keys(changes).length],
      [MAIN.replace("bl copy", "bl move"), 2, 2],
    );
    for (const newName of ["loop", "r3", "a b"])
      await assert.rejects(file.request("rename", { newName }), /already defined|cannot be the name/);
    await assert.rejects((await at("li r‸3")).request("prepareRename"), /Only a name that an assembly source defines/);
  });

  it("gives document symbols, folding ranges, include links, semantic tokens and workspace symbols", async () => {
    const file = await server.open(
      '.include "inc/defs.inc"\n# one\n# two\nN = 1\n.macro m a\n .if \\a\n nop\n .endif\n.endm\nf: nop\n.L1: li r3, SIZE\n',
      "outline.s",
    );
    assert.deepEqual(
      (await file.request("documentSymbol")).map(({ name, range }) => [name, range.end.line]),
      [
        ["N", 3],
        ["m", 8],
        ["f", 10],
      ],
    );
    assert.deepEqual(
      (await file.request("foldingRange")).map(({ startLine, endLine }) => `${startLine}-${endLine}`).sort(),
      ["1-2", "4-7", "5-6", "9-10"],
    );
    assert.deepEqual(
      (await file.request("documentLink")).map(({ range, target }) => [file.textOf(range), target]),
      [["inc/defs.inc", server.uriOf("inc/defs.inc")]],
    );
    assert.deepEqual(
      (await file.request("semanticTokens/full")).data.slice(-15),
      [1, 0, 3, 0, 1, 0, 8, 2, 1, 4, 0, 4, 4, 1, 2],
    );
    const symbols = await server.connection.sendRequest("workspace/symbol", { query: "CPY" });
    assert.deepEqual(symbols.map(({ location }) => place(location)).sort(), ["lib.s:2", "other.s:0"]);
  });
});

describe("formatting", () => {
  withServer((made) => (server = made));

  it("lines up columns", async () => {
    const text = "  a: lwz r3,4( r1 )   # why \nlong_label:blr\nN = 1\n  # note\n";
    assert.equal(
      await format(await server.open(text)),
      "a:      lwz     r3, 4( r1 )             # why\nlong_label: blr\nN = 1\n  # note\n",
    );
    assert.equal(await format(await server.open(" mr r3,r4"), false), "\tmr\tr3, r4");
  });
});
