// The simplified (extended) mnemonics, such as `li` and `beq`. A row looks like this:
//
//     printed("mr", "rA,rS", "or", (a, s) => [a, s, s]),
//
// The arguments are the mnemonic, its operands (named in operands.ts), the real instruction, and a function from the
// mnemonic's operands to the instruction's. The assembler and the language server accept every row. The disassembler
// uses only the `printed` ones, and not the `inputOnly` ones.

import type { Mnemonic } from "./instructions";
import { type Operand, operandList } from "./operands";

/** Another name for an instruction with some operands fixed or derived. It accepts the same suffixes as its base. */
export interface SimplifiedMnemonic {
  readonly name: string;
  readonly base: Mnemonic;
  readonly operands: readonly Operand[];
  /** Converts this mnemonic's operand values to those of its base instruction. */
  readonly expand: (...operands: number[]) => number[];
  /** Whether the disassembler uses this mnemonic. If several match a word, the first in the table wins. */
  readonly printed: boolean;
}

type Expansion = SimplifiedMnemonic["expand"];

function printed(name: string, operands: string, base: Mnemonic, expand: Expansion): SimplifiedMnemonic {
  return { name, base, operands: operandList(operands), expand, printed: true };
}

function inputOnly(...row: Parameters<typeof printed>): SimplifiedMnemonic {
  return { ...printed(...row), printed: false };
}

/** Calls `make` for each of a space-separated list of synonyms. The disassembler prints only the first of them. */
function synonyms(names: string, make: (define: typeof printed, name: string) => SimplifiedMnemonic[]) {
  return names.split(" ").flatMap((name, i) => make(i === 0 ? printed : inputOnly, name));
}

/**
 * The three forms of a conditional branch: to a target, to LR and, unless it decrements CTR, to CTR. `operand` names
 * the condition's operand, if there is one. `options` is the BO field, and `bit` computes BI from that operand.
 */
function branches(define: typeof printed, name: string, operand: string, options: number, bit: (n: number) => number) {
  const condition: Expansion = (n = 0) => [options, bit(n)];
  const toTarget = operand
    ? define(name, `${operand},BD`, "bc", (n, target) => [...condition(n), target])
    : define(name, "BD", "bc", (target) => [...condition(), target]);
  const toCount = options & 0b00100 ? [define(`${name}ctr`, operand, "bcctr", condition)] : [];
  return [toTarget, define(`${name}lr`, operand, "bclr", condition), ...toCount];
}

/** For each bit of a CR field: the condition's names when the bit is set, and when it is clear. */
const CONDITIONS = [
  ["lt", "ge nl"],
  ["gt", "le ng"],
  ["eq", "ne"],
  ["so un", "ns nu"],
];

/** The numbers are values of BO: 12 branches if the CR bit is set, 4 if it is clear, and the rest also test CTR. */
const conditionalBranches = (): SimplifiedMnemonic[] => [
  ...CONDITIONS.flatMap(([set, clear], bit) => [
    ...synonyms(set, (define, name) => branches(define, `b${name}`, "crfS?", 12, (field) => 4 * field + bit)),
    ...synonyms(clear, (define, name) => branches(define, `b${name}`, "crfS?", 4, (field) => 4 * field + bit)),
  ]),
  ...Object.entries({ bdnz: 16, bdz: 18 }).flatMap(([name, options]) => branches(printed, name, "", options, () => 0)),
  ...Object.entries({ bdnzf: 0, bdzf: 2, bdnzt: 8, bdzt: 10, bf: 4, bt: 12 }).flatMap(([name, options]) =>
    branches(printed, name, "BI", options, (bit) => bit),
  ),
];

/** The value of the TO field for each trap condition, with synonyms separated by spaces. */
const TRAP_CONDITIONS = {
  lgt: 1,
  llt: 2,
  eq: 4,
  "lge lnl": 5,
  "lle lng": 6,
  gt: 8,
  "ge nl": 12,
  lt: 16,
  "le ng": 20,
  ne: 24,
  u: 31,
};

const traps = (): SimplifiedMnemonic[] =>
  Object.entries(TRAP_CONDITIONS).flatMap(([names, to]) =>
    synonyms(names, (define, name) => [
      define(`tw${name}`, "rA,rB", "tw", (a, b) => [to, a, b]),
      define(`tw${name}i`, "rA,SIMM", "twi", (a, value) => [to, a, value]),
    ]),
  );

const readSpr = (name: string, spr: number) => printed(`mf${name}`, "rD", "mfspr", (d) => [d, spr]);
const writeSpr = (name: string, spr: number) => printed(`mt${name}`, "rS", "mtspr", (s) => [spr, s]);

const sprMoves = (): SimplifiedMnemonic[] => [
  ...Object.entries({ xer: 1, lr: 8, ctr: 9, dsisr: 18, dar: 19, dec: 22, srr0: 26, srr1: 27 }).flatMap(
    ([name, spr]) => [readSpr(name, spr), writeSpr(name, spr)],
  ),
  printed("mfsprg", "rD,sprg", "mfspr", (d, n) => [d, 272 + n]),
  printed("mtsprg", "sprg,rS", "mtspr", (n, s) => [272 + n, s]),
  readSpr("pvr", 287),
  writeSpr("tbl", 284),
  writeSpr("tbu", 285),
  printed("mftb", "rD", "mftb", (d) => [d, 268]),
  inputOnly("mftbl", "rD", "mftb", (d) => [d, 268]),
  printed("mftbu", "rD", "mftb", (d) => [d, 269]),
];

const buildTable = (): SimplifiedMnemonic[] => [
  printed("nop", "", "ori", () => [0, 0, 0]),
  printed("xnop", "", "xori", () => [0, 0, 0]),
  printed("li", "rD,SIMM", "addi", (d, value) => [d, 0, value]),
  printed("lis", "rD,SIMM", "addis", (d, value) => [d, 0, value]),
  inputOnly("la", "rD,d,rA0", "addi", (d, offset, a) => [d, a, offset]),
  printed("mr", "rA,rS", "or", (a, s) => [a, s, s]),
  printed("not", "rA,rS", "nor", (a, s) => [a, s, s]),
  printed("mtcr", "rS", "mtcrf", (s) => [0xff, s]),

  inputOnly("sub", "rD,rA,rB", "subf", (d, a, b) => [d, b, a]),
  inputOnly("subc", "rD,rA,rB", "subfc", (d, a, b) => [d, b, a]),
  inputOnly("subi", "rD,rA0,SIMM", "addi", (d, a, value) => [d, a, -value]),
  inputOnly("subis", "rD,rA0,SIMM", "addis", (d, a, value) => [d, a, -value]),
  inputOnly("subic", "rD,rA,SIMM", "addic", (d, a, value) => [d, a, -value]),
  inputOnly("subic.", "rD,rA,SIMM", "addic.", (d, a, value) => [d, a, -value]),

  printed("cmpw", "crfD?,rA,rB", "cmp", (field, a, b) => [field, 0, a, b]),
  printed("cmpwi", "crfD?,rA,SIMM", "cmpi", (field, a, value) => [field, 0, a, value]),
  printed("cmplw", "crfD?,rA,rB", "cmpl", (field, a, b) => [field, 0, a, b]),
  printed("cmplwi", "crfD?,rA,UIMM", "cmpli", (field, a, value) => [field, 0, a, value]),

  printed("rotlwi", "rA,rS,SH", "rlwinm", (a, s, n) => [a, s, n, 0, 31]),
  printed("clrlwi", "rA,rS,MB", "rlwinm", (a, s, n) => [a, s, 0, n, 31]),
  printed("clrrwi", "rA,rS,n", "rlwinm", (a, s, n) => [a, s, 0, 0, 31 - n]),
  printed("slwi", "rA,rS,SH", "rlwinm", (a, s, n) => [a, s, n, 0, 31 - n]),
  printed("srwi", "rA,rS,MB", "rlwinm", (a, s, n) => [a, s, 32 - n, n, 31]),
  printed("rotlw", "rA,rS,rB", "rlwnm", (a, s, b) => [a, s, b, 0, 31]),
  inputOnly("rotrwi", "rA,rS,n", "rlwinm", (a, s, n) => [a, s, 32 - n, 0, 31]),
  inputOnly("extlwi", "rA,rS,n,b", "rlwinm", (a, s, n, b) => [a, s, b, 0, n - 1]),
  inputOnly("extrwi", "rA,rS,n,b", "rlwinm", (a, s, n, b) => [a, s, b + n, 32 - n, 31]),
  inputOnly("inslwi", "rA,rS,n,b", "rlwimi", (a, s, n, b) => [a, s, 32 - b, b, b + n - 1]),
  inputOnly("insrwi", "rA,rS,n,b", "rlwimi", (a, s, n, b) => [a, s, 32 - b - n, b, b + n - 1]),
  inputOnly("clrlslwi", "rA,rS,b,n", "rlwinm", (a, s, b, n) => [a, s, n, b - n, 31 - n]),

  printed("crset", "crbD", "creqv", (d) => [d, d, d]),
  printed("crclr", "crbD", "crxor", (d) => [d, d, d]),
  printed("crmove", "crbD,crbA", "cror", (d, a) => [d, a, a]),
  printed("crnot", "crbD,crbA", "crnor", (d, a) => [d, a, a]),

  // BO = 20 means "branch always".
  printed("blr", "", "bclr", () => [20, 0]),
  printed("bctr", "", "bcctr", () => [20, 0]),
  ...conditionalBranches(),
  printed("trap", "", "tw", () => [31, 0, 0]),
  ...traps(),
  ...sprMoves(),
];

let table: readonly SimplifiedMnemonic[] | undefined;
/** The table is built on first use, which saves a few milliseconds in runs that never assemble or disassemble. */
export const simplifiedMnemonics = (): readonly SimplifiedMnemonic[] => (table ??= buildTable());
