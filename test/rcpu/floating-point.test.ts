import assert from "node:assert/strict";
import fc from "fast-check";
import { exactProduct, exactSum, roundToFormat, toExact } from "../../emulator/rcpu/fpu/exact";
import { DECLINED, NATIVE_RESULT, nativeResult } from "../../emulator/rcpu/fpu/native";
import { Operation } from "../../emulator/rcpu/fpu/operation";
import { run } from "../support/chip";

/** Runs `code` with the operands in f1 to f3. f4 starts as 7, to show whether it was written. */
const compute = (code, operands, board = {}) =>
  run(code, {
    board,
    prepare: ({ machine }) => {
      machine.cpu.fpr.set(operands, 1);
      machine.cpu.fpr[4] = 7;
    },
  });

describe("the FPU, where QEMU cannot be the reference,", () => {
  it("rounds a single-precision multiply-add only once", () => {
    const chip = run(`put 0x4000, 0x42480000; put 0x4004, 0xbc88cc38; put 0x4008, 0x1b1c72a0
      lfs f1, 0x4000(0); lfs f2, 0x4004(0); lfs f3, 0x4008(0); fmadds f4, f1, f2, f3; stfs f4, 0x4000(0)`);
    assert.equal(chip.word(0x4000), 0xbf55bf17);
  });

  // With MSR[FE0] and MSR[FE1] clear, an enabled exception changes the result but is not taken.
  for (const [name, code, operands, result, fpscr] of [
    ["scales an enabled overflow down", "mtfsb1 25; fmul f4, f1, f1", [2 ** 600], 2 ** (1200 - 1536), 0xd0004040],
    ["scales an enabled single overflow down", "mtfsb1 25; fmuls f4, f1, f1", [2 ** 100], 2 ** (200 - 192), 0xd0004040],
    ["scales an enabled underflow up", "mtfsb1 26; fmul f4, f1, f1", [2 ** -600], 2 ** (1536 - 1200), 0xc8004020],
    ["keeps the target on an enabled division by zero", "mtfsb1 27; fdiv f4, f1, f2", [1, 0], 7, 0xc4000010],
    ["keeps the target on an enabled invalid operation", "mtfsb1 24; fsub f4, f1, f1", [Infinity], 7, 0xe0800080],
    ["keeps the target on an enabled invalid conversion", "mtfsb1 24; fctiw f4, f1", [2 ** 40], 7, 0xe0000180],
    ["delivers an enabled inexact result", "mtfsb1 28; fdiv f4, f1, f2", [1, 10], 0.1, 0xc2064008],
    [
      "flushes a tiny result to a signed zero with NI set",
      "mtfsb1 29; fmul f4, f1, f2",
      [2 ** -1000, -(2 ** -50)],
      -0,
      0x8a032004,
    ],
    ["does not let mtfsfi set FEX or VX", "mtfsfi 0, 6", [], 7, 0],
  ]) {
    it(name, () => {
      const chip = compute(code, operands);
      assert.deepEqual(
        [chip.vector, chip.get("f4"), chip.get("FPSCR").toString(16)],
        [undefined, result, fpscr.toString(16)],
      );
    });
  }

  it("delivers a denormal result by default, and warns that the real chip would trap", () => {
    const chip = compute("fmul f4, f1, f2", [2 ** -1000, 2 ** -50]);
    assert.deepEqual([chip.get("f4"), chip.warnings[0].kind], [2 ** -1050, "fp-assist"]);
  });

  for (const [name, operands, fpecr] of [
    ["a tiny result", [2 ** -1000, 2 ** -50, 0], 1],
    ["a denormal frA", [2 ** -1060, 1, 1], 2],
    ["a denormal frB", [1, 1, 2 ** -1060], 4],
    ["a denormal frC", [1, 2 ** -1060, 1], 8],
  ]) {
    it(`takes the assist exception for ${name} when fpAssist is trap, unless NI is set`, () => {
      const chip = compute("here: fmadd f4, f1, f2, f3", operands, { fpAssist: "trap" });
      assert.deepEqual(
        [chip.vector, ...["SRR0", "FPECR", "f4", "FPSCR"].map(chip.get)],
        [0xe00, chip.at("here"), fpecr, 7, 0],
      );
      assert.equal(compute("mtfsb1 29; fmadd f4, f1, f2, f3", operands, { fpAssist: "trap" }).vector, undefined);
    });
  }
});

describe("the FPU's native fast path and exact slow path", () => {
  it("agree on sums that fall close to a tie", () => {
    const sparse = fc
      .tuple(
        fc.constantFrom(1, -1),
        fc.array(fc.integer({ min: 1, max: 52 }), { maxLength: 3 }),
        fc.integer({ min: -56, max: 56 }),
      )
      .map(([sign, bits, exponent]) => sign * bits.reduce((value, bit) => value + 2 ** -bit, 1) * 2 ** exponent);
    const property = fc.property(sparse, sparse, sparse, fc.boolean(), (a, b, c, single) => {
      const flags = nativeResult(Operation.MultiplyAdd, single, a, b, c);
      const total = exactSum(exactProduct(toExact(a), toExact(c)), toExact(b));
      fc.pre(flags !== DECLINED && total.significand !== 0n);
      assert.deepEqual({ value: NATIVE_RESULT[0], flags }, roundToFormat(total, single, 0));
    });
    fc.assert(property, { seed: 509, numRuns: 50_000 });
  });
});
