import { InputError } from "../common/errors";
import { bytesToBigInt } from "./bytes";

/** An LEB128 number may have 11 bytes of 7 bits, which is enough for 64 bits with a byte of padding. */
const LEB_WEIGHT_LIMIT = 2 ** 77;
/** Up to 7 bytes of 7 bits fit in the 53 bits that a `number` holds exactly. */
const MAX_EXACT_LEB_BYTES = 7;

/** A cursor over big-endian binary data. Reading past the end throws an `InputError` that blames the file. */
export class ByteReader {
  constructor(
    private readonly bytes: Uint8Array,
    /** What error messages call the data, such as "the symbol table". */
    private readonly description: string,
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

  s16(): number {
    return (this.u16() << 16) >> 16;
  }

  u32(): number {
    return this.u16() * 0x1_0000 + this.u16();
  }

  /** An unsigned integer of `size` bytes. */
  unsigned(size: number): number {
    return size === 4 ? this.u32() : this.take(size).reduce((value, byte) => value * 256 + byte, 0);
  }

  bigUnsigned(size: number): bigint {
    return bytesToBigInt(this.take(size));
  }

  /**
   * LEB128, DWARF's variable-length integer: 7 bits a byte, low bits first, with the top bit set on all but the last.
   */
  leb(isSigned: boolean): number {
    let value = 0;
    for (let weight = 1; weight < LEB_WEIGHT_LIMIT; weight *= 128) {
      const byte = this.u8();
      value += (byte & 0x7f) * weight;
      if (byte < 0x80) return isSigned && byte & 0x40 ? value - weight * 128 : value;
    }
    throw new InputError(`${this.description} holds a number that is too long`);
  }

  uleb(): number {
    return this.leb(false);
  }

  sleb(): number {
    return this.leb(true);
  }

  /** LEB128, without the rounding that `leb` has above 53 bits. */
  bigLeb(isSigned: boolean): bigint {
    const start = this.offset;
    const rounded = this.leb(isSigned);
    if (this.offset - start <= MAX_EXACT_LEB_BYTES) return BigInt(rounded);
    const groups = this.bytes.subarray(start, this.offset);
    const value = groups.reduceRight((sum, byte) => (sum << 7n) | BigInt(byte & 0x7f), 0n);
    return isSigned ? BigInt.asIntN(7 * groups.length, value) : value;
  }

  skipLebs(count: number): void {
    for (let i = 0; i < count; i++) this.uleb();
  }

  rest(): Uint8Array {
    return this.take(this.bytes.length - this.offset);
  }

  /** The next `length` bytes, as a view and not a copy. */
  take(length: number): Uint8Array {
    const start = this.advance(length);
    return this.bytes.subarray(start, start + length);
  }

  /** Moves past the next `length` bytes, and returns a reader of just those. */
  subReader(length: number): ByteReader {
    return new ByteReader(this.take(length), this.description);
  }

  /** A null-terminated UTF-8 string. */
  string(): string {
    const terminator = this.bytes.indexOf(0, this.offset);
    const bytes = this.take((terminator < 0 ? Infinity : terminator) - this.offset + 1);
    return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length - 1).toString();
  }

  /** Moves past `length` bytes, and returns the offset of the first. The negated test also rejects NaN. */
  private advance(length: number): number {
    if (!(length >= 0 && this.offset >= 0 && this.offset + length <= this.bytes.length)) {
      throw new InputError(`the file is cut short or damaged: ${this.description} runs past the end`);
    }
    this.offset += length;
    return this.offset - length;
  }
}
