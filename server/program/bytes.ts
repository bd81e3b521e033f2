// Conversions between bigint and big-endian bytes, for integers of any size.

/** The result is unsigned. */
export const bytesToBigInt = (bytes: Uint8Array): bigint =>
  bytes.reduce((value, byte) => (value << 8n) | BigInt(byte), 0n);

/** The low `size` bytes of a value, in two's complement. */
export function bigIntToBytes(value: bigint, size: number): Uint8Array {
  return Uint8Array.from({ length: size }, (_, i) => Number(BigInt.asUintN(8, value >> BigInt(8 * (size - 1 - i)))));
}
