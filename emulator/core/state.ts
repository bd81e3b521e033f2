import { sizeText } from "../util/format";

export const PAGE_SIZE = 4096;
const WASM_PAGE_SIZE = 0x1_0000;
const REGISTER_AREA = 0x1_0000;
/** As far as the offset in a page table entry reaches. */
const LARGEST = 2 ** 29;
const PAGE_TABLE_ENTRIES = 1 << 20;
const DERIVED_AREA = 0xc_0000;

/** The host cannot provide the memory that a machine needs. The message is one line, written for the user. */
export class AllocationError extends Error {}

function allocateMemory(bytes: number): WebAssembly.Memory {
  const pages = Math.ceil(bytes / WASM_PAGE_SIZE);
  try {
    return new WebAssembly.Memory({ initial: pages, maximum: pages });
  } catch (cause) {
    // V8 reserves guard regions around every WebAssembly memory, however small that memory is.
    const advice = "it needs about 10 GB of virtual address space, so check for a limit such as ulimit -v";
    throw new AllocationError(`cannot allocate the emulator's memory (${sizeText(bytes)}): ${advice}`, { cause });
  }
}

const wholePages = (bytes: number): number => Math.ceil(bytes / PAGE_SIZE) * PAGE_SIZE;

/**
 * The shape of an array of state. A number is a length, and snapshot files store that array whole. A record gives each
 * element a name and an index, and snapshot files store each element on its own, so the indexes are free to change.
 */
export type Layout = number | Readonly<Record<string, number>>;

/** The layout of an array that has one element for each of `names`, in that order. */
export const layoutOf = (names: readonly string[]): Layout => Object.fromEntries(names.map((name, i) => [name, i]));

const lengthOf = (layout: Layout): number => (typeof layout === "number" ? layout : Object.keys(layout).length);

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
  readonly bytes: Uint8Array;
  readonly view: DataView;
  /** Follows from the registers, so a snapshot leaves it out. */
  readonly pageTable: Int32Array;
  /** For compiled code. */
  readonly shared: WebAssembly.Memory;
  private readonly buffer: ArrayBuffer;
  private derivedEnd: number;
  /** The GPRs come first, where the host's instructions reach them with a short displacement. */
  readonly gpr: Int32Array;
  private readonly named: { name: string; array: StateArray; layout: Layout }[] = [];
  private registersEnd = 0;
  private memoriesEnd = REGISTER_AREA;

  constructor(memorySizes: readonly number[]) {
    const saved = memorySizes.reduce((sum, size) => sum + wholePages(size), REGISTER_AREA);
    if (saved > LARGEST) throw new Error("a board's memories can have 500 MB in all, at most");
    this.derivedEnd = saved + 4 * PAGE_TABLE_ENTRIES;
    this.shared = allocateMemory(this.derivedEnd + DERIVED_AREA);
    this.buffer = this.shared.buffer;
    this.bytes = new Uint8Array(this.buffer, 0, saved);
    this.view = new DataView(this.buffer, 0, saved);
    this.pageTable = new Int32Array(this.buffer, saved, PAGE_TABLE_ENTRIES);
    this.gpr = this.words("cpu.gpr", 32);
  }

  words(name: string, layout: Layout = 1): Int32Array {
    const length = lengthOf(layout);
    return this.name(name, new Int32Array(this.buffer, this.reserve(4, length), length), layout);
  }

  /** For counts too: a double holds an integer exactly up to 2^53. */
  doubles(name: string, layout: Layout = 1): Float64Array {
    return this.name(name, this.unnamedDoubles(lengthOf(layout)), layout);
  }

  /** A pool whose elements are handed out later. Only those that are passed to `name` reach snapshot files. */
  unnamedDoubles(length: number): Float64Array {
    return new Float64Array(this.buffer, this.reserve(8, length), length);
  }

  /** Makes snapshot files store an array, which must lie in this state, under a name. */
  name<T extends StateArray>(name: string, array: T, layout: Layout = array.length): T {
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

  /** Words that a snapshot leaves out. */
  derived(count: number): Int32Array {
    const words = new Int32Array(this.buffer, this.derivedEnd, count);
    this.derivedEnd += Math.ceil(count / 2) * 8;
    return words;
  }

  /** Reserves one of the memories named to the constructor, and returns its offset in `bytes`. */
  memory(name: string, size: number): number {
    const offset = this.reservePages(size);
    this.name(name, this.bytes.subarray(offset, offset + size));
    return offset;
  }

  /** A big-endian number of 1, 2 or 4 bytes. */
  read(offset: number, size: number): number {
    if (size === 4) return this.view.getInt32(offset);
    return size === 2 ? this.view.getUint16(offset) : this.view.getUint8(offset);
  }

  write(offset: number, size: number, value: number): void {
    if (size === 4) this.view.setInt32(offset, value);
    else if (size === 2) this.view.setInt16(offset, value);
    else this.view.setInt8(offset, value);
  }

  private reservePages(size: number): number {
    const offset = this.memoriesEnd;
    this.memoriesEnd += wholePages(size);
    return offset;
  }

  private reserve(elementSize: number, length: number): number {
    const offset = Math.ceil(this.registersEnd / elementSize) * elementSize;
    this.registersEnd = offset + elementSize * length;
    if (this.registersEnd > REGISTER_AREA) throw new Error("the register area is full");
    return offset;
  }
}
