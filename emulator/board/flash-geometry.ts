import type { FlashSpec } from "./board";

const DEFAULT_SECTOR_BYTES = 0x1_0000;

export interface Sector {
  readonly start: number;
  readonly size: number;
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

/**
 * One chip's Common Flash Interface (CFI) query table, indexed by word address. `chips` is the number of chips side by
 * side, and `chipBytes` is the width of each.
 */
export function cfiQueryTable(sectors: readonly Sector[], chips: number, chipBytes: number): number[] {
  const regions: { count: number; size: number }[] = [];
  for (const { size } of sectors) {
    const last = regions.at(-1);
    if (last?.size === size) last.count++;
    else regions.push({ count: 1, size });
  }
  const total = regions.reduce((sum, { count, size }) => sum + count * size, 0);
  const uint16 = (value: number): number[] => [value & 0xff, value >> 8];
  // CFI's codes for an 8-bit, a 16-bit and a 32-bit interface are 0, 1 and 3.
  const interfaceCode = chipBytes - 1;
  return [
    ...Array<number>(0x10).fill(0),
    ...[0x51, 0x52, 0x59], // "QRY"
    ...[...uint16(2), ...uint16(0), ...uint16(0), ...uint16(0)], // AMD's command set, and no other tables
    ...[0x27, 0x36, 0, 0], // 2.7 V to 3.6 V
    ...[4, 0, 10, 0, 5, 0, 4, 0], // Typical and maximum program and erase times, as powers of two
    Math.ceil(Math.log2(total / chips)), // The chip's size, as a power of two
    ...[...uint16(interfaceCode), ...uint16(0)], // The chip's width, and no write buffer
    regions.length, // Then, for each run of equal sectors, their count less one and their size in units of 256 bytes
    ...regions.flatMap(({ count, size }) => [...uint16(count - 1), ...uint16(size / chips / 256)]),
  ];
}
