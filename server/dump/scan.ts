// One quick pass over an image whose address may be unknown. It collects what does not depend on that address: the
// offsets at which functions and strings start, and the absolute addresses that the code uses.
import { decode } from "../../emulator/spec/encoding";

const BLR = 0x4e80_0020;
const RFI = 0x4c00_0064;
const MFLR_R0 = 0x7c08_02a6;
/** `blr`, `mflr r0`, `mtlr r0`, `rfi` and `isync`: common in code, and most unlikely in anything else. */
export const TELLTALE_INSTRUCTIONS: readonly number[] = [BLR, MFLR_R0, 0x7c08_03a6, RFI, 0x4c00_012c];
/** So many of them in an image are no accident. */
export const MIN_TELLTALES = 3;

const Opcode = { Addi: 14, Addis: 15, Branch: 18, Ori: 24, Extended: 31, Lwz: 32, Stw: 36, Stfdu: 55 } as const;
const MFSPR = 339;
const MTSPR = 467;
/** How many instructions after it was loaded a register is still believed to hold its constant. */
const CONSTANT_LIFETIME = 32;
const MIN_STRING_LENGTH = 4;

export interface Scan {
  /** The offsets at which functions seem to start. */
  readonly functions: ReadonlySet<number>;
  readonly strings: ReadonlySet<number>;
  /** The constants that the code builds from two halves, and the targets of its absolute branches. */
  readonly addresses: ReadonlySet<number>;
  /** The constant addresses of loads and stores. */
  readonly accesses: ReadonlySet<number>;
  /** For each constant address, the last constant word that the code stores there. */
  readonly stores: ReadonlyMap<number, number>;
  /** The numbers of the special registers that the code reads or writes. */
  readonly sprs: ReadonlySet<number>;
}

export const wordAt = (bytes: Uint8Array, offset: number): number =>
  ((bytes[offset] << 24) | (bytes[offset + 1] << 16) | (bytes[offset + 2] << 8) | bytes[offset + 3]) >>> 0;
export const isBlank = (word: number): boolean => word === 0 || word === 0xffff_ffff;
export const isInstruction = (word: number): boolean => !isBlank(word) && decode(word | 0) !== undefined;
export const isBranch = (word: number): boolean => word >>> 26 === Opcode.Branch;
export const isAbsolute = (branch: number): boolean => (branch & 2) !== 0;
export const isCall = (branch: number): boolean => (branch & 1) !== 0;
export const displacementOf = (branch: number): number => ((branch << 6) >> 6) & ~3;
/** True for `blr`, `bctr`, `rfi`, `b` and padding, none of which leads on to the next word. */
export const endsFlow = (word: number): boolean =>
  word === BLR || word === 0x4e80_0420 || word === RFI || isBlank(word) || (isBranch(word) && !isCall(word));

/** True if the bytes have several of the instructions that code has and data has not. */
export function holdsCode(bytes: Uint8Array): boolean {
  let telltales = 0;
  for (let offset = 0; offset + 4 <= bytes.length && telltales < MIN_TELLTALES; offset += 4)
    if (TELLTALE_INSTRUCTIONS.includes(wordAt(bytes, offset))) telltales++;
  return telltales >= MIN_TELLTALES;
}

/** A weaker test, for a program too small for `holdsCode`: its first words are mostly instructions, and end a flow. */
export function mayHoldCode(bytes: Uint8Array): boolean {
  const sample: number[] = [];
  for (let offset = 0; offset + 4 <= bytes.length && sample.length < 256; offset += 4)
    if (!isBlank(wordAt(bytes, offset))) sample.push(wordAt(bytes, offset));
  const fraction = sample.filter(isInstruction).length / sample.length;
  if (sample.some((word) => TELLTALE_INSTRUCTIONS.includes(word))) return fraction > 0.6;
  // Text often decodes as instructions, but has no zero bytes.
  return fraction > 0.85 && sample.some(isBranch) && sample.some((word) => (word & 0xff00) === 0);
}

function findStrings(bytes: Uint8Array): Set<number> {
  const starts = new Set<number>();
  let start = 0;
  for (let offset = 0; offset < bytes.length; offset++) {
    const byte = bytes[offset];
    if ((byte >= 0x20 && byte < 0x7f) || byte === 9 || byte === 10 || byte === 13) continue;
    if (byte === 0 && offset - start >= MIN_STRING_LENGTH) {
      // The last byte of `blr` is a space, which is no part of a string that follows the code.
      starts.add(start % 4 === 3 && wordAt(bytes, start - 3) === BLR ? start + 1 : start);
    }
    start = offset + 1;
  }
  return starts;
}

export function scanImage(bytes: Uint8Array): Scan {
  const functions = new Set<number>();
  const addresses = new Set<number>();
  const accesses = new Set<number>();
  const stores = new Map<number, number>();
  const sprs = new Set<number>();
  const values = new Uint32Array(32);
  /** For each register, the offset at which its value stops being known. */
  const expiry = new Int32Array(32);
  let previous = 0;
  for (let offset = 0; offset + 4 <= bytes.length; offset += 4) {
    const word = wordAt(bytes, offset);
    const opcode = word >>> 26;
    const d = (word >>> 21) & 31;
    const a = (word >>> 16) & 31;
    const immediate = (word << 16) >> 16;
    const isPrologue = word >>> 15 === 0x1_2843 || word === MFLR_R0; // stwu r1, -N(r1)
    if (endsFlow(previous) && (isPrologue || (previous === BLR && isInstruction(word)))) functions.add(offset);
    previous = word;

    if (opcode === Opcode.Addis || opcode === Opcode.Addi) {
      const isKnown = a === 0 || expiry[a] > offset;
      values[d] = (a === 0 ? 0 : values[a]) + (opcode === Opcode.Addis ? immediate << 16 : immediate);
      expiry[d] = isKnown ? offset + 4 * CONSTANT_LIFETIME : 0;
      if (isKnown && a !== 0 && opcode === Opcode.Addi) addresses.add(values[d]);
    } else if (opcode === Opcode.Ori) {
      values[a] = values[d] | (word & 0xffff);
      expiry[a] = expiry[d];
      if (expiry[a] > offset && immediate !== 0) addresses.add(values[a]);
    } else if (opcode >= Opcode.Lwz && opcode <= Opcode.Stfdu) {
      if (a !== 0 && expiry[a] > offset) {
        const address = (values[a] + immediate) >>> 0;
        accesses.add(address);
        if (opcode === Opcode.Stw && expiry[d] > offset) stores.set(address, values[d]);
      }
      const isIntegerLoad = opcode < 48 && (opcode & 4) === 0;
      if (isIntegerLoad) expiry[d] = 0;
    } else if (opcode === Opcode.Branch) {
      const target = offset + displacementOf(word);
      if (isAbsolute(word)) addresses.add(displacementOf(word) >>> 0);
      else if (isCall(word) && target >= 4 && target < bytes.length && endsFlow(wordAt(bytes, target - 4)))
        functions.add(target);
    } else if (opcode === Opcode.Extended) {
      const extended = (word >>> 1) & 0x3ff;
      if ((extended === MFSPR || extended === MTSPR) && (word & 1) === 0) sprs.add(a | (((word >>> 11) & 31) << 5));
      // Some of these write rD and some rA. Forgetting both loses a little, and invents nothing.
      if (extended !== MTSPR) expiry[d] = expiry[a] = 0;
    } else if (opcode >= 20 && opcode <= 29) expiry[a] = 0;
    if (word === BLR || word === RFI) expiry.fill(0);
  }
  return { functions, strings: findStrings(bytes), addresses, accesses, stores, sprs };
}
