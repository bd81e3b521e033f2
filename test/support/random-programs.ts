// Generates programs of random instructions on random inputs, to compare the emulator with QEMU and the JIT with the
// interpreter.
import { INSTRUCTIONS } from "../../emulator/spec/instructions";
import { OPERANDS } from "../../emulator/spec/operands";

/** The layout, in words, of a test case's registers and memory. The program loads them, runs the case, and stores them. */
export const RECORD = {
  fpr: 0,
  fpscr: 9,
  gpr: 10,
  cr: 18,
  xer: 19,
  ctr: 20,
  lr: 21,
  base: 22,
  taken: 23,
  memory: 24,
  size: 40,
};

const INTEGERS = [
  0, 1, 2, -1, -2, 31, 32, 33, 63, 64, 0x7f, 0x80, 0xff, 0x7fff, 0x8000, 0xffff, 0x10000, 0x7fffffff, 0x80000000,
  0x80000001,
];
const DOUBLES = [
  0, 1, 0.5, 1.5, 2.5, 3, 0.1, Infinity, 2 ** 31, 2 ** 31 - 1, 2 ** 31 - 0.5, 2 ** 31 + 0.5, 2 ** 53, 1 + 2 ** -52, 1 + 2 ** -24, 1 - 2 ** -53,
  Number.MAX_VALUE, Number.MIN_VALUE, 2 ** -1022, 2 ** -1022 - 2 ** -1074, 2 ** -126, 2 ** -149, 2 ** -150, 2 ** 127, 3.4028234663852886e38,
]; // prettier-ignore

function doubleWords(value) {
  const bytes = Buffer.alloc(8);
  bytes.writeDoubleBE(value);
  return [bytes.readUInt32BE(0), bytes.readUInt32BE(4)];
}

function randomDouble({ word, below, pick }, single) {
  const kind = below(16);
  if (kind === 0) return [pick([0x7ff80000, 0xfff81234, 0x7ff00001, 0xfff40000]), single ? 0 : word()];
  const range = single ? pick([3, 30, 150]) : pick([3, 60, 520, 1074]);
  const fraction = below(3) ? word() / 2 ** 32 + word() / 2 ** 64 : below(16) / 16;
  const value = pick([1, -1]) * (kind < 5 ? pick(DOUBLES) : (1 + fraction) * 2 ** (below(2 * range) - range));
  return doubleWords(single ? Math.fround(value) : value);
}

/** The operands of a single-precision operation, and of a single store, must be singles: else the result is undefined. */
const wantsSingles = (mnemonic) => /^(f(?!n?abs).*s|stfs.*)$/.test(mnemonic);

export function randomRecord(random, mnemonic = "") {
  const integer = () => (random.below(2) ? random.pick(INTEGERS) >>> 0 : random.word());
  const record = Array.from({ length: RECORD.size }, integer);
  for (let n = 0; n < 4; n++) record.splice(2 * n, 2, ...randomDouble(random, wantsSingles(mnemonic)));
  if (mnemonic.startsWith("lf")) record.splice(RECORD.memory + 4, 2, ...randomDouble(random, false));
  // Exception bits and the rounding mode. No enables: qemu-ppc would end the process.
  record[RECORD.fpscr] = (random.below(2) ? 0 : random.word() & 0x9ff9f700) | (random.below(2) ? 0 : random.below(4));
  record[RECORD.xer] = (random.word() & 0xe0000000) | random.below(33);
  record[RECORD.taken] = 0;
  return record.map((value) => value >>> 0);
}

/** Leaves out privileged instructions, sc, and mftb, whose result depends on time. Those have their own tests. */
export const USER_INSTRUCTIONS = INSTRUCTIONS.filter(
  ({ privileged, mnemonic }) => !privileged && !["sc", "mftb"].includes(mnemonic),
);

/** Assembly for one random form of an instruction. It works on r24 to r31 and f0 to f3; r11 and r12 address memory. */
export function randomInstruction(random, { mnemonic, operands, suffixes }) {
  const { below, pick } = random;
  const name = mnemonic + suffixes.filter((suffix) => suffix !== "a" && below(2)).join("");
  const gpr = () => `r${24 + below(8)}`;
  const bo = (counts) => pick([4, 5, 12, 13, 20, ...(counts ? [0, 2, 8, 10, 16, 17, 18] : [])]);
  const skip = (branch) => `${branch}; li r10, 1; 1:`;

  if (mnemonic === "b") return skip(`${name} 1f`);
  if (mnemonic === "bc") return skip(`${name} ${bo(true)}, ${below(32)}, 1f`);
  if (mnemonic === "bclr")
    return skip(`lis r0, 1f@h; ori r0, r0, 1f@l + ${below(4)}; mtlr r0; ${name} ${bo(true)}, ${below(32)}`);
  if (mnemonic === "bcctr") return skip(`lis r0, 1f@h; ori r0, r0, 1f@l; mtctr r0; ${name} ${bo(false)}, ${below(32)}`);
  // Traps whose conditions do not hold.
  if (mnemonic === "tw") return `li r24, -1; li r25, 1; tw ${below(32) & 0b01110}, r24, r25`;
  if (mnemonic === "twi") return `li r24, 1; twi ${below(32) & 0b10101}, r24, -1`;
  if (mnemonic === "mfspr") return `mfspr ${gpr()}, ${pick([1, 8, 9])}`;
  if (mnemonic === "mtspr") return `mtspr ${pick([8, 9])}, ${gpr()}`;
  if (mnemonic === "stwcx.") return `${pick(["", "lwarx r24, 0, r11;"])} stwcx. ${gpr()}, 0, r11; stwcx. r31, 0, r11`;
  if (mnemonic === "lwarx") return `lwarx ${gpr()}, 0, r11; stwcx. r31, 0, r11`;
  if (/^(l|st)sw[ix]/.test(mnemonic))
    return `addi r11, r11, ${below(4)}; ${name} r24, ${mnemonic.endsWith("i") ? `r11, ${1 + below(32)}` : "0, r11"}`;
  if (/^(l|st|icbi)/.test(mnemonic)) {
    const offset = /^(lf|stf|lmw|stmw)/.test(mnemonic) ? pick([0, 0, -8, 4]) : below(16) - 8;
    const register = mnemonic === "icbi" ? "" : operands[0].kind === "fpr" ? `f${below(4)},` : `${gpr()},`;
    return operands.includes(OPERANDS.d)
      ? `${name} ${register} ${offset}(r11)`
      : `li r12, ${offset}; ${name} ${register} r11, r12`;
  }
  // These operands avoid FPSCR's exception enable bits and NI.
  if (mnemonic === "mtfsf") return `${name} ${below(64) << 2}, f${below(4)}`;
  if (mnemonic === "mtfsfi") return `${name} ${pick([`${below(6)}, ${below(16)}`, `7, ${below(4)}`])}`;
  if (mnemonic.startsWith("mtfsb")) return `${name} ${pick([below(20), 21 + below(3), 30 + below(2)])}`;

  const text = (operand) => {
    if (operand === OPERANDS.L) return 0;
    if (operand.kind === "gpr-or-zero" && below(4) === 0) return 0;
    if (operand.kind.startsWith("gpr")) return gpr();
    if (operand.kind === "fpr") return `f${below(4)}`;
    return operand.read(below(2) ? operand.place(pick(INTEGERS)) : random.word());
  };
  return `${name} ${operands.map(text).join(", ")}`;
}

/** A program that runs each case and writes all the records to standard output. */
export function programOf(cases) {
  const at = (name) => 4 * RECORD[name];
  const doubles = (move) => [0, 1, 2, 3].map((n) => `${move} f${n}, ${8 * n}(r14)`).join("; ");
  return `
    lis r14, records@h; ori r14, r14, records@l
    ${cases.map(({ code }) => `bl load; mtlr r9; ${code}\n mflr r9; bl store`).join("\n")}
    li r0, 4; li r3, 1; lis r4, records@h; ori r4, r4, records@l; subf r5, r4, r14; sc
    li r0, 1; li r3, 0; sc
  load:
    lfd f0, ${at("fpscr") - 4}(r14); mtfsf 255, f0; ${doubles("lfd")}; lmw r24, ${at("gpr")}(r14)
    lwz r0, ${at("cr")}(r14); mtcr r0; lwz r0, ${at("xer")}(r14); mtxer r0; lwz r0, ${at("ctr")}(r14); mtctr r0
    lwz r9, ${at("lr")}(r14); addi r11, r14, ${at("memory") + 16}; li r10, 0; blr
  store:
    ${doubles("stfd")}; mffs f0; addi r12, r14, ${at("fpscr")}; stfiwx f0, 0, r12; stmw r24, ${at("gpr")}(r14)
    mfcr r0; stw r0, ${at("cr")}(r14); mfxer r0; stw r0, ${at("xer")}(r14); mfctr r0; stw r0, ${at("ctr")}(r14)
    stw r9, ${at("lr")}(r14); stw r11, ${at("base")}(r14); stw r10, ${at("taken")}(r14)
    addi r14, r14, ${at("size")}; blr
    .data
    .balign 8
  records:
    ${cases.map(({ record }) => `.long ${record.join(",")}`).join("\n")}`;
}
