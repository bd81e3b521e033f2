import type { AddressSpace } from "../../../emulator/address-space";
import { hex } from "../../../emulator/util/format";
import { InputError } from "../../common/errors";
import { bigOf, bytesOfBig } from "../../program/bytes";

/** The compiler has kept no copy of a value here. */
export class OptimisedOut extends InputError {
  constructor() {
    super("optimised out");
  }
}

/** Where a value's bytes are: a live view, in big-endian order. */
export interface Storage {
  readonly address?: number;
  read(offset: number, size: number): Uint8Array;
  write?(offset: number, bytes: Uint8Array): void;
  /** For a value in pieces, where half a byte may be all that is left. */
  readBits?(start: number, bits: number): bigint;
  /** For a pointer that was optimised away, though what it points to was not. */
  pointee?(offset: number): Storage | undefined;
}

/** A run of bits in some storage. */
export interface Fragment {
  readonly storage: Storage;
  readonly start: number;
  readonly bits: number;
}

export const NOWHERE: Storage = {
  read() {
    throw new OptimisedOut();
  },
};

export function inMemory(space: AddressSpace, address: number): Storage {
  const require = (offset: number, wanted: number, found: number): void => {
    if (found < wanted) throw new InputError(`nothing answers at ${hex(address + offset + found)}`);
  };
  return {
    address,
    read(offset, size) {
      const bytes = space.peek((address + offset) >>> 0, size);
      require(offset, size, bytes.length);
      return bytes;
    },
    write(offset, bytes) {
      const at = (address + offset) >>> 0;
      require(offset, bytes.length, space.writableLength(at, bytes.length));
      space.poke(at, bytes);
    },
  };
}

/** Something that is read and written whole, such as a register. */
export function inCell(get: () => Uint8Array, set?: (bytes: Uint8Array) => void): Storage {
  return {
    read(offset, size) {
      const bytes = get();
      if (offset < 0 || offset + size > bytes.length) throw new OptimisedOut();
      return bytes.subarray(offset, offset + size);
    },
    write:
      set &&
      ((offset, part) => {
        const bytes = Uint8Array.from(get());
        if (offset < 0 || offset + part.length > bytes.length) throw new OptimisedOut();
        bytes.set(part, offset);
        set(bytes);
      }),
  };
}

export const constant = (bytes: Uint8Array): Storage => inCell(() => bytes);

export function inWord(get: () => number, set?: (value: number) => void): Storage {
  return inCell(() => bytesOfBig(BigInt(get()), 4), set && ((bytes) => set(Number(bigOf(bytes)))));
}

export const wordIn = (storage: Storage): number => Number(bigOf(storage.read(0, 4)));

export function shifted(storage: Storage, by: number): Storage {
  return {
    address: storage.address === undefined ? undefined : (storage.address + by) >>> 0,
    read: (offset, size) => storage.read(by + offset, size),
    write: storage.write && ((offset, bytes) => storage.write?.(by + offset, bytes)),
    readBits: (start, bits) => readBits({ storage, start: 8 * by + start, bits }),
    pointee: (offset) => storage.pointee?.(by + offset),
  };
}

function spanOf({ start, bits }: Fragment): { first: number; size: number; below: bigint } {
  const first = Math.floor(start / 8);
  const size = Math.ceil((start + bits) / 8) - first;
  return { first, size, below: BigInt(8 * (first + size) - start - bits) };
}

export function readBits(fragment: Fragment): bigint {
  if (fragment.storage.readBits) return fragment.storage.readBits(fragment.start, fragment.bits);
  const { first, size, below } = spanOf(fragment);
  return BigInt.asUintN(fragment.bits, bigOf(fragment.storage.read(first, size)) >> below);
}

export function writeBits(fragment: Fragment, value: bigint): void {
  const { storage, bits } = fragment;
  const { first, size, below } = spanOf(fragment);
  const changed = (readBits(fragment) ^ BigInt.asUintN(bits, value)) << below;
  if (!storage.write) throw new InputError("the compiler keeps no copy of this that could be changed");
  storage.write(first, bytesOfBig(bigOf(storage.read(first, size)) ^ changed, size));
}

/** A value that lies in pieces. */
export function joined(fragments: readonly Fragment[]): Storage {
  function overlaps(from: number, left: number): Fragment[] {
    const parts: Fragment[] = [];
    for (const { storage, start, bits } of from < 0 ? [] : fragments) {
      const taken = Math.min(bits - from, left);
      if (taken > 0) parts.push({ storage, start: start + from, bits: taken });
      left -= Math.max(taken, 0);
      from = Math.max(from - bits, 0);
    }
    if (left > 0) throw new OptimisedOut();
    return parts;
  }
  const isWritable = fragments.some(({ storage }) => storage.write !== undefined);
  const write = (offset: number, bytes: Uint8Array): void => {
    let value = bigOf(bytes);
    for (const part of overlaps(8 * offset, 8 * bytes.length).reverse()) {
      writeBits(part, value);
      value >>= BigInt(part.bits);
    }
  };
  const gather = (start: number, bits: number): bigint =>
    overlaps(start, bits).reduce((value, part) => (value << BigInt(part.bits)) | readBits(part), 0n);
  return {
    read: (offset, size) => bytesOfBig(gather(8 * offset, 8 * size), size),
    readBits: gather,
    write: isWritable ? write : undefined,
    pointee: (offset) => overlaps(8 * offset, 1)[0].storage.pointee?.(0),
  };
}
