/** Parses an unsigned 32-bit number in decimal, or in hex after `0x`. Underscores between digits are ignored. */
export function parseWord(text: string): number | undefined {
  const digits = text.trim().replaceAll("_", "");
  return /^(0x[\da-f]+|\d+)$/i.test(digits) && Number(digits) < 2 ** 32 ? Number(digits) : undefined;
}
