import { InputError } from "../input";

/** Reads big-endian binary data in order. Running off the end is the file's fault, and is said so. */
export class Reader {
  private readonly view: DataView;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly what: string,
    public offset = 0,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  get done(): boolean {
    return this.offset >= this.bytes.length;
  }

  u8(): number {
    return this.view.getUint8(this.advance(1));
  }

  s8(): number {
    return this.view.getInt8(this.advance(1));
  }

  u16(): number {
    return this.view.getUint16(this.advance(2));
  }

  u32(): number {
    return this.view.getUint32(this.advance(4));
  }

  unsigned(size: number): number {
    return this.take(size).reduce((value, byte) => value * 256 + byte, 0);
  }

  /** LEB128. */
  uleb(signed = false): number {
    let value = 0;
    for (let weight = 1; weight < 2 ** 77; weight *= 128) {
      const byte = this.u8();
      value += (byte & 0x7f) * weight;
      if (byte < 0x80) return signed && byte & 0x40 ? value - weight * 128 : value;
    }
    throw new InputError(`${this.what} holds a number that is too long`);
  }

  sleb(): number {
    return this.uleb(true);
  }

  take(length: number): Uint8Array {
    const start = this.advance(length);
    return this.bytes.subarray(start, start + length);
  }

  /** A reader of the next `length` bytes. */
  part(length: number): Reader {
    return new Reader(this.take(length), this.what);
  }

  /** Ended by a zero byte. */
  string(): string {
    const end = this.bytes.indexOf(0, this.offset);
    const bytes = this.take((end < 0 ? Infinity : end) - this.offset + 1);
    return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length - 1).toString();
  }

  private advance(length: number): number {
    if (length < 0 || this.offset + length > this.bytes.length) {
      throw new InputError(`the file is cut short or damaged: ${this.what} runs past the end`);
    }
    this.offset += length;
    return this.offset - length;
  }
}
