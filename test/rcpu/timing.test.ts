import assert from "node:assert/strict";
import { adding, run } from "../support/chip";

const EXTRA = adding({ name: "extra", type: "ram", select: "CS1", size: 8192 });
const mapExtraRam = (options) => `put CSBAR1, 0x1000000; put CSOR1, ${options}; lis r3, 0x100`;

/**
 * Counts the clocks of an instruction that a sync keeps from overlapping.
 * Unless `cold` is set, a nop first brings its line into the cache.
 */
function countClocks(setUp, instruction, cold = false) {
  const chip = run(`${setUp}; b end; .balign 16; first: nop; timed: ${instruction}; sync`, EXTRA);
  chip.set("pc", chip.at(cold ? "timed" : "first"));
  if (!cold) chip.machine.step();
  const before = chip.get("cycles");
  chip.machine.step();
  return chip.get("cycles") - before;
}

describe("instruction timing", () => {
  const sram = "li r3, -0x2000";

  for (const [name, setUp, instruction, expected] of [
    ["simple integer", "", "add r3, r3, r3", 1],
    ["multiply (Table 3-21)", "", "mullw r3, r3, r3", 2],
    ["divide by 1", "li r3, 1", "divwu r3, r3, r3", 11],
    ["divide by a 32-bit number", "li r3, -1", "divwu r3, r3, r3", 3],
    ["single add", "", "fadds f1, f1, f1", 4],
    ["double multiply", "", "fmul f1, f1, f1", 5],
    ["double multiply-add", "", "fmadd f1, f1, f1, f1", 7],
    ["single divide", "", "fdivs f1, f1, f1", 10],
    ["double divide", "", "fdiv f1, f1, f1", 17],
    ["taken branch", "", "b end", 2],
    ["branch not taken", "", "beq end", 1],
    ["serialised mode", "setspr ICTRL, 3", "nop", 4],
    ["load from the SRAM", sram, "lwz r4, 0(r3)", 2],
    ["double from the SRAM", sram, "lfd f1, 0(r3)", 3],
    ["four words from the SRAM", sram, "lmw r28, 0(r3)", 5],
    ["SRAM in two-cycle mode", `${sram}; put SRAMMCR, 0x20000000`, "lwz r4, 0(r3)", 3],
    ["port M (5.9.1)", "set r3, PORTM", "lwz r4, 0(r3)", 1 + 2],
    ["port L (5.9.1)", "set r3, PORTL", "lbz r4, 0(r3)", 1 + 3],
    ["load with 3 wait states", mapExtraRam(0x1005c000), "lwz r4, 0(r3)", 1 + 5],
    ["word on a 16-bit port", mapExtraRam(0x1005a000), "stw r4, 0(r3)", 2 * 5],
    ["half word on a 16-bit port", mapExtraRam(0x1005a000), "lhz r4, 0(r3)", 1 + 5],
    ["fetch with the cache off", "setspr ICCST, 0x04000000", "nop", 2],
    ["fetch from an inhibited region", "put CSOR2, 0xb0854000", "nop", 4],
  ]) {
    it(`${name} takes ${expected} clock${expected === 1 ? "" : "s"}`, () =>
      assert.equal(countClocks(setUp, instruction), expected));
  }

  for (const [name, options, expected] of [
    ["four single words", 0xb0054000, 4 * 4],
    ["one burst", 0xb0054005, 4 + 3],
    ["eight half words", 0xb0052000, 8 * 4],
    ["three bursts of half words (Table 5-9)", 0xb0052005, 3 * 3 + 8],
  ]) {
    it(`a cache miss with 2 wait states, filled by ${name}, takes ${1 + expected} clocks`, () =>
      assert.equal(countClocks(`put CSOR2, ${options}`, "nop; nop; nop; nop", true), 1 + expected));
  }

  it("a fetch from the SRAM takes 3 clocks (5.3.4)", () => {
    const chip = run("put 0xffffe000, 0x60000000; setspr ICCST, 0x04000000");
    const before = chip.get("cycles");
    chip.set("pc", 0xffffe000);
    chip.machine.step();
    assert.equal(chip.get("cycles") - before, 3);
  });
});
