// Recognises the vector table of a boot ROM from its bytes alone.
import { RESET_VECTOR } from "../../emulator/spec/exceptions";
import { displacementOf, endsFlow, isAbsolute, isBranch, isCall, isInstruction, wordAt } from "./scan";

/** Where the vector table is while MSR[IP] is set, as it is after a default reset. Otherwise it is at 0. */
export const HIGH_VECTORS = 0xfff0_0000;
const BOOT_REGION_BYTES = 0x10_0000;
const MAX_FOLLOWED_INSTRUCTIONS = 48;

/** True for what start-up code does and a function does not: `lis r1`, `mtmsr`, or addressing the chip's registers. */
function isStartUpInstruction(word: number): boolean {
  const isLis = (word & 0xfc1f_0000) >>> 0 === 0x3c00_0000;
  if (isLis) return word >>> 16 === 0x3c20 || [0x8007, 0x8008].includes(word & 0xffff);
  const isMtspr = (word & 0xfc00_07ff) === 0x7c00_03a6;
  // The special registers below 32 are those that any function uses, such as LR and CTR.
  return (word & 0xfc1f_ffff) === 0x7c00_0124 || (isMtspr && (word & 0xf800) !== 0);
}

/** Follows the code from the reset vector of the table at `table`, to see whether it sets the chip up. */
function leadsToStartUp(bytes: Uint8Array, table: number): boolean {
  let offset = table + RESET_VECTOR;
  for (let count = 0; count < MAX_FOLLOWED_INSTRUCTIONS && offset >= 0 && offset + 4 <= bytes.length; count++) {
    const word = wordAt(bytes, offset);
    if (!isInstruction(word)) return false;
    if (isStartUpInstruction(word)) return true;
    if (isBranch(word) && !isCall(word)) {
      const displacement = displacementOf(word);
      offset = isAbsolute(word) ? table + (displacement & (BOOT_REGION_BYTES - 1)) : offset + displacement;
    } else if (endsFlow(word)) return false;
    else offset += 4;
  }
  return false;
}

/** True if code starts at `offset`, and the word before does not run on into it. */
export const startsHandler = (bytes: Uint8Array, offset: number): boolean => {
  const before = wordAt(bytes, offset - 4);
  return (
    offset + 4 <= bytes.length && isInstruction(wordAt(bytes, offset)) && (endsFlow(before) || !isInstruction(before))
  );
};

/** The offset of the vector table, if the image has one. In a ROM of over 1 MB, it may start any megabyte. */
export function findVectorTable(bytes: Uint8Array): number | undefined {
  for (let table = 0; table < bytes.length; table += BOOT_REGION_BYTES) {
    if (!startsHandler(bytes, table + RESET_VECTOR)) continue;
    const handlers = [0x200, 0x500, 0x600, 0x700, 0x800, 0x900, 0xc00].filter((vector) =>
      startsHandler(bytes, table + vector),
    );
    if (handlers.length >= 6 || leadsToStartUp(bytes, table)) return table;
  }
  return undefined;
}
