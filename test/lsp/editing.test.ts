import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../scripts/code-server";
import { gnu, ours } from "../support/assembly";
import { withServer } from "../support/language";
import { GCC, needs, seededRandom, tool } from "../support/tools";

let server;
const labels = async (text, name?) =>
  (await (await server.open(text, name)).ask("completion")).items.map(({ label }) => label);
const messages = async (text, name?) => (await server.open(text, name)).diagnostics.map(({ message }) => message);
const having = (all, ...wanted) => wanted.map((label) => all.includes(label));

describe("completion", () => {
  needs(GCC);
  withServer((made) => (server = made));

  it("offers only the SPRs that can be moved that way, with number and description", async () => {
    const names = ["ICTRL", "EIE", "PVR", "ECR", "TBL", "SIUMCR", "r3"];
    assert.deepEqual(having(await labels(" mtspr ‸"), ...names), [true, true, false, false, true, false, false]);
    assert.deepEqual(having(await labels(" mfspr r3, ‸"), ...names), [true, false, true, true, true, false, false]);
    const { items } = await (await server.open(" mtspr IC‸")).ask("completion");
    assert.equal(items.find(({ label }) => label === "ICCST").detail, "SPR 560: Cache control and status");
  });

  it("follows the operand", async () => {
    const names = ["r3", "f3", "cr3", "eq", "here", "SIZE", "SIUMCR", "add"];
    const lines = [
      "add r1, ‸",
      "fadd ‸",
      "cmpwi ‸",
      "crand ‸",
      "b ‸",
      "lis r3, ‸",
      "lwz r3, 4(‸",
      "ad‸",
      "nop # ‸",
      ".long ‸",
    ];
    const results = [];
    for (const line of lines) {
      const all = await labels(`SIZE = 4\nhere: ${line}`);
      results.push(names.filter((name) => all.includes(name)).join(" "));
    }
    assert.deepEqual(results, [
      "r3",
      "f3",
      "r3 cr3",
      "cr3 eq",
      "here",
      "here SIZE SIUMCR",
      "r3",
      "add",
      "",
      "here SIZE SIUMCR",
    ]);
  });

  it("offers directives, macros and halves", async () => {
    assert.deepEqual(having(await labels(" .ba‸"), ".balign", "b"), [true, false]);
    assert.ok((await labels(".macro push r\n.endm\n pu‸")).includes("push"));
    assert.deepEqual(await labels(" lis r3, x@‸"), ["l", "h", "ha"]);
  });

  for (const [text, label, word] of [
    ["# A comment\n mtspr IC‸, 3\n", "ICTRL", "7c7e23a6"],
    [" mtspr ‸, 3\n", "TBL", "7c7c43a6"],
    [" mfspr 3, L‸\n", "LR", "7c6802a6"],
    ["ICTRL = 158\n mtspr ‸, 3\n", "ICTRL", "7c7e23a6"],
    ["/* A\n comment */\n lis 3, SC‸@ha\n", "SCCR", "3c608008"],
  ]) {
    it(`gives a ${label} that GNU as assembles`, async () => {
      const file = await server.open(text);
      const { textEdit, additionalTextEdits = [] } = (await file.ask("completion")).items.find(
        (item) => item.label === label,
      );
      const completed = file.apply([...additionalTextEdits, textEdit]);
      assert.deepEqual(
        [gnu(completed, { regnames: false }).toString("hex"), ours(completed).bytes.toString("hex")],
        [word, word],
      );
      assert.equal(completed.includes(".equ"), !/TBL|=/.test(label + text));
    });
  }

  it("shows the signature, at the operand being typed", async () => {
    const active = async (text) => {
      const { signatures, activeSignature, activeParameter } = await (await server.open(text)).ask("signatureHelp");
      const { label, parameters } = signatures[activeSignature];
      return `${label}: ${label.slice(...parameters[activeParameter].label)}`;
    };
    assert.equal(await active(" lwz r3, ‸"), "lwz rD, d(rA): d(rA)");
    assert.equal(await active(" cmpwi r3, ‸"), "cmpwi rA, SIMM: SIMM");
    assert.equal(await active(" cmpwi cr1, ‸"), "cmpwi crfD, rA, SIMM: rA");
    assert.equal(await active(".macro m a, b\n.endm\n m 1, ‸"), "m a, b: b");
  });
});

describe("diagnostics", () => {
  needs(GCC);
  withServer((made) => (server = made), {
    "lib/defs.inc": "BIG = 0x12345\n",
    "part.s": "",
    "whole.s": '.macro shared\n.endm\n.include "part.s"\n',
  });

  for (const [text, marked, message, fixed] of [
    [" add r3, r4, r5,", "add r3, r4, r5,", /takes 3 operands, not 4/, " add r3, r4, r5"],
    [" li r3, 0x12345678", "0x12345678", /out of range/, " lis r3, 0x12345678@h\n ori r3, r3, 0x12345678@l"],
    [" lis r3, 0x8007FC00", "0x8007FC00", /out of range/, " lis r3, 0x8007FC00@h"],
    [" beq cr1, far\n .space 40000\nfar:", "far", /out of reach/, " bne cr1, .+8\n b far\n .space 40000\nfar:"],
    [" mtspr 268, r3", "268", /TBL cannot be written as SPR 268/, " mtspr 284, r3"],
    [" stww r3, 0(r1)", "stww", /did you mean "stw"/, " stw r3, 0(r1)"],
    [" lwsync", "lwsync", /did you mean "sync"/, " sync"],
    [" .byte 1\n nop", "nop", /not on a word boundary/, " .byte 1\n\t.balign 4\n nop"],
    [" mtspr PVR, r3", "PVR", /PVR is read-only/],
    [" mfspr r3, EIE", "EIE", /EIE is write-only/],
    [" mfspr r3, 1008", "1008", /no SPR 1008/],
    ["a: nop\na: nop", "a", /duplicate/],
    [" dcbz r3, r4", "dcbz", /traps on dcbz.*data cache/],
    [" b .Lnowhere", ".Lnowhere", /not defined/],
    [" addi r3, r3, r4", "r4", /r4 is a register/],
    ['.include "lib/defs.inc"\n li r3, BIG', "BIG", /0x12345 is out of range/],
    [".macro m v\n li r3, \\v\n.endm\n m 99999", "m 99999", /out of range.*in the macro m/],
    [".macro m\n m\n.endm\n m", "m", /nest more than 100/],
    [".rept 1 << 40\n nop\n.endr", ".rept 1 << 40", /too many statements/],
  ]) {
    it(`mark ${JSON.stringify(text)}${fixed ? ", with a fix" : ""}`, async () => {
      const file = await server.open(text);
      assert.deepEqual(
        file.diagnostics.map(({ range }) => file.textOf(range)),
        [marked],
      );
      assert.match(file.diagnostics[0].message, message);
      if (!fixed) return;
      const [{ edit }] = await file.ask("codeAction", { context: { diagnostics: file.diagnostics } });
      assert.equal(file.apply(Object.values(edit.changes)[0]), fixed);
      assert.deepEqual([await messages(fixed), gnu(`${fixed}\n`).length > 0], [[], true]);
    });
  }

  for (const [what, text, name] of [
    ["an unexpanded macro body", ".macro m r\n li \\r\n whatever 1, 2\nl\\@: .space n\n.endm"],
    [
      "symbols that another file may define",
      " bl elsewhere\n lwz r3, offset(r4)\n lis r3, top@ha\n .space SIZE\n .rept COUNT\n nop\n .endr\n .org START",
    ],
    [
      "a branch that the build decides",
      "#ifdef BIG\nx: li r3\n#define M nop\n#else\n#error say which\nx: nop\n#endif\n M\n#if F(1)\n#endif",
      "undecided.S",
    ],
    ["a value from such a branch", "#ifndef N\n#define N 100000\n#endif\n li r3, N", "value.S"],
    [
      "a macro from such a branch",
      ".ifdef FAST\n.macro go\n.endm\n1:\n.Lx:\n.endif\n.if LEVEL > 1\n bad\n.endif\n go\n b .Lx\n b 1b",
    ],
    ["a file that another includes", " shared", "part.s"],
    ["a function with a register's name", " bl r3\n lis 9, r4@ha"],
    ["a long repeat", ".rept 1000000\n.byte 0\n.endr"],
  ]) {
    it(`leave alone ${what}`, async () => assert.deepEqual(await messages(text, name), []));
  }

  it("say only that an include is missing, and judge nothing that it could define", async () => {
    const { diagnostics } = await server.open('#include "absent.h"\n ENTRY(main)\n stw SAVE_R3\n li r3\n', "blind.S");
    assert.deepEqual(
      diagnostics.map(({ severity, range }) => [severity, range.start.line]),
      [
        [3, 0],
        [1, 3],
      ],
    );
  });

  it("find nothing in GCC's output, or in the project's own sources", async () => {
    const sources = ["examples/blink/start.S", "examples/tasks/start.S", "examples/hello/hello.s", "workloads/start.S"];
    for (const [i, path] of sources.entries())
      assert.deepEqual(await messages(readFileSync(join(ROOT, path), "utf8"), `own${i}${path.slice(-2)}`), []);
    for (const flags of [
      "-O0 -g3",
      "-O2 -g -fno-pie",
      "-Os -mmultiple -fpic -mregnames -fverbose-asm",
      "-O3 -fno-pie -meabi -msdata=eabi",
    ]) {
      const text = tool(
        GCC,
        "-mcpu=505",
        "-ffreestanding",
        "-S",
        "-o-",
        ...flags.split(" "),
        join(ROOT, "test", "programs", "mixed.c"),
      );
      assert.deepEqual(await messages(text), [], flags);
    }
  });

  it("follow an edit, an edit of an included file, and the settings", async () => {
    const header = await server.open("N = 1\n", "live.inc");
    const file = await server.open('.include "live.inc"\n li r3, N ; nop, nop\n', "live.s");
    assert.deepEqual(file.diagnostics, []);
    let fresh = server.nextDiagnostics("live.s");
    await header.change([{ text: "N = 1 << 20\n" }]);
    assert.match((await fresh)[0].message, /out of range/);
    assert.deepEqual(
      await file.change([{ range: { start: { line: 1, character: 8 }, end: { line: 1, character: 9 } }, text: "5" }]),
      [],
    );
    fresh = server.nextDiagnostics("live.s");
    await server.connection.sendNotification("workspace/didChangeConfiguration", {
      settings: { mpc509: { assembly: { dialect: "gnu" } } },
    });
    assert.match((await fresh)[0].message, /nop takes 0 operands/);
  });
});

describe("the language server, on damaged sources", () => {
  withServer((made) => (server = made));

  it("answers every request", async () => {
    const random = seededRandom(8);
    const pieces = readFileSync(join(ROOT, "examples", "hello", "hello.s"), "utf8")
      .concat("#define A(x) x\n#if A(1)\n#endif\n")
      .match(/\w+|[^]/g);
    const methods =
      "completion signatureHelp hover inlayHint codeAction definition references documentSymbol foldingRange documentLink semanticTokens/full formatting";
    for (let round = 0; round < 40; round++) {
      const damaged = pieces.map((piece) => (random.below(20) ? piece : random.pick([...pieces, ";", "'", '"', "/*"])));
      const file = await server.open(
        damaged.toSpliced(random.below(damaged.length), 0, "‸").join(""),
        `damaged${round}.${random.pick("sS")}`,
      );
      for (const method of methods.split(" "))
        await file.ask(method, { context: { diagnostics: [] }, options: { tabSize: 8 } });
    }
    assert.deepEqual(server.logged, []);
  });
});
