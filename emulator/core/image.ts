/** A block of bytes and the physical address at which it is loaded. */
export interface Segment {
  readonly address: number;
  readonly bytes: Uint8Array;
}

/** A program, ready to load. */
export interface Image {
  readonly segments: readonly Segment[];
  readonly entry: number;
}

export function segmentsContain(segments: readonly Segment[], address: number): boolean {
  return segments.some((segment) => address >= segment.address && address < segment.address + segment.bytes.length);
}
