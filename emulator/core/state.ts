import { formatSize } from "../util/format";

export const PAGE_SIZE = 4096;
const WASM_PAGE_SIZE = 0x1_0000;
/** The space at the start of the state for everything that `words` and `doubles` allocate. */
const REGISTER_AREA_BYTES = 0x1_0000;
/** The limit of the offset field in a page table entry. */
const MAX_STATE_BYTES = 2 ** 29;
/** One entry for each page of the 4 GB address space. */
const PAGE_TABLE_ENTRIES = 1 << 20;
/** The space after the page table for everything that `derived` allocates. */
const DERIVED_AREA_BYTES = 0xc_0000;

/** The host cannot provide the memory that a machine needs. The message is one line, written for the user. */
export class AllocationError extends Error {}

function allocateMemory(bytes: number): WebAssembly.Memory {
  const pages = Math.ceil(bytes / WASM_PAGE_SIZE);
  try {
    return new WebAssembly.Memory({ initial: pages, maximum: pages });
  } catch (cause) {
    // V8 reserves guard regions around every WebAssembly memory, however small that memory is.
    const advice = "it needs about 10 GB of virtual address space, so check for a limit such as ulimit -v";
    throw new AllocationError(`cannot allocate the emulator's memory (${formatSize(bytes)}): ${advice}`, { cause });
  }
}

const roundUpToPages = (bytes: number): number => Math.ceil(bytes / PAGE_SIZE) * PAGE_SIZE;

/**
 * The shape of an array of state. A number is a length, and snapshot files store that array whole. A record gives each
 * element a name and an index, and snapshot files store each element on its own, so the indexes are free to change.
 */
export type StateLayout = number | Readonly<Record<string, number>>;

/** The layout of an array that has one element for each of `names`, in that order. */
export const layoutOf = (names: readonly string[]): StateLayout =>
  Object.fromEntries(names.map((name, i) => [name, i]));

const lengthOf = (layout: StateLayout): number => (typeof layout === "number" ? layout : Object.keys(layout).length);

type StateArray = Uint8Array | Int32Array | Float64Array;

/**
 * All of a machine's state, in one block of memory: registers, then memories, then data derived from them. Modules
 * allocate their state while the machine is built, so two machines on one board have the same layout, and a checkpoint
 * is a plain copy.
 *
 * Snapshot files do not depend on that layout: they store each piece under the name that it was allocated with. The names
 * and the meaning of the stored values are therefore part of the file format, and changing one needs a migration.
 */
export class State {
  /** The registers and memories: the part that a snapshot copies. */
  readonly bytes: Uint8Array;
  readonly view: DataView;
  /** One entry for each 4 KB page (see siu/page-table.ts). It is derived from the registers, so snapshots omit it. */
  readonly pageTable: Int32Array;
  /** The memory that holds all of this, which JIT-compiled code imports. */
  readonly wasmMemory: WebAssembly.Memory;
  private readonly buffer: ArrayBuffer;
  private derivedEnd: number;
  /** The GPRs are allocated first, so that JIT-compiled code reaches them with a short displacement. */
  readonly gpr: Int32Array;
  private readonly named: { name: string; array: StateArray; layout: StateLayout }[] = [];
  private registersEnd = 0;
  private memoriesEnd = REGISTER_AREA_BYTES;

  constructor(memorySizes: readonly number[]) {
    const savedBytes = memorySizes.reduce((sum, size) => sum + roundUpToPages(size), REGISTER_AREA_BYTES);
    if (savedBytes > MAX_STATE_BYTES) throw new Error("a board's memories can have 500 MB in all, at most");
    this.derivedEnd = savedBytes + 4 * PAGE_TABLE_ENTRIES;
    this.wasmMemory = allocateMemory(this.derivedEnd + DERIVED_AREA_BYTES);
    this.buffer = this.wasmMemory.buffer;
    this.bytes = new Uint8Array(this.buffer, 0, savedBytes);
    this.view = new DataView(this.buffer, 0, savedBytes);
    this.pageTable = new Int32Array(this.buffer, savedBytes, PAGE_TABLE_ENTRIES);
    this.gpr = this.words("cpu.gpr", 32);
  }

  /** Allocates 32-bit integers, initially zero. */
  words(name: string, layout: StateLayout = 1): Int32Array {
    const length = lengthOf(layout);
    return this.name(name, new Int32Array(this.buffer, this.reserve(4, length), length), layout);
  }

  /** Allocates doubles, initially zero. They also serve as wide counters, being exact up to 2^53. */
  doubles(name: string, layout: StateLayout = 1): Float64Array {
    return this.name(name, this.unnamedDoubles(lengthOf(layout)), layout);
  }

  /**
   * Allocates a pool of doubles to hand out later. Only the elements that are passed to `name` reach snapshot files.
   */
  unnamedDoubles(length: number): Float64Array {
    return new Float64Array(this.buffer, this.reserve(8, length), length);
  }

  /** Makes snapshot files store an array, which must lie in this state, under a name. */
  name<T extends StateArray>(name: string, array: T, layout: StateLayout = array.length): T {
    this.named.push({ name, array, layout });
    return array;
  }

  /** Every named piece of state, as a live view of its bytes. */
  pieces(): Map<string, Uint8Array> {
    const pieces = new Map<string, Uint8Array>();
    const add = (name: string, { byteOffset, byteLength }: StateArray): void => {
      if (pieces.has(name)) throw new Error(`two pieces of state are named ${name}`);
      pieces.set(name, this.bytes.subarray(byteOffset, byteOffset + byteLength));
    };
    for (const { name, array, layout } of this.named) {
      if (typeof layout === "number") add(name, array);
      else for (const [key, index] of Object.entries(layout)) add(`${name}.${key}`, array.subarray(index, index + 1));
    }
    return pieces;
  }

  /** Allocates words that snapshots omit, for data that can be recomputed from the state. They are 8-byte aligned. */
  derived(count: number): Int32Array {
    const words = new Int32Array(this.buffer, this.derivedEnd, count);
    this.derivedEnd += Math.ceil(count / 2) * 8;
    return words;
  }

  /** Allocates one of the memories whose sizes were given to the constructor, and returns its offset in `bytes`. */
  memory(name: string, size: number): number {
    const offset = this.reservePages(size);
    this.name(name, this.bytes.subarray(offset, offset + size));
    return offset;
  }

  /** Reads a big-endian number of 1, 2 or 4 bytes at an offset in `bytes`. */
  read(offset: number, size: number): number {
    if (size === 4) return this.view.getInt32(offset);
    return size === 2 ? this.view.getUint16(offset) : this.view.getUint8(offset);
  }

  write(offset: number, size: number, value: number): void {
    if (size === 4) this.view.setInt32(offset, value);
    else if (size === 2) this.view.setInt16(offset, value);
    else this.view.setInt8(offset, value);
  }

  /** Takes whole pages from the memory area, and returns their offset. */
  private reservePages(size: number): number {
    const offset = this.memoriesEnd;
    this.memoriesEnd += roundUpToPages(size);
    return offset;
  }

  /** Takes an aligned array from the register area, and returns its offset. */
  private reserve(elementSize: number, length: number): number {
    const offset = Math.ceil(this.registersEnd / elementSize) * elementSize;
    this.registersEnd = offset + elementSize * length;
    if (this.registersEnd > REGISTER_AREA_BYTES)
      throw new AllocationError("the machine's 64 KB of register state is full: its devices ask for too many words");
    return offset;
  }
}
