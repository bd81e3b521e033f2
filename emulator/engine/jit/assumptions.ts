// What a region is specialised for. The translations read these facts once, so the generated code need not test them.

/** Facts that all regions are compiled for. A change to any of them drops all compiled code. */
export interface Settings {
  readonly cacheOn: boolean;
  /** Added to every instruction: see `Mode`. */
  readonly serialisationClocks: number;
  /** The I-cache may serve fetches from its burst buffer, so a line that was just fetched may be gone again. */
  readonly mayUseBurstBuffer: boolean;
  /** The register file has a listener, so the interpreter must make every access to a register in it. */
  readonly registersObserved: boolean;
}

/** A range of guest addresses that is all one RAM or ROM with one timing, so an access needs no page-table lookup. */
export interface FastmemWindow {
  /** Add this to a guest address to get its offset in the state. */
  readonly delta: number;
  /** `address + delta` does not wrap at 2^32, so `delta` can be the static offset of a WebAssembly load or store. */
  readonly isDeltaStaticOffset: boolean;
  /** The timing bits that the page-table entries of the range share. */
  readonly timing: number;
  /** The whole range. The part of it that is safe for stores, or free of watchpoints, may be smaller. */
  readonly start: number;
  readonly length: number;
}

/**
 * The facts and guesses that one region is compiled for. Compiled code checks the guesses, and bails out if they fail.
 */
export interface Assumptions extends Settings {
  /** MSR[PR]. */
  readonly user: boolean;
  /** MSR[FP]. */
  readonly hasFpu: boolean;
  /** The host has a fused multiply-add. */
  readonly hasFma: boolean;
  /** Use icache-batch.ts where possible, in place of icache-check.ts. */
  readonly batchesICache: boolean;
  /** The RAM that holds the stack, if any does. */
  readonly stackWindow?: FastmemWindow;
  /** A watchpoint may cut the stack window in two, so its bounds must be read at run time. */
  readonly isStackWindowSplit: boolean;
  /** Guesses whether the load or store at `pc` will fall outside the stack window. */
  leavesStackWindow(pc: number, kind: "load" | "store"): boolean;
  /** Guesses which other memory the load at `pc` will stay within. */
  findLoadWindow(pc: number): FastmemWindow | undefined;
  /** Guesses whether the load or store at `pc` will access a memory-mapped register of the chip. */
  targetsControlRegister(pc: number): boolean;
}
