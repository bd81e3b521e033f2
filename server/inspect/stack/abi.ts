import { InputError } from "../../common/errors";
import { Dwarf } from "../../program/dwarf/constants";
import { NOWHERE, type Storage, wordIn } from "../values/storage";

/** What a function will leave to its caller. */
export interface Unwound {
  readonly cfa: number;
  readonly returnAddress: number;
  readonly registers: Storage[];
}

/** The EABI lets a call change these. */
export const isVolatile = (n: number): boolean =>
  n === 0 || (n >= 3 && n <= 12) || (n >= Dwarf.FirstFpr && n < Dwarf.FirstFpr + 14) || n >= Dwarf.Cr;

export function attempt<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

export const knownWord = (storage: Storage = NOWHERE): number | undefined =>
  storage === NOWHERE ? undefined : attempt(() => wordIn(storage));
