/** One past the highest address. */
export const ADDRESS_LIMIT = 2 ** 32;

/** Bits `first` to `last` of a word, where bit 0 is the most significant. Wraps round when `first` is the larger. */
export function bitMask(first: number, last: number): number {
  const fromFirst = -1 >>> first;
  const upToLast = -1 << (31 - last);
  return first <= last ? fromFirst & upToLast : fromFirst | upToLast;
}
