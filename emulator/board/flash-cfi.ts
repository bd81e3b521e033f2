// The Common Flash Interface (CFI) query table, in which a chip describes itself to a driver (JEDEC JESD68).
import type { FlashBank, Sector } from "./flash-geometry";
import type { FlashFamily } from "./flash-parts";

type Cfi = NonNullable<FlashFamily["cfi"]>;

/** The address of the first erase region's description. Each takes four bytes. */
const REGIONS_ADDRESS = 0x2d;
/** AMD's chips leave room for four regions before their primary extended table. Intel's leave no gap. */
const AMD_EXTENDED_ADDRESS = 0x40;

const enum BootFlag {
  Uniform = 0,
  Bottom = 2,
  Top = 3,
}

const uint16 = (value: number): number[] => [value & 0xff, value >> 8];
const ascii = (text: string): number[] => Array.from(text, (letter) => letter.charCodeAt(0));
const zeros = (count: number): number[] => Array<number>(count).fill(0);

/** The runs of sectors of equal size, from the lowest address. */
function regionsOf(sectors: readonly Sector[]): { count: number; size: number }[] {
  const regions: { count: number; size: number }[] = [];
  for (const { size } of sectors) {
    const last = regions.at(-1);
    if (last?.size === size) last.count++;
    else regions.push({ count: 1, size });
  }
  return regions;
}

function bootFlagOf(sectors: readonly Sector[]): BootFlag {
  const growth = sectors[sectors.length - 1].size - sectors[0].size;
  if (growth === 0) return BootFlag.Uniform;
  return growth > 0 ? BootFlag.Bottom : BootFlag.Top;
}

function amdExtendedTable({ minorVersion }: Cfi, deviceId: number, boot: BootFlag): number[] {
  // Version 1.0 has no boot flag, and drivers take bit 7 of the device code to mean top boot. A board that overrides
  // the code or the sectors can break that rule, and then gets version 1.1.
  const hasFlag = minorVersion === 1 || (boot === BootFlag.Top) !== ((deviceId & 0x80) !== 0);
  return [
    ...ascii(hasFlag ? "PRI11" : "PRI10"),
    0, // The unlock cycles need their addresses
    2, // A suspended erase allows reading and programming
    ...[1, 1, 4], // Sectors are protected singly, with a high voltage, and can be unprotected for a time
    ...[0, 0, 0], // No simultaneous operation, burst mode or page mode
    ...(hasFlag ? [0, 0, boot] : []), // No acceleration supply
  ];
}

function intelExtendedTable({ minorVersion, intel = [0, 0, 0, 0] }: Cfi, family: FlashFamily): number[] {
  const [features, blockStatusMask, vcc, vpp] = intel;
  const hasPageMode = (features & 0x80) !== 0;
  return [
    ...ascii(`PRI1${minorVersion}`),
    ...[features, 0, 0, 0],
    family.programInEraseSuspend ? 1 : 0,
    ...[...uint16(blockStatusMask), vcc, vpp],
    // One protection register, at 0x80, with 2^3 bytes for the factory and 2^3 for the user
    ...(family.protectionRegister ? [1, ...uint16(0x80), 3, 3] : []),
    ...(hasPageMode ? [3, 0] : []), // Pages of 2^3 bytes, and no synchronous reads
  ];
}

/** CFI's code for the widths that a chip can have: 0 for 8 bits, 1 for 16, 2 for either, and 3 for 32. */
function interfaceCode({ family, byteMode }: FlashBank, chipBytes: number): number {
  return byteMode || (chipBytes === 2 && family.widths.includes(8)) ? 2 : chipBytes - 1;
}

/**
 * One chip's query table, indexed by word address. It is empty if the part has no CFI. `chips` is the number of chips
 * side by side, and `chipBytes` is the width of each.
 */
export function cfiQueryTable(bank: FlashBank, sectors: readonly Sector[], chips: number, chipBytes: number): number[] {
  const { family } = bank;
  const { cfi, bufferBytes } = family;
  if (!cfi) return [];
  const isAmd = family.commandSet === "amd";
  const boot = bootFlagOf(sectors);
  const regions = regionsOf(sectors);
  // AMD's top-boot chips list their regions as the bottom-boot ones do, and leave it to the driver to reverse them.
  if (isAmd && boot === BootFlag.Top) regions.reverse();
  const total = regions.reduce((sum, { count, size }) => sum + count * size, 0);
  const regionsEnd = REGIONS_ADDRESS + 4 * regions.length;
  const extendedAddress = Math.max(regionsEnd, isAmd ? AMD_EXTENDED_ADDRESS : 0);
  // The typical times to program a word and a buffer (2^n µs) and to erase a sector and the chip (2^n ms).
  const times = [bufferBytes ? 7 : 4, bufferBytes ? 7 : 0, 10, family.chipErase ? 15 : 0];
  return [
    ...zeros(0x10),
    ...ascii("QRY"),
    ...[...uint16(cfi.commandSetId), ...uint16(extendedAddress), ...zeros(4)], // No alternate command set
    ...[...cfi.vcc, ...(cfi.vpp ?? zeros(2))],
    ...times,
    ...[5, times[1] && 4, 4, times[3] && 4], // The longest times, as 2^n times the typical ones
    Math.ceil(Math.log2(total / chips)), // The chip's size, as a power of two
    ...uint16(interfaceCode(bank, chipBytes)),
    ...uint16(Math.log2(bufferBytes ?? 1)),
    regions.length, // Then, for each region, its count of sectors less one and their size in units of 256 bytes
    ...regions.flatMap(({ count, size }) => [...uint16(count - 1), ...uint16(size / chips / 256)]),
    ...zeros(extendedAddress - regionsEnd),
    ...(isAmd ? amdExtendedTable(cfi, bank.deviceId, boot) : intelExtendedTable(cfi, family)),
  ];
}
