import assert from "node:assert/strict";
import { hex } from "../../emulator/util/format";
import { readProgram } from "../../server/program/program";
import { boot } from "../support/chip";
import { programOf, randomInstruction, randomRecord, RECORD, USER_INSTRUCTIONS } from "../support/random-programs";
import { assemble, GCC, needs, QEMU, qemu, seededRandom, seeds } from "../support/tools";

const [FX, OX, FR, FI, FPRF] = [0x80000000, 0x10000000, 0x40000, 0x20000, 0x1f000];
const ROUNDING_MNEMONICS = /^(f(n?madd|n?msub|add|sub|mul|div)s?|frsp|fctiwz?)$/;

function runHereAndInQemu(cases) {
  const elf = assemble(programOf(cases));
  const chip = boot(readProgram(elf));
  assert.deepEqual(chip.machine.run(1e9), { kind: "exit", code: 0 });
  const reference = qemu(elf);
  assert.equal(reference.status, 0, reference.stderr.toString());
  const records = (bytes) =>
    cases.map((_, i) => Array.from({ length: RECORD.size }, (_, j) => bytes.readUInt32BE(4 * (i * RECORD.size + j))));
  return { ours: records(chip.output()), theirs: records(reference.stdout) };
}

function assertSame(ours, theirs, { code, record }) {
  if (ours.every((word, i) => word >>> 0 === theirs[i] >>> 0)) return;
  const differences = ours.flatMap((word, i) =>
    word >>> 0 === theirs[i] >>> 0 ? [] : `word ${i}: ${hex(word)}, expected ${hex(theirs[i])}`,
  );
  assert.fail(
    `${code}\n${differences.join("\n")}\nfrom ${record
      .slice(0, RECORD.ctr)
      .map((word) => hex(word))
      .join(" ")}`,
  );
}

const withRounding = (testCase, mode) => ({
  ...testCase,
  record: testCase.record.with(RECORD.fpscr, ((testCase.record[RECORD.fpscr] & ~3) | mode) >>> 0),
});
const registersOf = (code) => [...code.matchAll(/\b[rf](\d+)/g)].map((match) => Number(match[1]));
const readDouble = (record, n) => new Float64Array(Uint32Array.of(record[2 * n + 1], record[2 * n]).buffer)[0];

/**
 * Returns the record to expect: QEMU's, corrected where QEMU departs from the architecture. Bits that the architecture
 * leaves undefined are copied from `ours`. `plain`, `truncated` and `mirrored` are QEMU's results in the case's rounding
 * mode, rounding toward zero, and with the two directed modes swapped.
 * The rules are those of "PowerPC Microprocessor Family: The Programming Environments", by instruction.
 */
function correctQemuRecord({ mnemonic, code, record }, ours, [plain, truncated, mirrored]) {
  const [d, a, b] = registersOf(code);
  // fnmadd, fnmsub: the result is rounded and then negated. QEMU negates first, which swaps the two directed modes.
  const expected = [...(/^fnm/.test(mnemonic) && plain[RECORD.fpscr] & FI ? mirrored : plain)];
  const setBits = (index, mask, value) => (expected[index] = (expected[index] & ~mask) | (value & mask));
  const markUndefined = (index, mask = -1) => setBits(index, mask, ours[index]);
  setBits(RECORD.fpscr, /^fnm/.test(mnemonic) ? 3 : 0, record[RECORD.fpscr]);

  if (/^divw/.test(mnemonic)) {
    // divw, divwu: rD and CR0[LT, GT, EQ] are undefined after a division by zero or an overflow.
    const [dividend, divisor] = [a, b].map((n) => record[RECORD.gpr + n - 24]);
    if (divisor === 0 || (mnemonic === "divw" && dividend === 0x80000000 && divisor === 0xffffffff)) {
      markUndefined(RECORD.gpr + d - 24);
      markUndefined(RECORD.cr, 0xe0000000);
    }
  }
  if (ROUNDING_MNEMONICS.test(mnemonic)) {
    // Table 3-3: FR says that rounding increased the fraction, so that truncation gives another result. QEMU never sets it.
    const increased = expected[2 * d] !== truncated[2 * d] || expected[2 * d + 1] !== truncated[2 * d + 1];
    setBits(RECORD.fpscr, FR, increased && expected[RECORD.fpscr] & FI ? FR : 0);
    // FR is undefined after an overflow.
    if (expected[RECORD.fpscr] & OX && Math.abs(readDouble(expected, d)) > 3.4e38) markUndefined(RECORD.fpscr, FR);
    // Table 3-4: the class is that of the result in its own format. QEMU calls a denormal single normal.
    const size = Math.abs(readDouble(expected, d));
    if (/(s|frsp)$/.test(mnemonic) && size > 0 && size < 2 ** -126) setBits(RECORD.fpscr, 0x10000, -1);
  }
  // fcmpo: a compare alters FPCC, but not C beside it. QEMU sets C for a NaN.
  if (mnemonic === "fcmpo") setBits(RECORD.fpscr, 0x10000, record[RECORD.fpscr]);
  // fctiw, mffs: the upper word is undefined, and so is FPRF after fctiw.
  if (/^(fctiw|mffs)/.test(mnemonic)) markUndefined(2 * d);
  if (/^fctiw/.test(mnemonic)) markUndefined(RECORD.fpscr, FPRF);
  // Table 3-3: FX is set when an exception bit goes from 0 to 1. QEMU also sets it when the bit was 1 already.
  if (/^(f|mtfsb1)/.test(mnemonic) && !/^mtfsb1\S* 0$/.test(code)) {
    const fresh = expected[RECORD.fpscr] & ~record[RECORD.fpscr] & 0x1ff80700;
    setBits(RECORD.fpscr, FX, fresh ? FX : record[RECORD.fpscr]);
    if (/^\S+\. /.test(code)) setBits(RECORD.cr, 0x0f000000, expected[RECORD.fpscr] >>> 4);
  }
  return expected;
}

describe("the CPU, compared with QEMU on random programs,", function () {
  // Under `npm run test:compiled`, the JIT compiles thousands of instructions that each run once.
  this.timeout(600_000);
  needs(GCC, QEMU);

  for (const seed of seeds(1, 2)) {
    it(`gives the same results and flags for every user-level instruction (seed ${seed})`, () => {
      const random = seededRandom(seed);
      const cases = USER_INSTRUCTIONS.flatMap((instruction) =>
        Array.from({ length: ROUNDING_MNEMONICS.test(instruction.mnemonic) ? 150 : 40 }, () => ({
          mnemonic: instruction.mnemonic,
          code: randomInstruction(random, instruction),
          record: randomRecord(random, instruction.mnemonic),
        })),
      );
      const { ours, theirs } = runHereAndInQemu(cases);
      const truncated = runHereAndInQemu(cases.map((testCase) => withRounding(testCase, 1))).theirs;
      const mirrored = runHereAndInQemu(
        cases.map((testCase) => withRounding(testCase, [0, 1, 3, 2][testCase.record[RECORD.fpscr] & 3])),
      ).theirs;
      cases.forEach((testCase, i) =>
        assertSame(ours[i], correctQemuRecord(testCase, ours[i], [theirs[i], truncated[i], mirrored[i]]), testCase),
      );
    });

    it(`gives the same results for long runs of integer, branch and memory instructions (seed ${seed})`, () => {
      const random = seededRandom(seed);
      const pool = USER_INSTRUCTIONS.filter(
        ({ floating, mnemonic }) => !floating && !/^(divw|(l|st)(sw|wcx|warx|mw))|^(l|st).*ux?$/.test(mnemonic),
      );
      const cases = Array.from({ length: 200 }, () => ({
        code: Array.from({ length: 40 }, () => randomInstruction(random, random.pick(pool))).join("\n"),
        record: randomRecord(random),
      }));
      const { ours, theirs } = runHereAndInQemu(cases);
      cases.forEach((testCase, i) => assertSame(ours[i], theirs[i], testCase));
    });
  }
});
