const UNITS = [
  ["s", 1],
  ["ms", 1e3],
  ["µs", 1e6],
] as const;

/** Has enough decimals to tell apart times that are `resolution` seconds apart. The unit suits `magnitude`. */
export function formatTime(seconds: number, resolution: number, magnitude = Math.max(seconds, resolution)): string {
  const [unit, factor] = UNITS.find(([, each]) => magnitude * each >= 1) ?? ["ns", 1e9];
  // The 1e-9 keeps rounding error in an exact power of ten from adding a decimal.
  const decimals = Math.max(0, Math.ceil(-Math.log10(resolution * factor) - 1e-9));
  return `${(seconds * factor).toFixed(decimals)} ${unit}`;
}
