import { ignoredWrite } from "../core/causes";
import type { Context } from "../core/context";
import { hex } from "../util/format";
import type { FlashSpec } from "./board";
import { cfiQueryTable } from "./flash-cfi";
import { type FlashBank, type Sector, sectorsOf } from "./flash-geometry";
import { Memory } from "./memory";
import type { Socket } from "./socket";

/** Whether a sector's bit is set in a bitmap from `FlashArray.sectorBitmap`. */
export const hasSector = (bitmap: Int32Array, sector: number): boolean => (bitmap[sector >> 5] & (1 << sector)) !== 0;

export function setSector(bitmap: Int32Array, sector: number, isSet: boolean): void {
  if (isSet) bitmap[sector >> 5] |= 1 << sector;
  else bitmap[sector >> 5] &= ~(1 << sector);
}

/**
 * What NOR flash has whatever its command set: sectors, bits that only an erase sets, and byte lanes. Several chips
 * side by side are modelled as one device, which takes each command from the least significant byte of the write.
 */
export abstract class FlashArray extends Memory {
  override readonly width?: number;
  protected readonly sectors: readonly Sector[];
  protected readonly programSeconds: number;
  protected readonly eraseSeconds: number;

  constructor(
    context: Context,
    protected readonly socket: Socket,
    override readonly wiring: FlashSpec,
    protected readonly bank: FlashBank,
  ) {
    super(context, wiring, false);
    this.width = bank.width;
    this.sectors = sectorsOf({ size: wiring.size, sectors: bank.sectors });
    this.programSeconds = (wiring.programMicroseconds ?? 10) / 1e6;
    this.eraseSeconds = (wiring.eraseMicroseconds ?? 10_000) / 1e6;
  }

  /** The bytes in one word of the device, across all its chips. */
  protected abstract get wordBytes(): number;

  protected get chips(): number {
    return Math.min(this.wordBytes, this.bank.chips ?? Math.ceil(this.wordBytes / 2));
  }

  /** Allocates state with one bit for each sector. */
  protected sectorBitmap(name: string): Int32Array {
    return this.socket.words(Math.ceil(this.sectors.length / 32), name);
  }

  protected sectorAt(offset: number): number {
    return this.sectors.findLastIndex(({ start }) => start <= offset);
  }

  /** The address that selects an identifier or an entry of the query table. It omits byte mode's extra pin. */
  protected wordAddress(offset: number): number {
    return Math.floor(offset / this.wordBytes) >> (this.bank.byteMode ? 1 : 0);
  }

  protected queryEntry(address: number): number {
    return cfiQueryTable(this.bank, this.sectors, this.chips, this.wordBytes / this.chips).at(address) ?? 0;
  }

  /** Clears the bits that are zero in `value`. Returns those that are one in `value` but stay zero. */
  protected programBits(offset: number, size: number, value: number): number {
    const { state } = this.context;
    const old = state.read(this.offset + offset, size);
    state.write(this.offset + offset, size, old & value);
    return value & ~old;
  }

  protected eraseSector(sector: number): void {
    const { start, size } = this.sectors[sector];
    this.context.state.bytes.fill(0xff, this.offset + start, this.offset + start + size);
  }

  /**
   * A read that returns an identifier, CFI data or status in place of the array's contents. Each chip responds on its
   * own byte lanes. `respond` gets the offset, and how many bits of the device's word lie below that chip's lanes.
   */
  protected readResponse(offset: number, size: number, respond: (offset: number, shift: number) => number): number {
    const { wordBytes } = this;
    const chipBytes = wordBytes / this.chips;
    let value = 0;
    for (let at = offset; at < offset + size; at++) {
      const bytesBelow = wordBytes - 1 - (at % wordBytes);
      const byteInChip = bytesBelow % chipBytes;
      value = (value << 8) | ((respond(at, 8 * (bytesBelow - byteInChip)) >>> (8 * byteInChip)) & 0xff);
    }
    return value;
  }

  /** Warns if a command is not the same for each chip of a named part, since real chips would then fall out of step. */
  protected checkCommandLanes(size: number, value: number): void {
    const { chips, wordBytes } = this;
    if (this.wiring.part === undefined || chips === 1) return;
    let reachesAll = size === wordBytes;
    for (let chip = 1; chip < chips; chip++)
      reachesAll &&= (((value >>> ((8 * chip * wordBytes) / chips)) ^ value) & 0xff) === 0;
    if (!reachesAll)
      this.socket.warn(
        `the command ${hex(value, 2 * size)} is not the same for all ${chips} chips; here, all obey its low byte`,
      );
  }

  protected warnIgnored(why: string): void {
    this.context.warn(ignoredWrite(`"${this.wiring.name}"`, why));
  }

  protected warnNotACommand(offset: number, size: number, value: number): void {
    this.warnIgnored(`${hex(value, 2 * size)} at offset ${hex(offset, 1)} is not the next step of a flash command`);
  }

  protected warnUnsupported(feature: string): void {
    this.warnIgnored(`the ${this.wiring.part ?? "flash"} has no ${feature}`);
  }
}
