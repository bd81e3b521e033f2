import { bitMask } from "../util/bits";

type OperandKind =
  | "gpr"
  | "gpr-or-zero" // Register 0 stands for the number zero.
  | "fpr"
  | "cr-field"
  | "cr-bit"
  | "number"
  | "displacement" // Written with the next operand in brackets.
  | "target"
  | "spr";

/** One field of an instruction word. */
export interface Operand {
  readonly kind: OperandKind;
  readonly mask: number;
  /** Left out of the text when it is zero. */
  readonly optional?: boolean;
  readonly read: (word: number) => number;
  readonly place: (value: number) => number;
}

function unsigned(kind: OperandKind, first: number, last: number): Operand {
  const mask = bitMask(first, last);
  return { kind, mask, read: (word) => (word & mask) >>> (31 - last), place: (value) => (value << (31 - last)) & mask };
}

/** Not shifted: a branch offset stays a count of bytes. */
function signed(kind: OperandKind, first: number, last: number): Operand {
  const mask = bitMask(first, last);
  return { kind, mask, read: (word) => ((word & mask) << first) >> first, place: (value) => value & mask };
}

function recoded(operand: Operand, decode: (raw: number) => number, encode = decode): Operand {
  return { ...operand, read: (word) => decode(operand.read(word)), place: (value) => operand.place(encode(value)) };
}

const swapHalves = (spr: number): number => ((spr & 31) << 5) | (spr >> 5);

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
  NB: recoded(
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
  SPR: recoded(unsigned("spr", 11, 20), swapHalves),

  // Only simplified mnemonics have these: a bit count, a bit position, and the number of an SPRG.
  n: recoded(unsigned("number", 26, 30), (last) => 31 - last),
  b: unsigned("number", 21, 25),
  sprg: unsigned("number", 14, 15),
} satisfies Record<string, Operand>;

/** Looks up a list such as `"rD,d,rA0"`. */
export function operandList(names: string): Operand[] {
  return (names === "" ? [] : names.split(",")).map((name) => {
    if (!(name in OPERANDS)) throw new Error(`unknown operand ${name}`);
    return OPERANDS[name as keyof typeof OPERANDS];
  });
}
