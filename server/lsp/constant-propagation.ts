// Constant propagation: works out which general registers hold known values at each instruction, as after `lis` and
// `ori`. Inlay hints use the values to name the chip register that a store reaches, and to decode what is written.

import { OPERANDS } from "../../emulator/spec/operands";
import { bitMask } from "../../emulator/util/bits";
import type { Section } from "../assembler/section";
import { isSectionOffset } from "../assembler/terms";
import type { AssemblyUnit, PlacedInstruction } from "../assembler/unit";

/** The value of each general register, or undefined where it is not known. */
export type RegisterValues = readonly (number | undefined)[];

const ALL_UNKNOWN: RegisterValues = Array<undefined>(32).fill(undefined);
/** If the values still change after this many passes over the code, nothing is taken as known. */
const MAX_ROUNDS = 10;
const { rD, rA, rB, SIMM, UIMM, SH, MB, ME, BO, BD, LI } = OPERANDS;

/** The BO bits that say "ignore the condition" and "do not decrement CTR". */
const BO_ALWAYS = 0b10100;

/**
 * Merges the values from two paths, keeping those that agree. Undefined stands for no path. Returns `one` itself if it
 * loses nothing, so that callers can detect a change by identity.
 */
function meet(one: RegisterValues | undefined, other: RegisterValues | undefined): RegisterValues | undefined {
  if (!one || !other) return one ?? other;
  if (one.every((value, n) => value === undefined || value === other[n])) return one;
  return one.map((value, n) => (value === other[n] ? value : undefined));
}

/** Returns the address of a load or store, if the registers that form it are known. */
export function effectiveAddress(
  { form }: PlacedInstruction,
  word: number,
  values: RegisterValues,
): number | undefined {
  const base = rA.read(word) === 0 ? 0 : values[rA.read(word)];
  const offset = form.instruction.operands.includes(OPERANDS.d) ? SIMM.read(word) : values[rB.read(word)];
  return base === undefined || offset === undefined ? undefined : (base + offset) >>> 0;
}

/** Evaluates the instructions that are commonly used to build a constant. The result of any other is unknown. */
function computeResult(mnemonic: string, word: number, values: RegisterValues): number | undefined {
  // rS is the same field as rD.
  const s = values[rD.read(word)];
  const a = rA.read(word) === 0 ? 0 : values[rA.read(word)];
  const b = values[rB.read(word)];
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

/** Returns the values after an instruction. `word` is undefined if an operand is left for the linker. */
function applyInstruction(placed: PlacedInstruction, word: number | undefined, values: RegisterValues): RegisterValues {
  const { form, terms } = placed;
  const { mnemonic, operands } = form.instruction;
  const updatesBase = /^(l|st).*ux?$/.test(mnemonic);
  // A called routine may change any register, since assembly need not follow the ABI.
  if (form.suffixes.includes("l") || /^(sc|lmw|lsw[ix])$/.test(mnemonic) || (updatesBase && word === undefined))
    return ALL_UNKNOWN;
  let next = values;
  const set = (register: number, value: number | undefined): void => {
    if (next[register] !== value) next = next.with(register, value);
  };
  if (updatesBase && word !== undefined) set(rA.read(word), effectiveAddress(placed, word, values));
  // An instruction that writes a general register names it first.
  if (operands.at(0) !== rD && operands.at(0) !== rA) return next;
  if (word !== undefined) set(operands[0].read(word), computeResult(mnemonic, word, values));
  else if (typeof terms[0] === "bigint") set(Number(terms[0]) & 31, undefined);
  else return ALL_UNKNOWN;
  return next;
}

/** Returns, for each instruction, the values that the registers have before it on every path that the source shows. */
export function propagateConstants({ instructions, symbols }: AssemblyUnit): Map<PlacedInstruction, RegisterValues> {
  // The values at each branch target, by section and offset. `mergeInto` returns whether they changed.
  const branchStates = new Map<Section, Map<number, RegisterValues | undefined>>();
  const mergeInto = (section: Section, offset: number, values: RegisterValues): boolean => {
    const byOffset = branchStates.get(section) ?? new Map<number, RegisterValues | undefined>();
    const earlier = byOffset.get(offset);
    branchStates.set(section, byOffset.set(offset, meet(earlier, values)));
    return byOffset.get(offset) !== earlier;
  };
  // Unseen code can reach a label that is global or whose address is taken, so nothing is known there.
  for (const { value, isAddressTaken, binding } of symbols.labels)
    if (isSectionOffset(value) && (isAddressTaken === true || binding !== "local"))
      mergeInto(value.section, Number(value.offset), ALL_UNKNOWN);

  const before = new Map<PlacedInstruction, RegisterValues>();
  for (let round = 0, isStable = false; !isStable; round++) {
    if (round === MAX_ROUNDS) return new Map();
    isStable = true;
    let fallThrough: RegisterValues | undefined;
    for (const [i, placed] of instructions.entries()) {
      const { section, offset, form, resolved } = placed;
      const followsPrevious =
        i > 0 && instructions[i - 1].section === section && instructions[i - 1].offset + 4 === offset;
      const values =
        meet(followsPrevious ? fallThrough : ALL_UNKNOWN, branchStates.get(section)?.get(offset)) ?? ALL_UNKNOWN;
      const word = resolved ? section.word(offset) : undefined;
      before.set(placed, values);
      fallThrough = applyInstruction(placed, word, values);
      const { mnemonic, operands } = form.instruction;
      if (word !== undefined && (mnemonic === "b" || mnemonic === "bc") && form.suffixes === "") {
        const distance = (mnemonic === "b" ? LI : BD).read(word);
        // Only a backward branch needs another round. A forward branch's target is still to come in this round.
        if (mergeInto(section, offset + distance, fallThrough) && distance <= 0) isStable = false;
      }
      const isUnconditional =
        mnemonic === "b" ||
        mnemonic === "rfi" ||
        (operands.includes(BO) && word !== undefined && (BO.read(word) & BO_ALWAYS) === BO_ALWAYS);
      if (isUnconditional && !form.suffixes.includes("l")) fallThrough = undefined;
    }
  }
  return before;
}
