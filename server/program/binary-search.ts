/** How many items pass a test, where all that do come first. */
export function countWhile<Item>(items: readonly Item[], passes: (item: Item) => boolean): number {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (passes(items[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The index of the last item at or below an address, in a list sorted by address; or -1. */
export function lastAtOrBelow(items: readonly { readonly address: number }[], address: number): number {
  return countWhile(items, (item) => item.address <= address) - 1;
}

/** The item that holds an address, in a sorted list of items that do not overlap. */
export function rangeAt<Item extends { readonly address: number; readonly end: number }>(
  items: readonly Item[],
  address: number,
): Item | undefined {
  const index = lastAtOrBelow(items, address);
  return index >= 0 && address < items[index].end ? items[index] : undefined;
}
