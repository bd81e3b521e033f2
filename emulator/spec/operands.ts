import { bitMask } from "../util/bits";

type OperandKind =
  | "gpr"
  | "gpr-or-zero" // Register 0 stands for the number zero.
  | "fpr"
  | "cr-field"
  | "cr-bit"
  | "number"
  | "displacement" // Written with the next operand in parentheses, as in 8(r1).
  | "target" // A branch's offset or absolute address.
  | "spr";

/** One field of an instruction word. */
export interface Operand {
  readonly kind: OperandKind;
  readonly mask: number;
  /** True if assembly source can omit the operand, which then is zero. */
  readonly optional?: boolean;
  /** Extracts the operand's value from an instruction word. */
  readonly read: (word: number) => number;
  /** Encodes a value as the operand's bits of an instruction word. Bits that do not fit are dropped. */
  readonly place: (value: number) => number;
}

function unsigned(kind: OperandKind, first: number, last: number): Operand {
  const mask = bitMask(first, last);
  return { kind, mask, read: (word) => (word & mask) >>> (31 - last), place: (value) => (value << (31 - last)) & mask };
}

/** A sign-extended field at the low end of the word. It is not shifted, so a branch offset stays a count of bytes. */
function signed(kind: OperandKind, first: number, last: number): Operand {
  const mask = bitMask(first, last);
  return { kind, mask, read: (word) => ((word & mask) << first) >> first, place: (value) => value & mask };
}

/** An operand whose value differs from the bits that are stored. By default, `decode` is its own inverse. */
function withEncoding(operand: Operand, decode: (raw: number) => number, encode = decode): Operand {
  return { ...operand, read: (word) => decode(operand.read(word)), place: (value) => operand.place(encode(value)) };
}

/** An instruction stores an SPR number with its two five-bit halves swapped. */
const swapHalves = (spr: number): number => ((spr & 31) << 5) | (spr >> 5);

/**
 * The operand fields, mostly under the manual's names, each written as `unsigned(kind, first bit, last bit)`. The
 * instruction and simplified mnemonic tables refer to them by key. The kind tells the assembler and the disassembler
 * how an operand is written.
 */
export const OPERANDS = {
  rD: unsigned("gpr", 6, 10),
  rS: unsigned("gpr", 6, 10),
  rA: unsigned("gpr", 11, 15),
  rA0: unsigned("gpr-or-zero", 11, 15),
  rB: unsigned("gpr", 16, 20),
  frD: unsigned("fpr", 6, 10),
  frS: unsigned("fpr", 6, 10),
  frA: unsigned("fpr", 11, 15),
  frB: unsigned("fpr", 16, 20),
  frC: unsigned("fpr", 21, 25),
  crfD: unsigned("cr-field", 6, 8),
  crfS: unsigned("cr-field", 11, 13),
  "crfD?": { ...unsigned("cr-field", 6, 8), optional: true },
  "crfS?": { ...unsigned("cr-field", 11, 13), optional: true },
  crbD: unsigned("cr-bit", 6, 10),
  crbA: unsigned("cr-bit", 11, 15),
  crbB: unsigned("cr-bit", 16, 20),
  SIMM: signed("number", 16, 31),
  UIMM: unsigned("number", 16, 31),
  d: signed("displacement", 16, 31),
  L: unsigned("number", 10, 10),
  SH: unsigned("number", 16, 20),
  MB: unsigned("number", 21, 25),
  ME: unsigned("number", 26, 30),
  // A byte count of 32 is stored as zero.
  NB: withEncoding(
    unsigned("number", 16, 20),
    (raw) => raw || 32,
    (count) => count & 31,
  ),
  TO: unsigned("number", 6, 10),
  BO: unsigned("number", 6, 10),
  BI: unsigned("cr-bit", 11, 15),
  BD: signed("target", 16, 29),
  LI: signed("target", 6, 29),
  CRM: unsigned("number", 12, 19),
  FM: unsigned("number", 7, 14),
  IMM: unsigned("number", 16, 19),
  fpscrField: unsigned("number", 6, 8),
  fpscrBit: unsigned("number", 6, 10),
  SPR: withEncoding(unsigned("spr", 11, 20), swapHalves),

  // Only simplified mnemonics have these: a bit count, a bit position, and the number of an SPRG.
  n: withEncoding(unsigned("number", 26, 30), (last) => 31 - last),
  b: unsigned("number", 21, 25),
  sprg: unsigned("number", 14, 15),
} satisfies Record<string, Operand>;

/** Looks up a comma-separated list of operand names, such as `"rD,d,rA0"`. */
export function operandList(names: string): Operand[] {
  return (names === "" ? [] : names.split(",")).map((name) => {
    if (!(name in OPERANDS)) throw new Error(`unknown operand ${name}`);
    return OPERANDS[name as keyof typeof OPERANDS];
  });
}
