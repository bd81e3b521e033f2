import { InputError } from "../common/errors";
import { bigOf } from "./bytes";

/** Reads big-endian binary data in order. Running off the end is the file's fault, and is said so. */
export class Reader {
  constructor(
    private readonly bytes: Uint8Array,
    private readonly what: string,
    public offset = 0,
  ) {}

  get done(): boolean {
    return this.offset >= this.bytes.length;
  }

  u8(): number {
    return this.bytes[this.advance(1)];
  }

  s8(): number {
    return (this.u8() << 24) >> 24;
  }

  u16(): number {
    return (this.u8() << 8) | this.u8();
  }

  u32(): number {
    return this.u16() * 0x1_0000 + this.u16();
  }

  unsigned(size: number): number {
    return size === 4 ? this.u32() : this.take(size).reduce((value, byte) => value * 256 + byte, 0);
  }

  big(size: number): bigint {
    return bigOf(this.take(size));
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

  /** LEB128, exact at any size. */
  bigLeb(signed: boolean): bigint {
    const start = this.offset;
    const near = this.uleb(signed);
    if (this.offset - start < 8) return BigInt(near);
    const groups = this.bytes.subarray(start, this.offset);
    const value = groups.reduceRight((sum, byte) => (sum << 7n) | BigInt(byte & 0x7f), 0n);
    return signed ? BigInt.asIntN(7 * groups.length, value) : value;
  }

  skipNumbers(count: number): void {
    for (let i = 0; i < count; i++) this.uleb();
  }

  rest(): Uint8Array {
    return this.take(this.bytes.length - this.offset);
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
    if (!(length >= 0 && this.offset >= 0 && this.offset + length <= this.bytes.length)) {
      throw new InputError(`the file is cut short or damaged: ${this.what} runs past the end`);
    }
    this.offset += length;
    return this.offset - length;
  }
}
