// spec/ describes the chip once, as data, for the emulator and all of the tools. Its two main tables are the
// instructions, in this file, and the registers, in registers/index.ts. Bits are numbered as in the manual: bit 0 is
// the most significant.
//
// A row of the instruction table looks like this:
//
//     lwzux: x(31, 55, "rD,rA0,rB", "Loads a word from...", LOAD_UPDATE),
//
// The key is the mnemonic, and the function (`d`, `x`, `xo` or `a`) is the instruction's form. Its arguments are the
// opcodes in decimal, the operands in assembly order (named in operands.ts), the summary that hovers and completion
// show, and any `Traits`.
//
// The decoder (encoding.ts), the engines' timing, the assembler, the disassembler, the language server and the grammar
// (`npm run grammar`) all read this table. What an instruction does is in rcpu/instructions/: the type checker demands
// a handler there for each row. A JIT translation, in engine/jit/translate/, is optional.

import { bitMask } from "../util/bits";
import * as forms from "./invalid-forms";
import { type Operand, operandList } from "./operands";

/**
 * The suffixes that a mnemonic can have, in written order, each with the bit that it sets: `o` records overflow (OE),
 * `.` records the result in CR (Rc), `l` saves the return address in LR (LK), and `a` makes the target absolute (AA).
 */
export const SUFFIX_BITS = { o: 0x400, ".": 1, l: 1, a: 2 } as const;
type Suffix = keyof typeof SUFFIX_BITS;

/** What executes an instruction (3.4), which decides what it can overlap: see overlap.ts. */
export const enum Unit {
  /** The ALU, and the logic of the condition register. */
  Integer,
  Branch,
  Load,
  Store,
  /** Pipelined: its blockage is one clock (Table 3-21). */
  Multiply,
  /** A divide and an FPU instruction each block their unit for their whole latency (Table 3-21). */
  Divide,
  Float,
  /** The instruction waits until all earlier ones have finished. */
  Serialising,
}

interface Traits {
  readonly suffixes?: readonly Suffix[];
  /** The latency in clocks, not counting bus transfers (Table 3-21). Divides and taken branches add more as they run. */
  readonly cycles?: number;
  /** True if the instruction needs MSR[FP] to be set. */
  readonly floating?: boolean;
  readonly privileged?: boolean;
  /** Bits that assemblers always set, but that the decoder ignores. */
  readonly fixedBits?: number;
  /** Detects the operand combinations that the architecture calls invalid. */
  readonly invalidForm?: forms.FormRule;
}

interface Row extends Traits {
  /** The instruction word with only its primary and extended opcodes filled in. */
  readonly opcode: number;
  /** The bits of the word that `opcode` occupies. */
  readonly opcodeMask: number;
  readonly operands: readonly Operand[];
  readonly summary: string;
  readonly suffixes: readonly Suffix[];
  readonly cycles: number;
}

function row(opcode: number, extendedMask: number, operands: string, summary: string, traits: Traits = {}): Row {
  const opcodeMask = bitMask(0, 5) | extendedMask;
  return { suffixes: [], cycles: 1, ...traits, opcode, opcodeMask, operands: operandList(operands), summary };
}

/** An instruction with only a primary opcode: the D, I, B, M and SC forms. */
const d = (primary: number, operands: string, summary: string, traits?: Traits): Row =>
  row(primary << 26, 0, operands, summary, traits);
/** An extended opcode in bits 21 to 30: the X, XL, XFX and XFL forms. */
const x = (primary: number, extended: number, operands: string, summary: string, traits?: Traits): Row =>
  row((primary << 26) | (extended << 1), bitMask(21, 30), operands, summary, traits);
/** The XO form, for integer arithmetic: primary opcode 31, and an extended opcode in bits 22 to 30. */
const xo = (extended: number, operands: string, summary: string, traits?: Traits): Row =>
  row((31 << 26) | (extended << 1), bitMask(22, 30), operands, summary, { suffixes: ["o", "."], ...traits });
/** The A form, for floating-point arithmetic: an extended opcode in bits 26 to 30. */
const a = (primary: number, extended: number, operands: string, summary: string, cycles: number): Row =>
  row((primary << 26) | (extended << 1), bitMask(26, 30), operands, summary, { ...FP_RC, cycles });

const RC: Traits = { suffixes: ["."] };
const FP: Traits = { floating: true };
const FP_RC: Traits = { ...FP, ...RC };
const LOAD_UPDATE: Traits = { invalidForm: forms.checkLoadWithUpdate };
const UPDATE: Traits = { invalidForm: forms.checkUpdate };
const FP_UPDATE: Traits = { ...FP, ...UPDATE };

/** Every instruction that the chip implements (Table 3-18). */
const TABLE = {
  add: xo(266, "rD,rA,rB", "rA + rB"),
  addc: xo(10, "rD,rA,rB", "rA + rB, setting the carry"),
  adde: xo(138, "rD,rA,rB", "rA + rB + carry"),
  addi: d(14, "rD,rA0,SIMM", "rA + a constant"),
  addic: d(12, "rD,rA,SIMM", "rA + a constant, setting the carry"),
  "addic.": d(13, "rD,rA,SIMM", "rA + a constant, setting the carry and CR0"),
  addis: d(15, "rD,rA0,SIMM", "rA + (a constant << 16)"),
  addme: xo(234, "rD,rA", "rA + carry - 1"),
  addze: xo(202, "rD,rA", "rA + carry"),
  subf: xo(40, "rD,rA,rB", "rB - rA"),
  subfc: xo(8, "rD,rA,rB", "rB - rA, setting the carry"),
  subfe: xo(136, "rD,rA,rB", "rB - rA + carry - 1"),
  subfic: d(8, "rD,rA,SIMM", "A constant - rA, setting the carry"),
  subfme: xo(232, "rD,rA", "~rA + carry - 1, for multi-word subtraction from -1"),
  subfze: xo(200, "rD,rA", "~rA + carry, for multi-word negation"),
  neg: xo(104, "rD,rA", "0 - rA"),
  mulli: d(7, "rD,rA,SIMM", "Low word of rA times a constant", { cycles: 2 }),
  mullw: xo(235, "rD,rA,rB", "Low word of rA times rB", { cycles: 2 }),
  mulhw: xo(75, "rD,rA,rB", "High word of a signed product", { ...RC, cycles: 2 }),
  mulhwu: xo(11, "rD,rA,rB", "High word of an unsigned product", { ...RC, cycles: 2 }),
  divw: xo(491, "rD,rA,rB", "rA / rB, signed", { cycles: 3 }),
  divwu: xo(459, "rD,rA,rB", "rA / rB, unsigned", { cycles: 3 }),

  cmp: x(31, 0, "crfD,L,rA,rB", "Compares two registers, signed"),
  cmpi: d(11, "crfD,L,rA,SIMM", "Compares with a constant, signed"),
  cmpl: x(31, 32, "crfD,L,rA,rB", "Compares two registers, unsigned"),
  cmpli: d(10, "crfD,L,rA,UIMM", "Compares with a constant, unsigned"),

  and: x(31, 28, "rA,rS,rB", "rS & rB", RC),
  andc: x(31, 60, "rA,rS,rB", "rS & ~rB", RC),
  "andi.": d(28, "rA,rS,UIMM", "rS & a constant, setting CR0"),
  "andis.": d(29, "rA,rS,UIMM", "rS & (a constant << 16), setting CR0"),
  or: x(31, 444, "rA,rS,rB", "rS | rB", RC),
  orc: x(31, 412, "rA,rS,rB", "rS | ~rB", RC),
  ori: d(24, "rA,rS,UIMM", "rS | a constant"),
  oris: d(25, "rA,rS,UIMM", "rS | (a constant << 16)"),
  xor: x(31, 316, "rA,rS,rB", "rS ^ rB", RC),
  xori: d(26, "rA,rS,UIMM", "rS ^ a constant"),
  xoris: d(27, "rA,rS,UIMM", "rS ^ (a constant << 16)"),
  nand: x(31, 476, "rA,rS,rB", "~(rS & rB)", RC),
  nor: x(31, 124, "rA,rS,rB", "~(rS | rB)", RC),
  eqv: x(31, 284, "rA,rS,rB", "~(rS ^ rB)", RC),
  cntlzw: x(31, 26, "rA,rS", "Counts the leading zero bits of rS", RC),
  extsb: x(31, 954, "rA,rS", "Sign-extends the low byte", RC),
  extsh: x(31, 922, "rA,rS", "Sign-extends the low half word", RC),

  rlwimi: d(20, "rA,rS,SH,MB,ME", "Rotates rS left and inserts bits MB to ME of the result into rA", RC),
  rlwinm: d(21, "rA,rS,SH,MB,ME", "Rotates rS left and keeps bits MB to ME", RC),
  rlwnm: d(23, "rA,rS,rB,MB,ME", "Rotates rS left by rB and keeps bits MB to ME", RC),
  slw: x(31, 24, "rA,rS,rB", "rS << rB", RC),
  srw: x(31, 536, "rA,rS,rB", "rS >> rB, unsigned", RC),
  sraw: x(31, 792, "rA,rS,rB", "rS >> rB, signed, setting the carry", RC),
  srawi: x(31, 824, "rA,rS,SH", "rS >> a constant, signed, setting the carry", RC),

  b: d(18, "LI", "Branches unconditionally", { suffixes: ["l", "a"] }),
  bc: d(16, "BO,BI,BD", "Branches on a condition", { suffixes: ["l", "a"], invalidForm: forms.checkBranchOptions }),
  bclr: x(19, 16, "BO,BI", "Branches to LR on a condition", { suffixes: ["l"], invalidForm: forms.checkBranchOptions }),
  bcctr: x(19, 528, "BO,BI", "Branches to CTR on a condition", {
    suffixes: ["l"],
    invalidForm: forms.checkBranchToCtr,
  }),

  crand: x(19, 257, "crbD,crbA,crbB", "A & B, on CR bits"),
  crandc: x(19, 129, "crbD,crbA,crbB", "A & ~B, on CR bits"),
  creqv: x(19, 289, "crbD,crbA,crbB", "~(A ^ B), on CR bits"),
  crnand: x(19, 225, "crbD,crbA,crbB", "~(A & B), on CR bits"),
  crnor: x(19, 33, "crbD,crbA,crbB", "~(A | B), on CR bits"),
  cror: x(19, 449, "crbD,crbA,crbB", "A | B, on CR bits"),
  crorc: x(19, 417, "crbD,crbA,crbB", "A | ~B, on CR bits"),
  crxor: x(19, 193, "crbD,crbA,crbB", "A ^ B, on CR bits"),
  mcrf: x(19, 0, "crfD,crfS", "Copies one CR field to another"),
  mcrxr: x(31, 512, "crfD", "Moves SO, OV and CA to a CR field and clears them"),
  mfcr: x(31, 19, "rD", "Reads CR"),
  mtcrf: x(31, 144, "CRM,rS", "Writes the CR fields that CRM selects"),

  lbz: d(34, "rD,d,rA0", "Loads a byte"),
  lbzu: d(35, "rD,d,rA0", "Loads a byte, then updates rA with the address", LOAD_UPDATE),
  lbzx: x(31, 87, "rD,rA0,rB", "Loads a byte from rA + rB"),
  lbzux: x(31, 119, "rD,rA0,rB", "Loads a byte from rA + rB, then updates rA with the address", LOAD_UPDATE),
  lhz: d(40, "rD,d,rA0", "Loads a half word"),
  lhzu: d(41, "rD,d,rA0", "Loads a half word, then updates rA with the address", LOAD_UPDATE),
  lhzx: x(31, 279, "rD,rA0,rB", "Loads a half word from rA + rB"),
  lhzux: x(31, 311, "rD,rA0,rB", "Loads a half word from rA + rB, then updates rA with the address", LOAD_UPDATE),
  lha: d(42, "rD,d,rA0", "Loads a signed half word"),
  lhau: d(43, "rD,d,rA0", "Loads a signed half word, then updates rA with the address", LOAD_UPDATE),
  lhax: x(31, 343, "rD,rA0,rB", "Loads a signed half word from rA + rB"),
  lhaux: x(
    31,
    375,
    "rD,rA0,rB",
    "Loads a signed half word from rA + rB, then updates rA with the address",
    LOAD_UPDATE,
  ),
  lwz: d(32, "rD,d,rA0", "Loads a word"),
  lwzu: d(33, "rD,d,rA0", "Loads a word, then updates rA with the address", LOAD_UPDATE),
  lwzx: x(31, 23, "rD,rA0,rB", "Loads a word from rA + rB"),
  lwzux: x(31, 55, "rD,rA0,rB", "Loads a word from rA + rB, then updates rA with the address", LOAD_UPDATE),
  stb: d(38, "rS,d,rA0", "Stores a byte"),
  stbu: d(39, "rS,d,rA0", "Stores a byte, then updates rA with the address", UPDATE),
  stbx: x(31, 215, "rS,rA0,rB", "Stores a byte at rA + rB"),
  stbux: x(31, 247, "rS,rA0,rB", "Stores a byte at rA + rB, then updates rA with the address", UPDATE),
  sth: d(44, "rS,d,rA0", "Stores a half word"),
  sthu: d(45, "rS,d,rA0", "Stores a half word, then updates rA with the address", UPDATE),
  sthx: x(31, 407, "rS,rA0,rB", "Stores a half word at rA + rB"),
  sthux: x(31, 439, "rS,rA0,rB", "Stores a half word at rA + rB, then updates rA with the address", UPDATE),
  stw: d(36, "rS,d,rA0", "Stores a word"),
  stwu: d(37, "rS,d,rA0", "Stores a word, then updates rA with the address", UPDATE),
  stwx: x(31, 151, "rS,rA0,rB", "Stores a word at rA + rB"),
  stwux: x(31, 183, "rS,rA0,rB", "Stores a word at rA + rB, then updates rA with the address", UPDATE),
  lhbrx: x(31, 790, "rD,rA0,rB", "Loads a half word with its bytes swapped"),
  lwbrx: x(31, 534, "rD,rA0,rB", "Loads a word with its bytes reversed"),
  sthbrx: x(31, 918, "rS,rA0,rB", "Stores a half word with its bytes swapped"),
  stwbrx: x(31, 662, "rS,rA0,rB", "Stores a word with its bytes reversed"),
  lwarx: x(31, 20, "rD,rA0,rB", "Loads a word and sets a reservation for stwcx."),
  "stwcx.": x(31, 150, "rS,rA0,rB", "Stores a word if the reservation is still held, and sets CR0[EQ] if so", {
    fixedBits: 1,
  }),
  lmw: d(46, "rD,d,rA0", "Loads registers rD to r31 from consecutive words", { invalidForm: forms.checkLoadMultiple }),
  stmw: d(47, "rS,d,rA0", "Stores registers rS to r31 in consecutive words"),
  lswi: x(31, 597, "rD,rA0,NB", "Loads NB bytes into consecutive registers, starting with rD", {
    invalidForm: forms.checkLoadString,
  }),
  lswx: x(31, 533, "rD,rA0,rB", "Loads XER[BYTES] bytes into consecutive registers, starting with rD", {
    invalidForm: forms.checkLoadStringIndexed,
  }),
  stswi: x(31, 725, "rS,rA0,NB", "Stores NB bytes from consecutive registers, starting with rS"),
  stswx: x(31, 661, "rS,rA0,rB", "Stores XER[BYTES] bytes from consecutive registers, starting with rS"),

  lfs: d(48, "frD,d,rA0", "Loads a single-precision float", FP),
  lfsu: d(49, "frD,d,rA0", "Loads a single-precision float, then updates rA with the address", FP_UPDATE),
  lfsx: x(31, 535, "frD,rA0,rB", "Loads a single-precision float from rA + rB", FP),
  lfsux: x(
    31,
    567,
    "frD,rA0,rB",
    "Loads a single-precision float from rA + rB, then updates rA with the address",
    FP_UPDATE,
  ),
  lfd: d(50, "frD,d,rA0", "Loads a double-precision float", FP),
  lfdu: d(51, "frD,d,rA0", "Loads a double-precision float, then updates rA with the address", FP_UPDATE),
  lfdx: x(31, 599, "frD,rA0,rB", "Loads a double-precision float from rA + rB", FP),
  lfdux: x(
    31,
    631,
    "frD,rA0,rB",
    "Loads a double-precision float from rA + rB, then updates rA with the address",
    FP_UPDATE,
  ),
  stfs: d(52, "frS,d,rA0", "Stores a single-precision float", FP),
  stfsu: d(53, "frS,d,rA0", "Stores a single-precision float, then updates rA with the address", FP_UPDATE),
  stfsx: x(31, 663, "frS,rA0,rB", "Stores a single-precision float at rA + rB", FP),
  stfsux: x(
    31,
    695,
    "frS,rA0,rB",
    "Stores a single-precision float at rA + rB, then updates rA with the address",
    FP_UPDATE,
  ),
  stfd: d(54, "frS,d,rA0", "Stores a double-precision float", FP),
  stfdu: d(55, "frS,d,rA0", "Stores a double-precision float, then updates rA with the address", FP_UPDATE),
  stfdx: x(31, 727, "frS,rA0,rB", "Stores a double-precision float at rA + rB", FP),
  stfdux: x(
    31,
    759,
    "frS,rA0,rB",
    "Stores a double-precision float at rA + rB, then updates rA with the address",
    FP_UPDATE,
  ),
  stfiwx: x(31, 983, "frS,rA0,rB", "Stores the low word of frS as an integer, with no conversion", FP),

  fadd: a(63, 21, "frD,frA,frB", "frA + frB", 4),
  fadds: a(59, 21, "frD,frA,frB", "frA + frB, in single precision", 4),
  fsub: a(63, 20, "frD,frA,frB", "frA - frB", 4),
  fsubs: a(59, 20, "frD,frA,frB", "frA - frB, in single precision", 4),
  fmul: a(63, 25, "frD,frA,frC", "frA * frC", 5),
  fmuls: a(59, 25, "frD,frA,frC", "frA * frC, in single precision", 4),
  fdiv: a(63, 18, "frD,frA,frB", "frA / frB", 17),
  fdivs: a(59, 18, "frD,frA,frB", "frA / frB, in single precision", 10),
  fmadd: a(63, 29, "frD,frA,frC,frB", "frA * frC + frB, rounded once", 7),
  fmadds: a(59, 29, "frD,frA,frC,frB", "frA * frC + frB, rounded once to single precision", 6),
  fmsub: a(63, 28, "frD,frA,frC,frB", "frA * frC - frB, rounded once", 7),
  fmsubs: a(59, 28, "frD,frA,frC,frB", "frA * frC - frB, rounded once to single precision", 6),
  fnmadd: a(63, 31, "frD,frA,frC,frB", "-(frA * frC + frB), rounded once", 7),
  fnmadds: a(59, 31, "frD,frA,frC,frB", "-(frA * frC + frB), rounded once to single precision", 6),
  fnmsub: a(63, 30, "frD,frA,frC,frB", "-(frA * frC - frB), rounded once", 7),
  fnmsubs: a(59, 30, "frD,frA,frC,frB", "-(frA * frC - frB), rounded once to single precision", 6),
  frsp: x(63, 12, "frD,frB", "Rounds to single precision", { ...FP_RC, cycles: 4 }),
  fctiw: x(63, 14, "frD,frB", "Converts to a 32-bit integer, in the rounding mode of FPSCR[RN]", {
    ...FP_RC,
    cycles: 4,
  }),
  fctiwz: x(63, 15, "frD,frB", "Converts to a 32-bit integer, rounding toward zero", { ...FP_RC, cycles: 4 }),
  fcmpu: x(63, 0, "crfD,frA,frB", "Compares frA with frB; a quiet NaN raises no exception", FP),
  fcmpo: x(63, 32, "crfD,frA,frB", "Compares frA with frB; any NaN is an invalid operation", FP),
  fmr: x(63, 72, "frD,frB", "Copies frB", FP_RC),
  fneg: x(63, 40, "frD,frB", "Copies frB with its sign flipped", FP_RC),
  fabs: x(63, 264, "frD,frB", "Copies frB with its sign cleared", FP_RC),
  fnabs: x(63, 136, "frD,frB", "Copies frB with its sign set", FP_RC),
  mffs: x(63, 583, "frD", "Reads FPSCR into the low word of frD", FP_RC),
  mcrfs: x(63, 64, "crfD,crfS", "Moves an FPSCR field to CR and clears its exception bits", FP),
  mtfsf: x(63, 711, "FM,frB", "Writes the FPSCR fields that FM selects", FP_RC),
  mtfsfi: x(63, 134, "fpscrField,IMM", "Writes a constant to one FPSCR field", FP_RC),
  mtfsb0: x(63, 70, "fpscrBit", "Clears one FPSCR bit", FP_RC),
  mtfsb1: x(63, 38, "fpscrBit", "Sets one FPSCR bit", FP_RC),

  tw: x(31, 4, "TO,rA,rB", "Traps if comparing rA with rB meets a condition that TO selects"),
  twi: d(3, "TO,rA,SIMM", "Traps if comparing rA with a constant meets a condition that TO selects"),
  sc: d(17, "", "Takes the system call exception", { cycles: 2, fixedBits: 2 }),
  rfi: x(19, 50, "", "Returns from an exception through SRR0 and SRR1", { cycles: 2, privileged: true }),
  mfmsr: x(31, 83, "rD", "Reads MSR", { privileged: true }),
  mtmsr: x(31, 146, "rS", "Writes MSR", { privileged: true }),
  mfspr: x(31, 339, "rD,SPR", "Reads a special-purpose register"),
  mtspr: x(31, 467, "SPR,rS", "Writes a special-purpose register"),
  mftb: x(31, 371, "rD,SPR", "Reads the lower or upper word of the time base"),
  sync: x(31, 598, "", "Waits until all earlier instructions and memory accesses have completed"),
  isync: x(19, 150, "", "Waits for earlier instructions, then discards any prefetched ones"),
  eieio: x(31, 854, "", "I/O barrier: earlier loads and stores complete before later ones start"),
  icbi: x(31, 982, "rA0,rB", "Invalidates the instruction cache line that holds rA + rB"),
} satisfies Record<string, Row>;

export type Mnemonic = keyof typeof TABLE;

export interface Instruction extends Row {
  readonly mnemonic: Mnemonic;
  readonly unit: Unit;
}

/** The mnemonics of each unit but `Unit.Integer`. The first match counts. */
const UNITS: readonly (readonly [RegExp, Unit])[] = [
  [/^(sc|rfi|i?sync|eieio|icbi|mtmsr|mtspr|mffs|mcrfs|mtfs.*|lwarx|stwcx\.|(l|st)(mw|sw[ix]))$/, Unit.Serialising],
  [/^b/, Unit.Branch],
  [/^l/, Unit.Load],
  [/^st/, Unit.Store],
  [/^mul/, Unit.Multiply],
  [/^div/, Unit.Divide],
  [/^f/, Unit.Float],
];

export const INSTRUCTIONS: readonly Instruction[] = Object.entries(TABLE).map(([mnemonic, entry]) => ({
  mnemonic: mnemonic as Mnemonic,
  unit: UNITS.find(([pattern]) => pattern.test(mnemonic))?.[1] ?? Unit.Integer,
  ...entry,
}));
