// The ABI between generated code and the TypeScript around it: the formats of the fuel, of exits and of the entry
// table, and the offset in the state of everything that generated code reads or writes.
import { Core } from "../../rcpu/core-registers";
import type { Cpu } from "../../rcpu/cpu";
import type { Register } from "../../spec/register";
import { CR_FIELDS, WIDE_FIELD_TABLE } from "./condition";
import { type Code, i32, int } from "./wasm";

/**
 * The fuel is one word. Its upper half is the number of cycles left, and its lower half counts instructions down from
 * 0xffff. Subtracting `cycles * FUEL_PER_CYCLE + instructions` updates both at once.
 */
export const FUEL_PER_CYCLE = 0x1_0000;
export const MAX_FUEL_CYCLES = 0x7fff;
/** Returned by `FuelMeter.accessRegister` in place of the fuel, when the interpreter must make the access. */
export const REFUSED = -1;

/** The indexes of the functions that every region imports. */
export const enum Helper {
  FetchLine,
  CommitBatch,
  AccessRegister,
}

/**
 * Why compiled code stopped. Compiled code returns the next guest address with one of the first four values in its two
 * low bits. `Jit.run` derives the other two.
 */
export const enum Exit {
  /** An ordinary jump. The dispatcher returns this only if the entry table has no block for the address. */
  NotCompiled,
  /** A bail-out: the interpreter must run the instruction at the address. */
  Interpret,
  /** The fuel does not cover the next block. */
  OutOfFuel,
  /** A bail-out by a load or store that fell outside the fastmem window that it was compiled for. */
  WindowMiss,
  /** The fuel ran out, but it held only part of the burst's budget. */
  Refuel,
  /** The PC is at the top of a loop that will repeat unchanged until the next event. */
  IdleLoop,
}

/** The words of `Layout.slots`: the JIT's own variables, which are no part of the guest's state. */
export const enum Slot {
  /** The fuel, while no region holds it in a local. */
  Fuel,
  /** If compiled code stopped in an idle loop, the fuel that one iteration takes. Otherwise zero. */
  IdleIterationFuel,
  /** The value that `FuelMeter.accessRegister` loaded. */
  LoadedValue,
  /** One bit for each group of four cache sets that may have an entry in `ICacheOffsets.pendingFills`. */
  PendingFillGroups,
  /** XER[CA], as 0 or 1. The dispatcher unpacks it on entry and packs it on exit. */
  Carry,
  /**
   * 1 if FPSCR allows compiled floating point: XX is already set, rounding is to nearest and no exception is enabled.
   */
  FastFpuAllowed,
  /**
   * The updates to FPSCR that `flushFpscr` still has to make, one in each byte, with zero for none:
   * - byte 0: the `Operation` of the last arithmetic instruction;
   * - byte 1: the condition code of a compare after it;
   * - byte 2: for a conversion to integer after it, 1 if it was exact and 2 if not.
   */
  PendingFpscr,
  /**
   * The bounds of the stack window: four words for loads, then four for stores. The four are the start address, and the
   * length in bytes, in half words and in words.
   */
  StackWindow,
  /** The same eight words for the part of the window below a watched or compiled page. */
  LowerStackWindow = StackWindow + 8,
  Count = LowerStackWindow + 8,
}

/** The index of the first of the four bounds for a kind of access. `window` is one of the two window slots. */
export const boundsSlot = (window: Slot, kind: "load" | "store"): number => window + (kind === "store" ? 4 : 0);

// The entry table is a direct-mapped cache from guest addresses to blocks, like QEMU's jump cache. Each entry is two
// words: the key (the address, with the `MsrFlags` in its low bits), then `regionIndex << 16 | blockLabel`.
const ENTRY_COUNT = 1 << 16;
/**
 * Fills both words of an empty entry. It is also a key of the last word of memory, which is therefore never compiled.
 */
export const NO_ENTRY = -1;

export const entryIndex = (address: number): number => ((address >>> 2) ^ (address >>> 17)) & (ENTRY_COUNT - 1);
/** `entryIndex` as generated code, scaled to a byte offset in the table. */
export const entryOffset = (address: Code): Code =>
  i32.shl(i32.and(i32.xor(i32.shrU(address, int(2)), i32.shrU(address, int(17))), int(ENTRY_COUNT - 1)), int(3));

/** The offsets of the arrays of `Cache`, under the same names, and of two more. */
export interface ICacheOffsets {
  readonly words: number;
  readonly tags: number;
  readonly lru: number;
  readonly mruLines: number;
  readonly bufferedLine: number;
  /** A double. */
  readonly missCount: number;
  /**
   * A word for each set of way 0, then for each set of way 1: the offset in the state from which the line's words are
   * still to be copied, or zero. See icache-batch.ts.
   */
  readonly pendingFills: number;
}

/** Allocates the JIT's own memory. Every number that it provides is a byte offset in the state. */
export class Layout {
  // Views for the TypeScript side.
  readonly slots: Int32Array;
  readonly entries: Int32Array;
  /** frA, frB and frC of the last floating-point arithmetic instruction, for `flushFpscr`. */
  readonly fpOperands: Float64Array;

  readonly entryTable: number;
  readonly pageTable: number;
  readonly icache: ICacheOffsets;
  readonly cr: number;
  readonly xer: number;
  /** See `ConditionOffsets`. */
  readonly wideCr: number;
  readonly wideFieldTable: number;
  /** Where the register file keeps a register's value, and its record of which instruction last wrote it. */
  readonly register: (register: Register) => { value: number; writer: number };
  private readonly gprBase: number;
  private readonly fprBase: number;
  private readonly coreBase: number;

  constructor({ context: { state, registers }, cache, gpr, fpr, core }: Cpu) {
    this.slots = state.derived(Slot.Count);
    this.entries = state.derived(2 * ENTRY_COUNT);
    const pendingFills = state.derived(cache.tags.length);
    const wideCr = state.derived(2 * CR_FIELDS.length);
    const wideFieldTable = state.derived(2 * WIDE_FIELD_TABLE.length);
    wideFieldTable.set(new Int32Array(BigInt64Array.from(WIDE_FIELD_TABLE).buffer));
    const fpOperands = state.derived(2 * 3);
    this.fpOperands = new Float64Array(fpOperands.buffer, fpOperands.byteOffset, 3);

    this.entryTable = this.entries.byteOffset;
    this.pageTable = state.pageTable.byteOffset;
    this.icache = {
      words: cache.words.byteOffset,
      tags: cache.tags.byteOffset,
      lru: cache.lru.byteOffset,
      mruLines: cache.mruLines.byteOffset,
      bufferedLine: cache.bufferedLine.byteOffset,
      missCount: cache.counts.byteOffset + 8,
      pendingFills: pendingFills.byteOffset,
    };
    this.gprBase = gpr.byteOffset;
    this.fprBase = fpr.byteOffset;
    this.coreBase = core.byteOffset;
    this.cr = this.core(Core.Cr);
    this.xer = this.core(Core.Xer);
    this.wideCr = wideCr.byteOffset;
    this.wideFieldTable = wideFieldTable.byteOffset;
    this.register = (register) => registers.offsetsOf(register);
  }

  slot(index: number): number {
    return this.slots.byteOffset + 4 * index;
  }

  gpr(n: number): number {
    return this.gprBase + 4 * n;
  }

  fpr(n: number): number {
    return this.fprBase + 8 * n;
  }

  core(index: Core): number {
    return this.coreBase + 4 * index;
  }

  fpOperand(index: number): number {
    return this.fpOperands.byteOffset + 8 * index;
  }
}
