import { OPERANDS } from "./operands";

/** Says why the architecture calls an encoding invalid, or nothing when it is valid. */
export type FormRule = (word: number) => string | undefined;

const { rD, rA, BO } = OPERANDS;

export const updatesBase: FormRule = (word) => (rA.read(word) === 0 ? "it updates r0" : undefined);

export const loadsAndUpdates: FormRule = (word) =>
  updatesBase(word) ?? (rA.read(word) === rD.read(word) ? "it loads the register that it updates" : undefined);

export const loadsMultiple: FormRule = (word) =>
  rA.read(word) >= rD.read(word) ? "its base register is among those that it loads" : undefined;

export const loadsString: FormRule = (word) =>
  rA.read(word) === rD.read(word) ? "it loads its own base register" : undefined;

export const loadsStringIndexed: FormRule = (word) =>
  loadsString(word) ?? (OPERANDS.rB.read(word) === rD.read(word) ? "it loads its own index register" : undefined);

/** The bits of a branch's BO field that have no meaning beside its other bits, in place in the word. */
export function unusedOptionBits(word: number): number {
  const options = BO.read(word);
  return BO.place([0, 0b00010, 0b01000, 0b01011][((options >> 3) & 2) | ((options >> 2) & 1)]);
}

export const branchOptions: FormRule = (word) =>
  word & unusedOptionBits(word) ? "it sets bits of BO that must be zero" : undefined;

export const branchesToCount: FormRule = (word) =>
  branchOptions(word) ?? (BO.read(word) & 0b00100 ? undefined : "it counts down the register that holds its target");
