import { bitMask } from "../util/bits";
import * as forms from "./invalid-forms";
import { type Operand, operandList } from "./operands";

/** The letters that a mnemonic can end in, in written order, each with the bit that it sets. */
export const SUFFIX_BITS = { o: 0x400, ".": 1, l: 1, a: 2 } as const;
type Suffix = keyof typeof SUFFIX_BITS;

interface Traits {
  readonly suffixes?: readonly Suffix[];
  /** Clocks, without bus transfers (Table 3-21). A divide and a taken branch add to this as they run. */
  readonly cycles?: number;
  /** Needs MSR[FP]. */
  readonly floating?: boolean;
  readonly privileged?: boolean;
  /** Bits that assemblers always set and the decoder ignores. */
  readonly fixedBits?: number;
  readonly invalidForm?: forms.FormRule;
}

interface Row extends Traits {
  readonly opcode: number;
  /** The bits that tell this instruction from all others. */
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

// The instruction forms, by where their extended opcode lies.
const d = (primary: number, operands: string, summary: string, traits?: Traits): Row =>
  row(primary << 26, 0, operands, summary, traits);
const x = (primary: number, extended: number, operands: string, summary: string, traits?: Traits): Row =>
  row((primary << 26) | (extended << 1), bitMask(21, 30), operands, summary, traits);
const xo = (extended: number, operands: string, summary: string, traits?: Traits): Row =>
  row((31 << 26) | (extended << 1), bitMask(22, 30), operands, summary, { suffixes: ["o", "."], ...traits });
const a = (primary: number, extended: number, operands: string, summary: string, cycles: number): Row =>
  row((primary << 26) | (extended << 1), bitMask(26, 30), operands, summary, { ...FP_RC, cycles });

const RC: Traits = { suffixes: ["."] };
const FP: Traits = { floating: true };
const FP_RC: Traits = { ...FP, ...RC };
const LOAD_UPDATE: Traits = { invalidForm: forms.loadsAndUpdates };
const UPDATE: Traits = { invalidForm: forms.updatesBase };
const FP_UPDATE: Traits = { ...FP, ...UPDATE };

/** Table 3-18. */
const TABLE = {
  add: xo(266, "rD,rA,rB", "rA + rB"),
  addc: xo(10, "rD,rA,rB", "rA + rB, setting the carry"),
  adde: xo(138, "rD,rA,rB", "rA + rB + carry"),
  addi: d(14, "rD,rA0,SIMM", "rA + a constant"),
  addic: d(12, "rD,rA,SIMM", "rA + a constant, setting the carry"),
  "addic.": d(13, "rD,rA,SIMM", "rA + a constant, setting the carry and CR0"),
  addis: d(15, "rD,rA0,SIMM", "rA + a constant in the upper half"),
  addme: xo(234, "rD,rA", "rA + carry - 1"),
  addze: xo(202, "rD,rA", "rA + carry"),
  subf: xo(40, "rD,rA,rB", "rB - rA"),
  subfc: xo(8, "rD,rA,rB", "rB - rA, setting the carry"),
  subfe: xo(136, "rD,rA,rB", "rB - rA + carry - 1"),
  subfic: d(8, "rD,rA,SIMM", "A constant - rA, setting the carry"),
  subfme: xo(232, "rD,rA", "carry - rA - 2"),
  subfze: xo(200, "rD,rA", "carry - rA - 1"),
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
  "andis.": d(29, "rA,rS,UIMM", "rS & a constant in the upper half, setting CR0"),
  or: x(31, 444, "rA,rS,rB", "rS | rB", RC),
  orc: x(31, 412, "rA,rS,rB", "rS | ~rB", RC),
  ori: d(24, "rA,rS,UIMM", "rS | a constant"),
  oris: d(25, "rA,rS,UIMM", "rS | a constant in the upper half"),
  xor: x(31, 316, "rA,rS,rB", "rS ^ rB", RC),
  xori: d(26, "rA,rS,UIMM", "rS ^ a constant"),
  xoris: d(27, "rA,rS,UIMM", "rS ^ a constant in the upper half"),
  nand: x(31, 476, "rA,rS,rB", "~(rS & rB)", RC),
  nor: x(31, 124, "rA,rS,rB", "~(rS | rB)", RC),
  eqv: x(31, 284, "rA,rS,rB", "~(rS ^ rB)", RC),
  cntlzw: x(31, 26, "rA,rS", "Counts the zeros above the highest one", RC),
  extsb: x(31, 954, "rA,rS", "Sign-extends the low byte", RC),
  extsh: x(31, 922, "rA,rS", "Sign-extends the low half word", RC),

  rlwimi: d(20, "rA,rS,SH,MB,ME", "Rotates rS left and puts bits MB to ME into rA", RC),
  rlwinm: d(21, "rA,rS,SH,MB,ME", "Rotates rS left and keeps bits MB to ME", RC),
  rlwnm: d(23, "rA,rS,rB,MB,ME", "Rotates rS left by rB and keeps bits MB to ME", RC),
  slw: x(31, 24, "rA,rS,rB", "rS << rB", RC),
  srw: x(31, 536, "rA,rS,rB", "rS >> rB, unsigned", RC),
  sraw: x(31, 792, "rA,rS,rB", "rS >> rB, signed, setting the carry", RC),
  srawi: x(31, 824, "rA,rS,SH", "rS >> a constant, signed, setting the carry", RC),

  b: d(18, "LI", "Branches", { suffixes: ["l", "a"] }),
  bc: d(16, "BO,BI,BD", "Branches on a condition", { suffixes: ["l", "a"], invalidForm: forms.branchOptions }),
  bclr: x(19, 16, "BO,BI", "Branches to LR on a condition", { suffixes: ["l"], invalidForm: forms.branchOptions }),
  bcctr: x(19, 528, "BO,BI", "Branches to CTR on a condition", { suffixes: ["l"], invalidForm: forms.branchesToCount }),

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
  lbzu: d(35, "rD,d,rA0", "Loads a byte; rA takes the address", LOAD_UPDATE),
  lbzx: x(31, 87, "rD,rA0,rB", "Loads a byte from rA + rB"),
  lbzux: x(31, 119, "rD,rA0,rB", "Loads a byte from rA + rB; rA takes the address", LOAD_UPDATE),
  lhz: d(40, "rD,d,rA0", "Loads a half word"),
  lhzu: d(41, "rD,d,rA0", "Loads a half word; rA takes the address", LOAD_UPDATE),
  lhzx: x(31, 279, "rD,rA0,rB", "Loads a half word from rA + rB"),
  lhzux: x(31, 311, "rD,rA0,rB", "Loads a half word from rA + rB; rA takes the address", LOAD_UPDATE),
  lha: d(42, "rD,d,rA0", "Loads a signed half word"),
  lhau: d(43, "rD,d,rA0", "Loads a signed half word; rA takes the address", LOAD_UPDATE),
  lhax: x(31, 343, "rD,rA0,rB", "Loads a signed half word from rA + rB"),
  lhaux: x(31, 375, "rD,rA0,rB", "Loads a signed half word from rA + rB; rA takes the address", LOAD_UPDATE),
  lwz: d(32, "rD,d,rA0", "Loads a word"),
  lwzu: d(33, "rD,d,rA0", "Loads a word; rA takes the address", LOAD_UPDATE),
  lwzx: x(31, 23, "rD,rA0,rB", "Loads a word from rA + rB"),
  lwzux: x(31, 55, "rD,rA0,rB", "Loads a word from rA + rB; rA takes the address", LOAD_UPDATE),
  stb: d(38, "rS,d,rA0", "Stores a byte"),
  stbu: d(39, "rS,d,rA0", "Stores a byte; rA takes the address", UPDATE),
  stbx: x(31, 215, "rS,rA0,rB", "Stores a byte at rA + rB"),
  stbux: x(31, 247, "rS,rA0,rB", "Stores a byte at rA + rB; rA takes the address", UPDATE),
  sth: d(44, "rS,d,rA0", "Stores a half word"),
  sthu: d(45, "rS,d,rA0", "Stores a half word; rA takes the address", UPDATE),
  sthx: x(31, 407, "rS,rA0,rB", "Stores a half word at rA + rB"),
  sthux: x(31, 439, "rS,rA0,rB", "Stores a half word at rA + rB; rA takes the address", UPDATE),
  stw: d(36, "rS,d,rA0", "Stores a word"),
  stwu: d(37, "rS,d,rA0", "Stores a word; rA takes the address", UPDATE),
  stwx: x(31, 151, "rS,rA0,rB", "Stores a word at rA + rB"),
  stwux: x(31, 183, "rS,rA0,rB", "Stores a word at rA + rB; rA takes the address", UPDATE),
  lhbrx: x(31, 790, "rD,rA0,rB", "Loads a half word with its bytes swapped"),
  lwbrx: x(31, 534, "rD,rA0,rB", "Loads a word with its bytes reversed"),
  sthbrx: x(31, 918, "rS,rA0,rB", "Stores a half word with its bytes swapped"),
  stwbrx: x(31, 662, "rS,rA0,rB", "Stores a word with its bytes reversed"),
  lwarx: x(31, 20, "rD,rA0,rB", "Loads a word and takes a reservation"),
  "stwcx.": x(31, 150, "rS,rA0,rB", "Stores a word if the reservation holds; CR0[EQ] tells", { fixedBits: 1 }),
  lmw: d(46, "rD,d,rA0", "Loads rD to r31", { invalidForm: forms.loadsMultiple }),
  stmw: d(47, "rS,d,rA0", "Stores rS to r31"),
  lswi: x(31, 597, "rD,rA0,NB", "Loads NB bytes into rD and on", { invalidForm: forms.loadsString }),
  lswx: x(31, 533, "rD,rA0,rB", "Loads XER[BYTES] bytes into rD and on", { invalidForm: forms.loadsStringIndexed }),
  stswi: x(31, 725, "rS,rA0,NB", "Stores NB bytes from rS and on"),
  stswx: x(31, 661, "rS,rA0,rB", "Stores XER[BYTES] bytes from rS and on"),

  lfs: d(48, "frD,d,rA0", "Loads a single", FP),
  lfsu: d(49, "frD,d,rA0", "Loads a single; rA takes the address", FP_UPDATE),
  lfsx: x(31, 535, "frD,rA0,rB", "Loads a single from rA + rB", FP),
  lfsux: x(31, 567, "frD,rA0,rB", "Loads a single from rA + rB; rA takes the address", FP_UPDATE),
  lfd: d(50, "frD,d,rA0", "Loads a double", FP),
  lfdu: d(51, "frD,d,rA0", "Loads a double; rA takes the address", FP_UPDATE),
  lfdx: x(31, 599, "frD,rA0,rB", "Loads a double from rA + rB", FP),
  lfdux: x(31, 631, "frD,rA0,rB", "Loads a double from rA + rB; rA takes the address", FP_UPDATE),
  stfs: d(52, "frS,d,rA0", "Stores a single", FP),
  stfsu: d(53, "frS,d,rA0", "Stores a single; rA takes the address", FP_UPDATE),
  stfsx: x(31, 663, "frS,rA0,rB", "Stores a single at rA + rB", FP),
  stfsux: x(31, 695, "frS,rA0,rB", "Stores a single at rA + rB; rA takes the address", FP_UPDATE),
  stfd: d(54, "frS,d,rA0", "Stores a double", FP),
  stfdu: d(55, "frS,d,rA0", "Stores a double; rA takes the address", FP_UPDATE),
  stfdx: x(31, 727, "frS,rA0,rB", "Stores a double at rA + rB", FP),
  stfdux: x(31, 759, "frS,rA0,rB", "Stores a double at rA + rB; rA takes the address", FP_UPDATE),
  stfiwx: x(31, 983, "frS,rA0,rB", "Stores the low word of frS unconverted", FP),

  fadd: a(63, 21, "frD,frA,frB", "frA + frB", 4),
  fadds: a(59, 21, "frD,frA,frB", "frA + frB, as a single", 4),
  fsub: a(63, 20, "frD,frA,frB", "frA - frB", 4),
  fsubs: a(59, 20, "frD,frA,frB", "frA - frB, as a single", 4),
  fmul: a(63, 25, "frD,frA,frC", "frA * frC", 5),
  fmuls: a(59, 25, "frD,frA,frC", "frA * frC, as a single", 4),
  fdiv: a(63, 18, "frD,frA,frB", "frA / frB", 17),
  fdivs: a(59, 18, "frD,frA,frB", "frA / frB, as a single", 10),
  fmadd: a(63, 29, "frD,frA,frC,frB", "frA * frC + frB, rounded once", 7),
  fmadds: a(59, 29, "frD,frA,frC,frB", "frA * frC + frB, rounded once to a single", 6),
  fmsub: a(63, 28, "frD,frA,frC,frB", "frA * frC - frB, rounded once", 7),
  fmsubs: a(59, 28, "frD,frA,frC,frB", "frA * frC - frB, rounded once to a single", 6),
  fnmadd: a(63, 31, "frD,frA,frC,frB", "-(frA * frC + frB), rounded once", 7),
  fnmadds: a(59, 31, "frD,frA,frC,frB", "-(frA * frC + frB), rounded once to a single", 6),
  fnmsub: a(63, 30, "frD,frA,frC,frB", "-(frA * frC - frB), rounded once", 7),
  fnmsubs: a(59, 30, "frD,frA,frC,frB", "-(frA * frC - frB), rounded once to a single", 6),
  frsp: x(63, 12, "frD,frB", "Rounds to a single", { ...FP_RC, cycles: 4 }),
  fctiw: x(63, 14, "frD,frB", "Rounds to an integer as FPSCR[RN] says", { ...FP_RC, cycles: 4 }),
  fctiwz: x(63, 15, "frD,frB", "Truncates to an integer", { ...FP_RC, cycles: 4 }),
  fcmpu: x(63, 0, "crfD,frA,frB", "Compares; a quiet NaN is no exception", FP),
  fcmpo: x(63, 32, "crfD,frA,frB", "Compares; any NaN is an invalid operation", FP),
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

  tw: x(31, 4, "TO,rA,rB", "Traps if rA and rB compare as TO says"),
  twi: d(3, "TO,rA,SIMM", "Traps if rA and a constant compare as TO says"),
  sc: d(17, "", "Takes the system call exception", { cycles: 2, fixedBits: 2 }),
  rfi: x(19, 50, "", "Returns from an exception through SRR0 and SRR1", { cycles: 2, privileged: true }),
  mfmsr: x(31, 83, "rD", "Reads MSR", { privileged: true }),
  mtmsr: x(31, 146, "rS", "Writes MSR", { privileged: true }),
  mfspr: x(31, 339, "rD,SPR", "Reads a special-purpose register"),
  mtspr: x(31, 467, "SPR,rS", "Writes a special-purpose register"),
  mftb: x(31, 371, "rD,SPR", "Reads half of the time base"),
  sync: x(31, 598, "", "Waits for every earlier instruction and access"),
  isync: x(19, 150, "", "Waits for earlier instructions, then fetches afresh"),
  eieio: x(31, 854, "", "Keeps the accesses on either side of it in order"),
  icbi: x(31, 982, "rA0,rB", "Invalidates the cache line that holds rA + rB"),
} satisfies Record<string, Row>;

export type Mnemonic = keyof typeof TABLE;

export interface Instruction extends Row {
  readonly mnemonic: Mnemonic;
}

export const INSTRUCTIONS: readonly Instruction[] = Object.entries(TABLE).map(([mnemonic, entry]) => ({
  mnemonic: mnemonic as Mnemonic,
  ...entry,
}));
