import assert from "node:assert/strict";
import { withServer } from "../support/language";

let server;
const [ERROR, WARNING, NOTE] = [1, 2, 3];
const MISSING = "#include <os/asm.h>\n";
const problemsOf = ({ diagnostics }) => diagnostics.filter(({ severity }) => severity !== NOTE);

describe("typos in the editor", () => {
  withServer((made) => (server = made), {
    "project/Makefile": "",
    "project/asm/start.s": "",
    "pair/other.s": ".globl step2\nstep2: blr\n",
  });

  for (const [text, typo, severity, intended] of [
    [" lwz r33, 0(r1)", "r33", ERROR, "r3"],
    [" mr rr4, r3", "rr4", ERROR, "r4"],
    [" lwz r3, 8(rr1)", "rr1", ERROR, "r1"],
    [" fmr f1, ff2", "ff2", ERROR, "f2"],
    [" cmpwi rc1, r3, 0", "rc1", ERROR, "cr1"],
    [" mtspr SSR0, r3", "SSR0", ERROR, "SRR0"],
    [" mfspr r3, ICTLR", "ICTLR", ERROR, "ICTRL"],
    [".set count, r5\n li cuont, 1", "cuont", ERROR, "count"],
    ["main: bl mian", "mian", WARNING, "main"],
    ["loop: bdnz lop", "lop", WARNING, "loop"],
    ["delay_loop: b delay_lp", "delay_lp", WARNING, "delay_loop"],
    ["table: .long tabel", "tabel", WARNING, "table"],
    [`${MISSING} lwzz r3, 0(r4)`, "lwzz", WARNING, "lwz"],
    [`${MISSING} mfsrp r3, 8`, "mfsrp", WARNING, "mfspr"],
    [`${MISSING} .gloobl main`, ".gloobl", WARNING, ".globl"],
    [`${MISSING} lwz r33, OFFSET(r1)`, "r33", WARNING, "r3"],
  ]) {
    it(`are marked and fixed in ${JSON.stringify(text)}`, async () => {
      const file = await server.open(text);
      assert.deepEqual(
        problemsOf(file).map((each) => [file.textOf(each.range), each.severity]),
        [[typo, severity]],
      );
      const actions = await file.request("codeAction", { context: { diagnostics: file.diagnostics } });
      const { edit } = actions.find(({ title }) => title === `Change to ${intended}`);
      assert.equal(file.apply(Object.values(edit.changes)[0]), text.replace(typo, intended));
    });
  }

  it("include another chip's SPR, with this chip's counterpart", async () =>
    assert.match((await server.open(" mtspr HID0, r3")).diagnostics[0].message, /HID0 is not an SPR.*ICCST/));

  it("include any undefined branch target of a whole program", async () =>
    assert.equal(
      (await server.open(".globl _start\n_start: bl launch")).diagnostics[0].message,
      "launch is not defined",
    ));

  for (const [what, text, name] of [
    ["an SPR or an alias from a missing header", `${MISSING} mtspr HID0, r3\n mr scratch, r3`],
    ["a macro from a missing header", `${MISSING} lwi r3, 5\n LWZZ r3, 0(r4)`],
    [
      "a register's name that a missing header may make an offset",
      `${MISSING}X = SCCR\n stw r3, SIUMCR(r4)\n lwz r3, X(r4)`,
    ],
    ["an alias that the build may define", ".ifdef A\n.set rr4, 4\n.endif\n mr rr4, r3"],
    ["an alias that is defined later", " mr rr4, r3\n.set rr4, 4"],
    ["a declared symbol", ".extern putc\nputs: b putc"],
    ["a call from start-up code", "_start: bl init_board\n bl main"],
    ["a call from a library", ".globl greet\ngreet: b printf"],
    ["the linker's symbols", "end: .long _end"],
    ["a source in a larger build", "main1: bl main", "project/asm/start.s"],
    ["a symbol of the source beside it", "step1: b step2", "pair/first.s"],
  ]) {
    it(`do not include ${what}`, async () => assert.deepEqual(problemsOf(await server.open(text, name)), []));
  }
});
