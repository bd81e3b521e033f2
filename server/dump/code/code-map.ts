// What static analysis finds in machine code that has no source. `mapCode(segments, hints)` in map-code.ts builds it.
import type { Segment } from "../../../emulator/core/image";

/** What is known from elsewhere: the file, its symbols, the user's names, or a run. */
export interface CodeHints {
  readonly entry?: number;
  /** Addresses at which functions are known to start. */
  readonly functions?: Iterable<number>;
  /** Addresses of instructions that have been run. */
  readonly executed?: Iterable<number>;
  readonly r2?: number;
  readonly r13?: number;
}

export interface FoundFunction {
  readonly address: number;
  /** The address after its last instruction. */
  readonly end: number;
  /** The strongest evidence for it. All but "known" are guesses. A tail call counts as a call. */
  readonly evidence: "known" | "vector" | "call" | "pointer" | "prologue" | "gap";
  /** `sub_FFF00100`, or for a vector the exception's name, such as `reset_vector`. */
  readonly name: string;
}

export interface Reference {
  /** The instruction, or the word of data, that makes the reference. */
  readonly from: number;
  /** May be outside the image: a variable in RAM, or a register. */
  readonly to: number;
  readonly kind: "call" | "jump" | "read" | "write" | "address";
}

export interface FoundString {
  readonly address: number;
  /** Without its closing zero. */
  readonly text: string;
}

export interface CodeMap {
  readonly segments: readonly Segment[];
  /** Sorted by address. */
  readonly functions: readonly FoundFunction[];
  readonly strings: readonly FoundString[];
  /** The small-data bases, if the code sets each to one value. */
  readonly r2?: number;
  readonly r13?: number;
  isCode(address: number): boolean;
  functionAt(address: number): FoundFunction | undefined;
  /** The references to any of the `size` bytes at `address`, sorted by `from`. */
  referencesTo(address: number, size?: number): Reference[];
  /** The references that the words from `address` up to `end` make, sorted by `from`. */
  referencesFrom(address: number, end?: number): Reference[];
}
