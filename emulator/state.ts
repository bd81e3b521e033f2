import { sizeText } from "./bits";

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
 * All that a machine remembers, in one block: registers, then memories, then what follows from them.
 * Modules take their share while the machine is built, so two machines on one board have the same layout.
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
    this.gpr = this.words(32);
  }

  words(count: number): Int32Array {
    return new Int32Array(this.buffer, this.reserve(4 * count), count);
  }

  /** For counts too: a double holds an integer exactly up to 2^53. */
  doubles(count: number): Float64Array {
    return new Float64Array(this.buffer, this.reserve(8 * count), count);
  }

  /** Words that a snapshot leaves out. */
  derived(count: number): Int32Array {
    const words = new Int32Array(this.buffer, this.derivedEnd, count);
    this.derivedEnd += Math.ceil(count / 2) * 8;
    return words;
  }

  /** Reserves one of the memories named to the constructor, and returns its offset in `bytes`. */
  memory(size: number): number {
    const offset = this.memoriesEnd;
    this.memoriesEnd += wholePages(size);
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

  private reserve(size: number): number {
    const offset = this.registersEnd;
    this.registersEnd += Math.ceil(size / 8) * 8;
    if (this.registersEnd > REGISTER_AREA) throw new Error("the register area is full");
    return offset;
  }
}
