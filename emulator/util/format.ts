/** Lower case, zero-padded and without a prefix: `0000beef`. */
export function hexDigits(value: number, digits = 8): string {
  return (value >>> 0).toString(16).padStart(digits, "0");
}

/** Upper case, zero-padded and with a prefix: `0x0000BEEF`. */
export function hex(value: number, digits = 8): string {
  return `0x${hexDigits(value, digits).toUpperCase()}`;
}

/** Uses the largest unit that divides the size exactly: `4 MB`, `28 KB` or `100 bytes`. */
export function formatSize(bytes: number): string {
  if (bytes % 2 ** 20 === 0) return `${bytes / 2 ** 20} MB`;
  return bytes % 1024 === 0 ? `${bytes / 1024} KB` : `${bytes} bytes`;
}

export function formatDuration(seconds: number): string {
  if (seconds >= 100) return `${Math.round(seconds)} s`;
  if (seconds >= 0.1 || seconds === 0) return `${seconds.toFixed(2)} s`;
  // The threshold is the smallest value that would round to 1000 µs.
  return seconds >= 0.9995e-3 ? `${(seconds * 1e3).toPrecision(3)} ms` : `${(seconds * 1e6).toPrecision(3)} µs`;
}
