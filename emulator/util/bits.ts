/** One past the highest address. */
export const ADDRESS_LIMIT = 2 ** 32;

/**
 * A mask of bits `first` to `last` of a word, where bit 0 is the most significant. If `first` is greater than `last`,
 * the mask wraps around, as it does in `rlwinm`.
 */
export function bitMask(first: number, last: number): number {
  const fromFirst = -1 >>> first;
  const upToLast = -1 << (31 - last);
  return first <= last ? fromFirst & upToLast : fromFirst | upToLast;
}
