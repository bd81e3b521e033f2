import { bitMask } from "../util/bits";

/**
 * The default reset configuration word of each variant of the chip (Table 5-49). This word, which a board can override
 * on the data bus, sets the reset values of some register fields.
 */
export const RESET_WORDS = { MPC509L: 0x993b_e0a3, MPC509L3: 0xd3db_f0a3 } as const;

export type Part = keyof typeof RESET_WORDS;

/** Returns a function that extracts bits `first` to `last` of the reset configuration word. */
export function resetWordBits(first: number, last = first): (resetWord: number) => number {
  return (resetWord) => (resetWord & bitMask(first, last)) >>> (31 - last);
}

/** Returns a function that chooses between two values by one bit of the reset configuration word. */
export function resetWordChoice(position: number, whenSet: number, whenClear: number): (resetWord: number) => number {
  return (resetWord) => (resetWordBits(position)(resetWord) ? whenSet : whenClear);
}
