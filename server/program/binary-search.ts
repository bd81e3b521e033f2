/** The index of the first item that fails `predicate`, or else the length. All items that pass must come first. */
export function partitionPoint<Item>(items: readonly Item[], predicate: (item: Item) => boolean): number {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (predicate(items[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The index of the last item at or below an address, in a list sorted by address; or -1. */
export function indexAtOrBelow(items: readonly { readonly address: number }[], address: number): number {
  return partitionPoint(items, (item) => item.address <= address) - 1;
}

/** The range that contains an address, in a sorted list of ranges that do not overlap. */
export function findRangeAt<Range extends { readonly address: number; readonly end: number }>(
  ranges: readonly Range[],
  address: number,
): Range | undefined {
  const index = indexAtOrBelow(ranges, address);
  return index >= 0 && address < ranges[index].end ? ranges[index] : undefined;
}
