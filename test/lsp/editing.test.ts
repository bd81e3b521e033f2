import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../scripts/paths";
import { assembleText } from "../support/assembly";
import { withServer } from "../support/language";
import { seededRandom } from "../support/tools";
import { acceptCompletion, DIAGNOSTICS, REGISTER_COMPLETIONS } from "./cases";

let server;
const labels = async (text, name?) =>
  (await (await server.open(text, name)).request("completion")).items.map(({ label }) => label);
const messages = async (text, name?) => (await server.open(text, name)).diagnostics.map(({ message }) => message);
const includesEach = (all, ...wanted) => wanted.map((label) => all.includes(label));

describe("completion", () => {
  withServer((made) => (server = made));

  it("offers only writable SPRs after mtspr and readable SPRs after mfspr, with number and description", async () => {
    const names = ["ICTRL", "EIE", "PVR", "ECR", "TBL", "SIUMCR", "r3"];
    assert.deepEqual(includesEach(await labels(" mtspr ‸"), ...names), [true, true, false, false, true, false, false]);
    assert.deepEqual(includesEach(await labels(" mfspr r3, ‸"), ...names), [
      true,
      false,
      true,
      true,
      true,
      false,
      false,
    ]);
    const { items } = await (await server.open(" mtspr IC‸")).request("completion");
    assert.equal(items.find(({ label }) => label === "ICCST").detail, "SPR 560: Cache control and status");
  });

  it("offers only what fits the operand under the cursor", async () => {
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

  it("offers directives, macros, and the @l, @h and @ha suffixes", async () => {
    assert.deepEqual(includesEach(await labels(" .ba‸"), ".balign", "b"), [true, false]);
    assert.ok((await labels(".macro push r\n.endm\n pu‸")).includes("push"));
    assert.deepEqual(await labels(" lis r3, x@‸"), ["l", "h", "ha"]);
  });

  for (const [text, label, word] of REGISTER_COMPLETIONS) {
    it(`completes ${label} in ${JSON.stringify(text)}, and defines the name if GNU as lacks it`, async () => {
      const completed = await acceptCompletion(await server.open(text), label);
      assert.equal(assembleText(completed).bytes.toString("hex"), word);
      assert.equal(completed.includes(".equ"), !/TBL|=/.test(label + text));
    });
  }

  it("shows signature help with the current operand highlighted", async () => {
    const active = async (text) => {
      const { signatures, activeSignature, activeParameter } = await (await server.open(text)).request("signatureHelp");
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
  withServer((made) => (server = made), {
    "lib/defs.inc": "BIG = 0x12345\n",
    "part.s": "",
    "whole.s": '.macro shared\n.endm\n.include "part.s"\n',
  });

  for (const [text, marked, message, fixed] of DIAGNOSTICS) {
    it(`mark ${JSON.stringify(text)}${fixed ? ", with a fix" : ""}`, async () => {
      const file = await server.open(text);
      assert.deepEqual(
        file.diagnostics.map(({ range }) => file.textOf(range)),
        [marked],
      );
      assert.match(file.diagnostics[0].message, message);
      if (!fixed) return;
      const [{ edit }] = await file.request("codeAction", { context: { diagnostics: file.diagnostics } });
      assert.equal(file.apply(Object.values(edit.changes)[0]), fixed);
      assert.deepEqual(await messages(fixed), []);
    });
  }

  for (const [what, text, name] of [
    ["an unexpanded macro body", ".macro m r\n li \\r\n whatever 1, 2\nl\\@: .space n\n.endm"],
    [
      "symbols that another file may define",
      " bl elsewhere\n lwz r3, offset(r4)\n lis r3, top@ha\n .space SIZE\n .rept COUNT\n nop\n .endr\n .org START",
    ],
    [
      "a conditional that depends on the build's defines",
      "#ifdef BIG\nx: li r3\n#define M nop\n#else\n#error say which\nx: nop\n#endif\n M\n#if F(1)\n#endif",
      "undecided.S",
    ],
    ["a value that is defined in such a conditional", "#ifndef N\n#define N 100000\n#endif\n li r3, N", "value.S"],
    [
      "a macro that is defined in such a conditional",
      ".ifdef FAST\n.macro go\n.endm\n1:\n.Lx:\n.endif\n.if LEVEL > 1\n bad\n.endif\n go\n b .Lx\n b 1b",
    ],
    ["a file that another includes", " shared", "part.s"],
    ["a function with a register's name", " bl r3\n lis 9, r4@ha"],
    ["a long repeat", ".rept 1000000\n.byte 0\n.endr"],
  ]) {
    it(`report nothing for ${what}`, async () => assert.deepEqual(await messages(text, name), []));
  }

  it("report a missing include, but no name that it might have defined", async () => {
    const { diagnostics } = await server.open('#include "absent.h"\n ENTRY(main)\n stw SAVE_R3\n li r3\n', "blind.S");
    assert.deepEqual(
      diagnostics.map(({ severity, range }) => [severity, range.start.line]),
      [
        [3, 0],
        [1, 3],
      ],
    );
  });

  it("find nothing in the project's own sources", async () => {
    const sources = ["examples/blink/start.S", "examples/tasks/start.S", "examples/hello/hello.s", "workloads/start.S"];
    for (const [i, path] of sources.entries())
      assert.deepEqual(await messages(readFileSync(join(ROOT, path), "utf8"), `own${i}${path.slice(-2)}`), []);
  });

  it("are refreshed after an edit, an edit of an included file, and a change of settings", async () => {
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

describe("the language server, given fuzzed sources,", () => {
  withServer((made) => (server = made));

  it("answers every request", async () => {
    const random = seededRandom(8);
    const pieces = readFileSync(join(ROOT, "examples", "hello", "hello.s"), "utf8")
      .concat("#define A(x) x\n#if A(1)\n#endif\n")
      .match(/\w+|[^]/g);
    const methods =
      "completion signatureHelp hover inlayHint codeAction definition references documentSymbol foldingRange documentLink semanticTokens/full formatting";
    for (let round = 0; round < 40; round++) {
      const fuzzed = pieces.map((piece) => (random.below(20) ? piece : random.pick([...pieces, ";", "'", '"', "/*"])));
      const file = await server.open(
        fuzzed.toSpliced(random.below(fuzzed.length), 0, "‸").join(""),
        `fuzzed${round}.${random.pick("sS")}`,
      );
      for (const method of methods.split(" "))
        await file.request(method, { context: { diagnostics: [] }, options: { tabSize: 8 } });
    }
    assert.deepEqual(server.logged, []);
  });
});
