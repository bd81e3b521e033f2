import { OPERANDS } from "../../emulator/spec/operands";
import { bitMask } from "../../emulator/util/bits";
import type { Section } from "../assembler/section";
import { isSectionOffset } from "../assembler/terms";
import type { AssemblyUnit, PlacedInstruction } from "../assembler/unit";

/** The general registers whose values are certain. */
export type RegisterValues = readonly (number | undefined)[];

const NOTHING: RegisterValues = Array<undefined>(32).fill(undefined);
const MAX_ROUNDS = 10;
const { rD, rA, rB, SIMM, UIMM, SH, MB, ME, BO, BD, LI } = OPERANDS;

const meet = (one: RegisterValues | undefined, other: RegisterValues | undefined): RegisterValues | undefined =>
  !one || !other
    ? (one ?? other)
    : one.every((value, n) => value === undefined || value === other[n])
      ? one
      : one.map((value, n) => (value === other[n] ? value : undefined));

/** The address that a load or store reaches. */
export function effectiveAddress({ form }: PlacedInstruction, word: number, known: RegisterValues): number | undefined {
  const base = rA.read(word) === 0 ? 0 : known[rA.read(word)];
  const offset = form.instruction.operands.includes(OPERANDS.d) ? SIMM.read(word) : known[rB.read(word)];
  return base === undefined || offset === undefined ? undefined : (base + offset) >>> 0;
}

function result(mnemonic: string, word: number, known: RegisterValues): number | undefined {
  const [s, a, b] = [known[rD.read(word)], rA.read(word) === 0 ? 0 : known[rA.read(word)], known[rB.read(word)]];
  const shift = mnemonic.replace(".", "").endsWith("is") ? 16 : 0;
  if (/^addis?$/.test(mnemonic)) return a === undefined ? undefined : (a + (SIMM.read(word) << shift)) | 0;
  if (s === undefined) return undefined;
  if (/^oris?$/.test(mnemonic)) return s | (UIMM.read(word) << shift);
  if (/^xoris?$/.test(mnemonic)) return s ^ (UIMM.read(word) << shift);
  if (/^andis?\.$/.test(mnemonic)) return s & (UIMM.read(word) << shift);
  if (mnemonic === "rlwinm")
    return ((s << SH.read(word)) | (s >>> (32 - SH.read(word)))) & bitMask(MB.read(word), ME.read(word));
  return mnemonic === "or" && b !== undefined ? s | b : undefined;
}

function after(placed: PlacedInstruction, word: number | undefined, known: RegisterValues): RegisterValues {
  const { form, terms } = placed;
  const { mnemonic, operands } = form.instruction;
  const updates = /^(l|st).*ux?$/.test(mnemonic);
  // A routine in assembly may change any register.
  if (form.suffixes.includes("l") || /^(sc|lmw|lsw[ix])$/.test(mnemonic) || (updates && word === undefined))
    return NOTHING;
  let next = known;
  const set = (register: number, value: number | undefined): void =>
    void (next = next[register] === value ? next : next.with(register, value));
  if (updates && word !== undefined) set(rA.read(word), effectiveAddress(placed, word, known));
  if (operands.at(0) !== rD && operands.at(0) !== rA) return next;
  if (word !== undefined) set(operands[0].read(word), result(mnemonic, word, known));
  else if (typeof terms[0] === "bigint") set(Number(terms[0]) & 31, undefined);
  else return NOTHING;
  return next;
}

/** For each instruction, what is in the registers before it on every path that the source shows. */
export function propagateConstants({ instructions, symbols }: AssemblyUnit): Map<PlacedInstruction, RegisterValues> {
  const arriving = new Map<Section, Map<number, RegisterValues | undefined>>();
  const arrive = (section: Section, offset: number, known: RegisterValues): boolean => {
    const own = arriving.get(section) ?? new Map<number, RegisterValues | undefined>();
    const earlier = own.get(offset);
    arriving.set(section, own.set(offset, meet(earlier, known)));
    return own.get(offset) !== earlier;
  };
  for (const { value, isAddressTaken, binding } of symbols.labels)
    if (isSectionOffset(value) && (isAddressTaken === true || binding !== "local"))
      arrive(value.section, Number(value.offset), NOTHING);

  const before = new Map<PlacedInstruction, RegisterValues>();
  for (let round = 0, settled = false; !settled; round++) {
    if (round === MAX_ROUNDS) return new Map();
    settled = true;
    let carried: RegisterValues | undefined;
    for (const [i, placed] of instructions.entries()) {
      const { section, offset, form, resolved } = placed;
      const follows = i > 0 && instructions[i - 1].section === section && instructions[i - 1].offset + 4 === offset;
      const known = meet(follows ? carried : NOTHING, arriving.get(section)?.get(offset)) ?? NOTHING;
      const word = resolved ? section.word(offset) : undefined;
      before.set(placed, known);
      carried = after(placed, word, known);
      const { mnemonic, operands } = form.instruction;
      if (word !== undefined && (mnemonic === "b" || mnemonic === "bc") && form.suffixes === "") {
        const distance = (mnemonic === "b" ? LI : BD).read(word);
        if (arrive(section, offset + distance, carried) && distance <= 0) settled = false;
      }
      const isAlways =
        mnemonic === "b" ||
        mnemonic === "rfi" ||
        (operands.includes(BO) && word !== undefined && (BO.read(word) & 20) === 20);
      if (isAlways && !form.suffixes.includes("l")) carried = undefined;
    }
  }
  return before;
}
