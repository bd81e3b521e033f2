// The rules for what the PowerPC architecture calls invalid forms: encodings of a real instruction whose operands make
// the result undefined. Rows of instructions.ts name these rules as their `invalidForm`.

import { OPERANDS } from "./operands";

/** Returns why an instruction word is an invalid form, or undefined if it is valid. */
export type FormRule = (word: number) => string | undefined;

const { rD, rA, BO } = OPERANDS;

export const checkUpdate: FormRule = (word) => (rA.read(word) === 0 ? "it updates r0" : undefined);

export const checkLoadWithUpdate: FormRule = (word) =>
  checkUpdate(word) ?? (rA.read(word) === rD.read(word) ? "it loads the register that it updates" : undefined);

export const checkLoadMultiple: FormRule = (word) =>
  rA.read(word) >= rD.read(word) ? "its base register is among those that it loads" : undefined;

export const checkLoadString: FormRule = (word) =>
  rA.read(word) === rD.read(word) ? "it loads its own base register" : undefined;

export const checkLoadStringIndexed: FormRule = (word) =>
  checkLoadString(word) ?? (OPERANDS.rB.read(word) === rD.read(word) ? "it loads its own index register" : undefined);

/** A mask of the bits of a branch's BO field that must be zero, because its other bits leave them no meaning. */
export function unusedOptionBits(word: number): number {
  const options = BO.read(word);
  const ignoresCondition = (options & 0b10000) !== 0;
  const ignoresCounter = (options & 0b00100) !== 0;
  if (ignoresCondition) return BO.place(ignoresCounter ? 0b01011 : 0b01000);
  return BO.place(ignoresCounter ? 0b00010 : 0);
}

export const checkBranchOptions: FormRule = (word) =>
  word & unusedOptionBits(word) ? "it sets bits of BO that must be zero" : undefined;

export const checkBranchToCtr: FormRule = (word) =>
  checkBranchOptions(word) ?? (BO.read(word) & 0b00100 ? undefined : "it decrements CTR, which also holds its target");
