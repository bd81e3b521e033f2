import assert from "node:assert/strict";
import { hex } from "../../emulator/util/format";
import { readProgram } from "../../server/program/program";
import { boot } from "../support/chip";
import { programOf, randomInstruction, randomRecord, RECORD, USER_INSTRUCTIONS } from "../support/random-programs";
import { assemble, GCC, needs, QEMU, qemu, seededRandom, seeds } from "../support/tools";

const [FX, OX, FR, FI, FPRF] = [0x80000000, 0x10000000, 0x40000, 0x20000, 0x1f000];
const ROUNDS = /^(f(n?madd|n?msub|add|sub|mul|div)s?|frsp|fctiwz?)$/;

function runBoth(cases) {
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

const withRounding = (one, mode) => ({
  ...one,
  record: one.record.with(RECORD.fpscr, ((one.record[RECORD.fpscr] & ~3) | mode) >>> 0),
});
const registersOf = (code) => [...code.matchAll(/\b[rf](\d+)/g)].map((match) => Number(match[1]));
const double = (record, n) => new Float64Array(Uint32Array.of(record[2 * n + 1], record[2 * n]).buffer)[0];

/**
 * QEMU's record, with what the architecture says where QEMU departs from it, and with ours where it says "undefined".
 * The rules are those of "PowerPC Microprocessor Family: The Programming Environments", by instruction.
 */
function corrected({ mnemonic, code, record }, ours, [plain, truncated, mirrored]) {
  const [d, a, b] = registersOf(code);
  // fnmadd, fnmsub: the result is rounded and then negated. QEMU negates first, which swaps the two directed modes.
  const expected = [...(/^fnm/.test(mnemonic) && plain[RECORD.fpscr] & FI ? mirrored : plain)];
  const put = (index, mask, value) => (expected[index] = (expected[index] & ~mask) | (value & mask));
  const open = (index, mask = -1) => put(index, mask, ours[index]);
  put(RECORD.fpscr, /^fnm/.test(mnemonic) ? 3 : 0, record[RECORD.fpscr]);

  if (/^divw/.test(mnemonic)) {
    // divw, divwu: rD and CR0[LT, GT, EQ] are undefined after a division by zero or an overflow.
    const [dividend, divisor] = [a, b].map((n) => record[RECORD.gpr + n - 24]);
    if (divisor === 0 || (mnemonic === "divw" && dividend === 0x80000000 && divisor === 0xffffffff)) {
      open(RECORD.gpr + d - 24);
      open(RECORD.cr, 0xe0000000);
    }
  }
  if (ROUNDS.test(mnemonic)) {
    // Table 3-3: FR says that rounding increased the fraction, so that truncation gives another result. QEMU never sets it.
    const increased = expected[2 * d] !== truncated[2 * d] || expected[2 * d + 1] !== truncated[2 * d + 1];
    put(RECORD.fpscr, FR, increased && expected[RECORD.fpscr] & FI ? FR : 0);
    // FR is undefined after an overflow.
    if (expected[RECORD.fpscr] & OX && Math.abs(double(expected, d)) > 3.4e38) open(RECORD.fpscr, FR);
    // Table 3-4: the class is that of the result in its own format. QEMU calls a denormal single normal.
    const size = Math.abs(double(expected, d));
    if (/(s|frsp)$/.test(mnemonic) && size > 0 && size < 2 ** -126) put(RECORD.fpscr, 0x10000, -1);
  }
  // fcmpo: a compare alters FPCC, but not C beside it. QEMU sets C for a NaN.
  if (mnemonic === "fcmpo") put(RECORD.fpscr, 0x10000, record[RECORD.fpscr]);
  // fctiw, mffs: the upper word is undefined, and so is FPRF after fctiw.
  if (/^(fctiw|mffs)/.test(mnemonic)) open(2 * d);
  if (/^fctiw/.test(mnemonic)) open(RECORD.fpscr, FPRF);
  // Table 3-3: FX is set when an exception bit goes from 0 to 1. QEMU also sets it when the bit was 1 already.
  if (/^(f|mtfsb1)/.test(mnemonic) && !/^mtfsb1\S* 0$/.test(code)) {
    const fresh = expected[RECORD.fpscr] & ~record[RECORD.fpscr] & 0x1ff80700;
    put(RECORD.fpscr, FX, fresh ? FX : record[RECORD.fpscr]);
    if (/^\S+\. /.test(code)) put(RECORD.cr, 0x0f000000, expected[RECORD.fpscr] >>> 4);
  }
  return expected;
}

describe("random programs, against qemu-ppc", () => {
  needs(GCC, QEMU);

  for (const seed of seeds(1, 2)) {
    it(`gives the same results and flags for every user-level instruction (seed ${seed})`, () => {
      const random = seededRandom(seed);
      const cases = USER_INSTRUCTIONS.flatMap((instruction) =>
        Array.from({ length: ROUNDS.test(instruction.mnemonic) ? 150 : 40 }, () => ({
          mnemonic: instruction.mnemonic,
          code: randomInstruction(random, instruction),
          record: randomRecord(random, instruction.mnemonic),
        })),
      );
      const { ours, theirs } = runBoth(cases);
      const truncated = runBoth(cases.map((one) => withRounding(one, 1))).theirs;
      const mirrored = runBoth(
        cases.map((one) => withRounding(one, [0, 1, 3, 2][one.record[RECORD.fpscr] & 3])),
      ).theirs;
      cases.forEach((one, i) =>
        assertSame(ours[i], corrected(one, ours[i], [theirs[i], truncated[i], mirrored[i]]), one),
      );
    });

    it(`stays in step through long runs of integer, branch and memory instructions (seed ${seed})`, () => {
      const random = seededRandom(seed);
      const pool = USER_INSTRUCTIONS.filter(
        ({ floating, mnemonic }) => !floating && !/^(divw|(l|st)(sw|wcx|warx|mw))|^(l|st).*ux?$/.test(mnemonic),
      );
      const cases = Array.from({ length: 200 }, () => ({
        code: Array.from({ length: 40 }, () => randomInstruction(random, random.pick(pool))).join("\n"),
        record: randomRecord(random),
      }));
      const { ours, theirs } = runBoth(cases);
      cases.forEach((one, i) => assertSame(ours[i], theirs[i], one));
    });
  }
});
