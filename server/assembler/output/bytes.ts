/** Encodes a number in DWARF's variable-length format: seven bits to a byte, least significant first. */
export function leb128(value: bigint | number, signed = false): number[] {
  const bytes: number[] = [];
  for (let rest = BigInt(value); ;) {
    const low = Number(rest & 0x7fn);
    rest >>= 7n;
    if (rest === (signed && low & 0x40 ? -1n : 0n)) return [...bytes, low];
    bytes.push(low | 0x80);
  }
}

/** Encodes each value in `size` bytes, most significant first. */
export function bigEndian(size: number, ...values: number[]): number[] {
  const bytes: number[] = [];
  for (const value of values) for (let i = size - 1; i >= 0; i--) bytes.push((value >>> (8 * i)) & 0xff);
  return bytes;
}

export const nulTerminated = (text: string): number[] => [...Buffer.from(text), 0];
