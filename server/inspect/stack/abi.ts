// What the unwinders share: the type of their result, and the PowerPC EABI's rules for registers across a call.
import { ignoreInputError } from "../../common/errors";
import { DwarfRegister } from "../../program/dwarf/constants";
import { readWord, type Storage, UNAVAILABLE } from "../values/storage";

/** The state that a function will hand back to its caller. */
export interface CallerState {
  /** The canonical frame address: the caller's stack pointer. */
  readonly cfa: number;
  readonly returnAddress: number;
  /** Where each of the caller's registers is now kept, by DWARF register number. */
  readonly registers: Storage[];
}

/** "rfi" means that the code is an exception handler, which returns to the interrupted code and not to a caller. */
export type UnwindResult = CallerState | "rfi";

export const isFpr = (register: number): boolean => register >= DwarfRegister.FirstFpr && register < DwarfRegister.Cr;

/**
 * True for a register that a call may clobber: r0, r3 to r12, f0 to f13, LR and CTR. CR counts too, although a callee
 * preserves three of its fields.
 */
export const isVolatile = (register: number): boolean =>
  register === 0 ||
  (register >= 3 && register <= 12) ||
  (register >= DwarfRegister.FirstFpr && register <= DwarfRegister.FirstFpr + 13) ||
  register >= DwarfRegister.Cr;

/** Undefined if the word cannot be read, as with a volatile register in a caller's frame. */
export const tryReadWord = (storage: Storage = UNAVAILABLE): number | undefined =>
  storage === UNAVAILABLE ? undefined : ignoreInputError(() => readWord(storage));
