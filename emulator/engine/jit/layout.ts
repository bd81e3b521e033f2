import { Core } from "../../rcpu/core-registers";
import type { Cpu } from "../../rcpu/cpu";
import { CR_FIELDS, WIDE_FIELDS } from "./condition";
import { type Code, i32, int } from "./wasm";

/**
 * Compiled code counts with one word, its fuel. The upper half is the budget of cycles; the lower half counts
 * instructions down from all ones.
 */
export const CYCLE = 0x1_0000;
export const MAX_FUEL_CYCLES = 0x7fff;
/** From `Tank.access`, in place of the fuel. */
export const REFUSED = -1;

/** The places of the functions that a region calls. */
export const enum Helper {
  FetchLine,
  SettleZone,
  AccessRegister,
}

/** Why compiled code has returned: the low bits of the address that it gives. */
export const enum Exit {
  /** No region is known for the address. */
  Onward,
  /** The interpreter has to run this instruction. */
  Interpret,
  /** The budget does not cover the next block. */
  Fuel,
  /** As `Interpret`, for an access that was compiled for the window alone, and is not in it. */
  Missed,
  /** Only the fuel has run out; the budget has more. */
  Refill,
  /** At the top of a loop that will go round until some event. */
  Idle,
}

/** The words of `Layout.slots`, which hold parts of the CPU's registers in a handier form while compiled code runs. */
export const enum Slot {
  Fuel,
  /** The fuel that each round takes, of the idle loop that compiled code has stopped in; or zero. */
  IdleRound,
  /** From a control register. */
  Loaded,
  /** A bit for each four sets that may have a line in `Layout.unfilled`. */
  UnfilledGroups,
  Carry,
  /** FPSCR is such that an ordinary operation sets no sticky bit. */
  QuietFpu,
  /**
   * What FPSCR has yet to show. Its bytes are: the last arithmetic instruction's place in the table; the result of a
   * compare since; and for a conversion since, 1 if it was exact and 2 if not. Each is zero for none.
   */
  Owed,
  /**
   * For loads and then for stores: the window's start, and its length in bytes, half words and words. Then the same for
   * the stretch below it.
   */
  Windows,
  LowerWindows = Windows + 8,
  Count = LowerWindows + 8,
}

const ENTRY_COUNT = 1 << 16;
/** The last word of the address space is never compiled. */
export const NO_ENTRY = -1;

/** The table of entries is direct-mapped. Each is an address with the mode in its low bits, then a region and a label. */
export const entryIndex = (address: number): number => ((address >>> 2) ^ (address >>> 17)) & (ENTRY_COUNT - 1);
export const entryOffset = (address: Code): Code =>
  i32.shl(i32.and(i32.xor(i32.shrU(address, int(2)), i32.shrU(address, int(17))), int(ENTRY_COUNT - 1)), int(3));

/** Where compiled code finds things in the machine's memory. */
export class Layout {
  readonly slots: Int32Array;
  readonly entries: Int32Array;
  /** The CR fields, and the table of them: see `condition.ts`. */
  readonly conditions: Int32Array;
  readonly wideFields: Int32Array;
  /** For each way and set of the cache: the offset of the words that its line is still to get, or zero. */
  readonly unfilled: Int32Array;
  /** Those of the last arithmetic instruction: frA, frB and frC. */
  readonly operands: Float64Array;

  constructor(readonly cpu: Cpu) {
    const { state } = cpu.context;
    this.slots = state.derived(Slot.Count);
    this.entries = state.derived(2 * ENTRY_COUNT);
    this.unfilled = state.derived(cpu.cache.tags.length);
    this.conditions = state.derived(2 * CR_FIELDS.length);
    this.wideFields = state.derived(2 * WIDE_FIELDS.length);
    this.wideFields.set(new Int32Array(BigInt64Array.from(WIDE_FIELDS).buffer));
    const { buffer, byteOffset } = state.derived(6);
    this.operands = new Float64Array(buffer, byteOffset, 3);
  }

  slot(index: number): number {
    return this.slots.byteOffset + 4 * index;
  }

  gpr(n: number): number {
    return this.cpu.gpr.byteOffset + 4 * n;
  }

  core(index: Core): number {
    return this.cpu.core.byteOffset + 4 * index;
  }

  get cr(): number {
    return this.core(Core.Cr);
  }
}

export const swapped = (word: Code): Code =>
  i32.or(i32.and(i32.rotl(word, int(8)), int(0x00ff_00ff)), i32.and(i32.rotr(word, int(8)), int(0xff00_ff00)));
