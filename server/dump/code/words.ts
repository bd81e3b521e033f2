// An image's aligned words in one array, so that the analysis can keep what it learns in typed arrays beside it.
import type { Segment } from "../../../emulator/core/image";
import { indexAtOrBelow, partitionPoint } from "../../program/binary-search";

interface Extent {
  readonly address: number;
  end: number;
  /** The index of its first word. */
  readonly index: number;
}

export class Words {
  /** A zero, which is no instruction, lies on each side of every extent. So no scan runs from one into the next. */
  readonly values: Int32Array;
  readonly extents: readonly Readonly<Extent>[];
  private readonly bytes: Uint8Array;

  /** Joins segments that touch. Where segments overlap, the one that starts later supplies the bytes. */
  constructor(segments: readonly Segment[]) {
    const sorted = segments.filter(({ bytes }) => bytes.length > 0).sort((a, b) => a.address - b.address);
    const extents: Extent[] = [];
    const indexAfter = (last?: Extent): number => (last ? last.index + (last.end - last.address) / 4 + 1 : 1);
    const offsets = sorted.map(({ address, bytes }) => {
      let last = extents.at(-1);
      if (!last || address > last.end)
        extents.push((last = { address: address - (address % 4), end: 0, index: indexAfter(last) }));
      last.end = Math.max(last.end, Math.ceil((address + bytes.length) / 4) * 4);
      return last.index * 4 + address - last.address;
    });
    this.extents = extents;
    this.values = new Int32Array(indexAfter(extents.at(-1)));
    this.bytes = new Uint8Array(this.values.length * 4);
    sorted.forEach(({ bytes }, i) => this.bytes.set(bytes, offsets[i]));
    const view = new DataView(this.bytes.buffer);
    for (let i = 0; i < this.values.length; i++) this.values[i] = view.getInt32(i * 4);
  }

  /** The index of the word that holds the byte at `address`, or -1. */
  indexHolding(address: number): number {
    const { extents } = this;
    const n = extents.length === 1 ? 0 : indexAtOrBelow(extents, address);
    if (n < 0 || address < extents[n].address || address >= extents[n].end) return -1;
    return extents[n].index + ((address - extents[n].address) >>> 2);
  }

  /** The index of the word at `address`, or -1 if that is unaligned or outside the image. */
  indexOf(address: number): number {
    return (address & 3) === 0 ? this.indexHolding(address) : -1;
  }

  addressOf(index: number): number {
    const { extents } = this;
    const extent = extents[extents.length === 1 ? 0 : partitionPoint(extents, (each) => each.index <= index) - 1];
    return extent.address + (index - extent.index) * 4;
  }

  bytesOf({ address, end, index }: Readonly<Extent>): Uint8Array {
    return this.bytes.subarray(index * 4, index * 4 + end - address);
  }
}
