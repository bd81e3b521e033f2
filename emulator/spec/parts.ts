import { bitMask } from "../util/bits";

/** Each part's built-in reset configuration word (Table 5-49). */
export const RESET_WORDS = { MPC509L: 0x993b_e0a3, MPC509L3: 0xd3db_f0a3 } as const;

export type Part = keyof typeof RESET_WORDS;

/** Reads bits of the reset configuration word. */
export function wordBits(first: number, last = first): (resetWord: number) => number {
  return (resetWord) => (resetWord & bitMask(first, last)) >>> (31 - last);
}

/** Chooses between two values by one bit of the reset configuration word. */
export function wordChoice(position: number, whenSet: number, whenClear: number): (resetWord: number) => number {
  return (resetWord) => (wordBits(position)(resetWord) ? whenSet : whenClear);
}
