// The flash chips that a board can name, with the identities, sector maps and features of their data sheets.

export const KB = 1024;

/** What the parts that share a data sheet have in common. */
export interface FlashFamily {
  readonly commandSet: "amd" | "intel";
  readonly manufacturerId: number;
  /** The widths of the data bus in bits. A chip that has both is in "byte mode" when it is wired for 8. */
  readonly widths: readonly (8 | 16)[];
  /** Present if the chip answers the Common Flash Interface (CFI) query. Voltages are in BCD: 0x27 is 2.7 V. */
  readonly cfi?: {
    readonly commandSetId: number;
    /** The minor version of the primary extended table, whose major version is 1. */
    readonly minorVersion: 0 | 1;
    readonly vcc: readonly [min: number, max: number];
    readonly vpp?: readonly [min: number, max: number];
    /** Intel only: the table's optional feature bits, block status mask, and best Vcc and Vpp. */
    readonly intel?: readonly [features: number, blockStatusMask: number, vcc: number, vpp: number];
  };
  /** AMD only: two-write programming. */
  readonly unlockBypass?: boolean;
  // The rest applies to Intel's command set only.
  /** "lock-bits" survive a reset and are cleared all together. "instant" locks are all set by a reset. */
  readonly locking?: "lock-bits" | "instant";
  readonly bufferBytes?: number;
  readonly programSuspend?: boolean;
  readonly programInEraseSuspend?: boolean;
  readonly chipErase?: boolean;
  readonly protectionRegister?: boolean;
}

export interface FlashPart extends FlashFamily {
  readonly name: string;
  readonly deviceId: number;
  /** One chip's size, and the size of each of its sectors from the lowest address, in bytes. */
  readonly size: number;
  readonly sectors: readonly number[];
}

const VCC_3V = [0x27, 0x36] as const;
const VCC_5V = [0x45, 0x55] as const;

const AM29F_X8: FlashFamily = { commandSet: "amd", manufacturerId: 0x01, widths: [8] };
const AM29F: FlashFamily = { ...AM29F_X8, widths: [8, 16] };
const AM29F016D: FlashFamily = {
  ...AM29F_X8,
  unlockBypass: true,
  cfi: { commandSetId: 2, minorVersion: 1, vcc: VCC_5V },
};
const AM29LV: FlashFamily = { ...AM29F, unlockBypass: true };
const AM29LV160D: FlashFamily = { ...AM29LV, cfi: { commandSetId: 2, minorVersion: 0, vcc: VCC_3V } };
const AM29LV320D: FlashFamily = { ...AM29LV, cfi: { commandSetId: 2, minorVersion: 1, vcc: VCC_3V } };

/** The features of flash for which the board names no part: every AMD command, whatever identity it gives. */
export const GENERIC_FAMILY = AM29LV320D;

const SUSPENDS = { programSuspend: true, programInEraseSuspend: true };
const SA: FlashFamily = { commandSet: "intel", manufacturerId: 0x89, widths: [8] };
const SC: FlashFamily = { ...SA, ...SUSPENDS, locking: "lock-bits" };
const B5: FlashFamily = { ...SA, widths: [8, 16] };
const B3: FlashFamily = { ...SA, ...SUSPENDS, widths: [16] };
const C3: FlashFamily = {
  ...B3,
  locking: "instant",
  protectionRegister: true,
  cfi: { commandSetId: 3, minorVersion: 0, vcc: VCC_3V, vpp: [0xb4, 0xc6], intel: [0x66, 3, 0x33, 0xc0] },
};
const BUFFERED: FlashFamily = { ...SC, widths: [8, 16], bufferBytes: 32 };
const S3: FlashFamily = {
  ...BUFFERED,
  manufacturerId: 0xb0,
  chipErase: true,
  cfi: { commandSetId: 1, minorVersion: 0, vcc: [0x27, 0x55], vpp: [0x27, 0x55], intel: [0x0f, 3, 0x50, 0x50] },
};
const S5: FlashFamily = {
  ...S3,
  cfi: { commandSetId: 1, minorVersion: 0, vcc: VCC_5V, vpp: VCC_5V, intel: [0x0f, 3, 0x50, 0x50] },
};
const J5: FlashFamily = {
  ...BUFFERED,
  programSuspend: false,
  cfi: { commandSetId: 1, minorVersion: 1, vcc: VCC_5V, intel: [0x0a, 1, 0x50, 0] },
};
const J3: FlashFamily = {
  ...BUFFERED,
  protectionRegister: true,
  cfi: { commandSetId: 1, minorVersion: 1, vcc: VCC_3V, intel: [0xce, 1, 0x33, 0] },
};

// Sector maps in KB, from the boot end of the chip. The last size repeats.
const AMD_BOOT = [16, 8, 8, 32, 64];
const INTEL_BOOT = [16, 8, 8, 96, 128];
const EIGHT_SMALL = [8, 8, 8, 8, 8, 8, 8, 8, 64];

function part(name: string, family: FlashFamily, deviceId: number, sizeKb: number, map: number[]): FlashPart {
  const sectors: number[] = [];
  for (let left = sizeKb; left > 0; left -= sectors[sectors.length - 1] / KB)
    sectors.push(map[Math.min(sectors.length, map.length - 1)] * KB);
  return { ...family, name, deviceId, size: sizeKb * KB, sectors };
}

/** The two versions of a boot-sector part: T has its small sectors at the top, and B at the bottom. */
function bootParts(
  stem: string,
  family: FlashFamily,
  ids: [top: number, bottom: number],
  sizeKb: number,
  map: number[],
): FlashPart[] {
  const bottom = part(`${stem}B`, family, ids[1], sizeKb, map);
  return [{ ...bottom, name: `${stem}T`, deviceId: ids[0], sectors: bottom.sectors.toReversed() }, bottom];
}

export const FLASH_PARTS: readonly FlashPart[] = [
  part("Am29F010B", AM29F_X8, 0x20, 128, [16]),
  part("Am29F040B", AM29F_X8, 0xa4, 512, [64]),
  part("Am29F080B", AM29F_X8, 0xd5, 1024, [64]),
  part("Am29F016D", AM29F016D, 0xad, 2048, [64]),
  part("Am29F032B", AM29F_X8, 0x41, 4096, [64]),
  part("Am29LV040B", { ...AM29LV, widths: [8] }, 0x4f, 512, [64]),
  ...bootParts("Am29F200B", AM29F, [0x2251, 0x2257], 256, AMD_BOOT),
  ...bootParts("Am29F400B", AM29F, [0x2223, 0x22ab], 512, AMD_BOOT),
  ...bootParts("Am29F800B", AM29F, [0x22d6, 0x2258], 1024, AMD_BOOT),
  ...bootParts("Am29LV400B", AM29LV, [0x22b9, 0x22ba], 512, AMD_BOOT),
  ...bootParts("Am29LV800B", AM29LV, [0x22da, 0x225b], 1024, AMD_BOOT),
  ...bootParts("Am29LV160D", AM29LV160D, [0x22c4, 0x2249], 2048, AMD_BOOT),
  ...bootParts("Am29LV320D", AM29LV320D, [0x22f6, 0x22f9], 4096, EIGHT_SMALL),
  part("28F008SA", SA, 0xa2, 1024, [64]),
  part("28F008SC", SC, 0xa6, 1024, [64]),
  part("28F016SC", SC, 0xaa, 2048, [64]),
  ...bootParts("28F800B5", B5, [0x889c, 0x889d], 1024, INTEL_BOOT),
  ...bootParts("28F400B3", B3, [0x8894, 0x8895], 512, EIGHT_SMALL),
  ...bootParts("28F800B3", B3, [0x8892, 0x8893], 1024, EIGHT_SMALL),
  ...bootParts("28F160B3", B3, [0x8890, 0x8891], 2048, EIGHT_SMALL),
  ...bootParts("28F320B3", B3, [0x8896, 0x8897], 4096, EIGHT_SMALL),
  ...bootParts("28F800C3", C3, [0x88c0, 0x88c1], 1024, EIGHT_SMALL),
  ...bootParts("28F160C3", C3, [0x88c2, 0x88c3], 2048, EIGHT_SMALL),
  ...bootParts("28F320C3", C3, [0x88c4, 0x88c5], 4096, EIGHT_SMALL),
  part("28F160S3", S3, 0xd0, 2048, [64]),
  part("28F320S3", S3, 0xd4, 4096, [64]),
  part("28F160S5", S5, 0xd0, 2048, [64]),
  part("28F320S5", S5, 0xd4, 4096, [64]),
  part("28F320J5", J5, 0x14, 4096, [128]),
  part("28F640J5", J5, 0x15, 8192, [128]),
  part("28F320J3", J3, 0x16, 4096, [128]),
  part("28F640J3", J3, 0x17, 8192, [128]),
  part("28F128J3", J3, 0x18, 16384, [128]),
];

export function flashPartNamed(name: string): FlashPart {
  const found = FLASH_PARTS.find((candidate) => candidate.name === name);
  if (!found) throw new Error(`there is no flash part called "${name}"`);
  return found;
}
