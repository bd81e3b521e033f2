// Works out, from a board's description of a flash device, which chips it is made of and where its sectors lie.
import { formatSize } from "../util/format";
import type { FlashSpec } from "./board";
import { FLASH_PARTS, type FlashFamily, flashPartNamed, GENERIC_FAMILY, KB } from "./flash-parts";

export const DEFAULT_SECTOR_BYTES = 64 * KB;
/** The identity of the Am29LV800BB. */
const DEFAULT_IDENTITY = { manufacturerId: 0x01, deviceId: 0x225b };

export interface Sector {
  readonly start: number;
  readonly size: number;
}

/** A flash device: one chip, or several side by side. */
export interface FlashBank {
  readonly family: FlashFamily;
  readonly manufacturerId: number;
  readonly deviceId: number;
  /** Both are known for a named part. Otherwise they are only what the board gives. */
  readonly width?: 16 | 32;
  readonly chips?: number;
  /** Whether 16-bit chips are wired for 8 bits, so that their lowest address pin picks a byte of a word. */
  readonly byteMode: boolean;
  /** The sector sizes across all the chips, from the lowest address. The last size repeats. */
  readonly sectors: readonly number[];
  /** If the identity is a known part's but its sector map could not be used, says why. */
  readonly mismatch?: string;
}

/** Lays a flash device out in sectors. The last of the given sizes repeats, and the last sector may be cut short. */
export function sectorsOf({
  size,
  sectors: sizes = [DEFAULT_SECTOR_BYTES],
}: Pick<FlashSpec, "size" | "sectors">): Sector[] {
  const sectors: Sector[] = [];
  let start = 0;
  while (start < size) {
    const nominalSize = sizes[Math.min(sectors.length, sizes.length - 1)];
    const sectorSize = Math.min(nominalSize, size - start);
    sectors.push({ start, size: sectorSize });
    start += sectorSize;
  }
  return sectors;
}

const describeChips = (chips: number, name: string, size: number): string =>
  `${chips === 1 ? `one ${name} has` : `${chips} of the ${name} have`} ${formatSize(chips * size)}`;

interface PartWiring {
  readonly width: 16 | 32;
  readonly chips: number;
  readonly size: number;
  /** The key that contradicts the part, if any. */
  readonly problem?: { readonly key: "chips" | "size"; readonly message: string };
}

/** Fills in the width, number of chips and size that a board leaves out for a named part, and checks the others. */
export function wirePart(
  name: string,
  spec: Partial<Pick<FlashSpec, "width" | "chips" | "size" | "sectors">>,
): PartWiring {
  const part = flashPartNamed(name);
  const widest = Math.max(...part.widths);
  const width = spec.width ?? ((spec.chips ?? 1) * widest > 16 ? 32 : 16);
  const chips = spec.chips ?? width / widest;
  const wiring = { width, chips, size: spec.size ?? chips * part.size };
  if (!part.widths.some((bits) => bits * chips === width)) {
    const counts = part.widths.map((bits) => width / bits).toReversed();
    const message =
      `the ${name} is ${part.widths.join(" or ")} bits wide, ` + `so ${width} bits take ${counts.join(" or ")} of them`;
    return { ...wiring, problem: { key: "chips", message } };
  }
  if (spec.sectors || wiring.size === chips * part.size) return wiring;
  const message = `${describeChips(chips, name, part.size)}, not ${formatSize(wiring.size)}; check "width" and "chips"`;
  return { ...wiring, problem: { key: "size", message } };
}

function bankOfPart(name: string, spec: FlashSpec): FlashBank {
  const part = flashPartNamed(name);
  const { width, chips, problem } = wirePart(name, spec);
  if (problem) throw new Error(`"${spec.name}": ${problem.message}`);
  return {
    family: part,
    manufacturerId: spec.manufacturerId ?? part.manufacturerId,
    deviceId: spec.deviceId ?? part.deviceId,
    width,
    chips,
    byteMode: width / chips === 8 && part.widths.includes(16),
    sectors: spec.sectors ?? part.sectors.map((size) => size * chips),
  };
}

/** Without a named part, a known identity decides only the sector map. */
function bankOfIdentity(spec: FlashSpec): FlashBank {
  const { width, size, manufacturerId = DEFAULT_IDENTITY.manufacturerId, deviceId = DEFAULT_IDENTITY.deviceId } = spec;
  const sectors = spec.sectors ?? [DEFAULT_SECTOR_BYTES];
  const bank = { family: GENERIC_FAMILY, manufacturerId, deviceId, width, chips: spec.chips, byteMode: false, sectors };
  // A 16-bit chip in byte mode gives only the low byte of its device code.
  const part = FLASH_PARTS.find(
    (known) =>
      known.manufacturerId === manufacturerId &&
      (known.deviceId === deviceId || (known.widths.includes(8) && (known.deviceId & 0xff) === deviceId)),
  );
  if (spec.sectors || !part) return bank;
  // With no width either, the firmware may drive the device as one 16-bit chip or as two, and the size tells which.
  const chips = spec.chips ?? (width === 32 || (!width && size === 2 * part.size) ? 2 : 1);
  if (size === chips * part.size) return { ...bank, sectors: part.sectors.map((bytes) => bytes * chips) };
  const mismatch =
    `its identity does not fit its size: ${describeChips(chips, part.name, part.size)}, not ${formatSize(size)}, ` +
    `so its sectors are all 64 KB; give the board's flash a "part" or "sectors"`;
  return { ...bank, mismatch };
}

export const bankOf = (spec: FlashSpec): FlashBank =>
  spec.part === undefined ? bankOfIdentity(spec) : bankOfPart(spec.part, spec);
