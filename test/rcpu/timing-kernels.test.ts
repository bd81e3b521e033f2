// Clocks per repetition of small kernels in the steady state, against counts derived from the manual.
import assert from "node:assert/strict";
import { adding, boot, run, snippet } from "../support/chip";
import { compareEngines } from "../support/engines";

const repeat = (count, make) => Array.from({ length: count }, (_, i) => make(i)).join("; ");
const ADDS = repeat(4, (i) => `addi r${20 + i}, r19, 1`);
const SET_UP = `li r3, -0x2000; lis r4, 0x100; li r5, 1; li r6, 1000; stw r3, 0(r3)
  lis r7, 0x3ff0; stw r7, 8(r3); lfd f1, 8(r3); fmr f2, f1`;
const EXTRA = adding({ name: "extra", type: "ram", select: "CS1", size: 8192 });
const TWO_CYCLE_SRAM = "put SRAMMCR, 0x20000000";
const region = (waits, itype = 0) => `put CSBAR1, 0x1000000; put CSOR1, ${0x10044000 | (waits << 15) | itype}`;

/** The clocks of the second pass through some code, when the cache is warm. */
function warmClocks(code, setUp) {
  const source = `${setUp}; ${SET_UP}; .balign 16; top: ${code}; bottom: sync; b top`;
  const { machine, at } = boot(snippet(source), EXTRA);
  const [, , start, end] = ["top", "bottom", "top", "bottom"].map((label) => {
    while (machine.cpu.pc !== at(label)) machine.step();
    return machine.time.cycles;
  });
  return end - start;
}

const stream = (body) => (count) => repeat(count, typeof body === "string" ? () => body : body);
const loop = (body) => (count) => `li r9, ${count}; mtctr r9; 1: ${body}; bdnz 1b`;
const loads = (base) => stream((i) => `lwz r${10 + (i & 7)}, 0(${base})`);
const perRepetition = (make, setUp = "") => (warmClocks(make(24), setUp) - warmClocks(make(8), setUp)) / 16;

describe("overlap of the execution units", () => {
  for (const [name, kernel, expected, setUp] of [
    ["independent loads from the SRAM (3.4.2.2)", loads("r3"), 1],
    ["a pointer chase", stream("lwz r3, 0(r3)"), 2],
    ["independent loads of doubles", stream((i) => `lfd f${10 + (i & 7)}, 8(r3)`), 2],
    ["stores to the SRAM", stream("stw r5, 16(r3)"), 1],
    ["a load of r0, and an address with no base", stream("lwz r0, 0(r3); li r9, 1"), 2],
    ["independent multiplies (Table 3-21)", stream((i) => `mullw r${10 + (i & 7)}, r5, r6`), 1],
    ["dependent multiplies", stream("mullw r6, r6, r5"), 2],
    ["a divide by 1, four additions and a use", stream(`divw r10, r6, r5; ${ADDS}; addi r6, r10, 0`), 11 + 1],
    ["a divide and an unrelated multiply", stream("divw r10, r6, r5; mullw r11, r5, r5"), 11 + 2],
    ["fdiv and four additions", stream(`fdiv f2, f2, f1; ${ADDS}`), 17],
    [
      "fdiv and eight additions, of which five fit the history buffer",
      stream(`fdiv f2, f2, f1; ${ADDS}; ${ADDS}`),
      17 + 3,
    ],
    ["fmadd and four additions", stream(`fmadd f2, f1, f1, f2; ${ADDS}`), 7],
    ["fdiv, and additions behind a sync", stream(`fdiv f2, f2, f1; sync; ${ADDS}`), 17 + 1 + 4],
    ["independent fadds", stream((i) => `fadd f${10 + (i & 7)}, f1, f1`), 4],
    ["a loop of four additions", loop(ADDS), 6],
    ["a loop that copies a word", loop("lwz r10, 0(r3); stw r10, 16(r3)"), 4],
    ["stores with 3 wait states", stream("stw r5, 0(r4)"), 2 + 3, region(3)],
    ["loads with 1 wait state", loads("r4"), 2 + 1, region(1)],
    ["loads with a dead clock (5.5.13)", loads("r4"), 2 + 1 + 1, region(1, 1)],
    ["four additions with the cache off", stream(ADDS), 4 * 2, "setspr ICCST, 0x04000000"],
  ])
    it(`${name}: ${expected}`, () => assert.equal(perRepetition(kernel, setUp), expected));

  // These figures rest on assumptions, and the look-ahead may be one clock above them.
  for (const [name, kernel, derived, setUp] of [
    ["independent loads in two-cycle mode", loads("r3"), 1, TWO_CYCLE_SRAM],
    ["a dot product", loop("lfs f3, 8(r3); lfs f4, 8(r3); fmadds f2, f3, f4, f2"), 6],
    [
      "a folded call",
      stream("lwz r12, 64(r3); addi r13, r12, -3; addic r14, r15, 1; bl 1f; nop; 1:"),
      5,
      TWO_CYCLE_SRAM,
    ],
    ["loads from a pipelined region", loads("r4"), 2, region(1, 2)],
  ])
    it(`${name}: within a clock of ${derived}`, () => assert.ok(Math.abs(perRepetition(kernel, setUp) - derived) <= 1));

  it("entering an interrupt takes 4 clocks", () => {
    const { machine, set } = run("li r3, 0; mtdec r3; li r3, -1; mtdec r3");
    set("msr", 0x8000);
    const before = machine.time.cycles;
    assert.equal(machine.step(), "interrupt");
    assert.equal(machine.time.cycles - before, 4);
  });

  it("both engines see a change to a word that is only looked ahead at", () => {
    // The branch is predicted taken but never is, so `patched` never runs. Each pass toggles its use of f2.
    const source = `${SET_UP}; set r8, patched; set r9, 0x60000000 ^ 0xfc601090; cmpwi r5, 0
      1: li r10, 20; mtctr r10
      2: fdiv f2, f2, f1; beq+ patched; bdnz 2b
      lwz r10, 0(r8); xor r10, r10, r9; stw r10, 0(r8); b 1b
      .balign 64; patched: nop; nop; b end`;
    assert.ok(compareEngines(snippet(source), [3000, 77, 5000]).compiledShare > 0);
  });
});
