// Region formation: decides which guest instructions are compiled together, and where their blocks start.
// jit.ts defines the terms.
import { PAGE_SIZE } from "../../core/state";
import type { Cpu } from "../../rcpu/cpu";
import { BRANCHES, branchTarget, LINK } from "../../rcpu/instructions/branch";
import type { MsrFlags } from "../../rcpu/mode";
import { Page, permissionBit } from "../../siu/page-table";
import { decode } from "../../spec/encoding";
import { type Instruction, Unit } from "../../spec/instructions";
import type { Assumptions } from "./assumptions";
import type { Translation } from "./emitter";
import { isUnconditional } from "./translate/branch";
import { FLOATING_POINT } from "./translate/floating-point";
import { INTEGER } from "./translate/integer";
import { MEMORY } from "./translate/memory";
import { SPECIAL_REGISTERS } from "./translate/special-registers";
import { mayCompileStackChange } from "./translate/stack-pointer";

/** By mnemonic. Branches have `translateBranch`; any other instruction that is missing here is interpreted. */
export const TRANSLATIONS: Partial<Record<string, Translation>> = {
  ...INTEGER,
  ...MEMORY,
  ...FLOATING_POINT,
  ...SPECIAL_REGISTERS,
};
/** Longer blocks are split: a block runs only if it ends before the next event, and the interpreter runs the rest. */
const MAX_BLOCK_INSTRUCTIONS = 48;
/** Straight-line code is scanned in pieces of this size, so that a region cannot overshoot its limit by much. */
const MAX_SCAN_INSTRUCTIONS = 500;

/** An instruction as it was when compiled. `CodeCache.dropStale` compares this with memory and the map. */
export interface FetchedInstruction {
  readonly word: number;
  readonly pageEntry: number;
  /** The offset of the word in the state. */
  readonly offset: number;
  /** Compiled code must exit before this instruction, so that the interpreter sees the CPU arrive. */
  readonly isStop: boolean;
  /** As `Pipeline` gives them. The second is zero for any instruction but a divide. */
  readonly issueClocks: number;
  readonly divideOverlap: number;
}

export interface RegionContext {
  readonly cpu: Cpu;
  readonly assumptions: Assumptions;
  isStop(address: number): boolean;
  /** Whether the region should grow to include the code at an address. If not, it exits there. */
  shouldInclude(address: number, isBranchTarget: boolean): boolean;
}

/** The guest code that is reachable from some seed addresses: any number of blocks, from any number of functions. */
export class Region {
  /** By address. */
  readonly instructions = new Map<number, FetchedInstruction>();
  /** The words that the instructions' clocks depend on, by offset in the state. Some may be outside the region. */
  readonly wordsLookedAt = new Map<number, number>();
  /** The address of each block, in ascending order. The region can be entered at any of them. */
  readonly blockStarts: number[] = [];
  /** The seeds that were explored before the region was full. */
  readonly seeds: number[] = [];

  constructor(
    readonly context: RegionContext,
    readonly msrFlags: MsrFlags,
    seeds: readonly number[],
    maxInstructions: number,
  ) {
    // A leader is an address at which a block must start.
    const leaders = new Set<number>();
    for (const seed of seeds) {
      if (this.instructions.size >= maxInstructions) break;
      this.seeds.push(seed);
      const worklist = new Set([seed]);
      for (const start of worklist) {
        leaders.add(start);
        if (this.instructions.size < maxInstructions) this.scan(start, worklist);
      }
    }
    for (const address of [...this.instructions.keys()].sort((a, b) => a - b)) {
      const isTooLong = address - (this.blockStarts.at(-1) ?? 0) >= 4 * MAX_BLOCK_INSTRUCTIONS;
      if (leaders.has(address) || address % PAGE_SIZE === 0 || isTooLong) this.blockStarts.push(address);
    }
  }

  /** False if the instruction is always interpreted. If true, its translation may still decline an unusual form. */
  mayCompile({ mnemonic, floating, privileged }: Instruction, { isStop, word }: FetchedInstruction): boolean {
    const { user, hasFpu } = this.context.assumptions;
    const raisesException = (floating && !hasFpu) || (privileged && user);
    if (!mayCompileStackChange(word)) return false;
    return !isStop && !raisesException && (mnemonic in TRANSLATIONS || mnemonic in BRANCHES);
  }

  private lookAhead(word: number, pc: number, entry: number): { issueClocks: number; divideOverlap: number } {
    const { pipeline } = this.context.cpu;
    pipeline.onRead = (offset, value) => this.wordsLookedAt.set(offset, value);
    const issueClocks = pipeline.issueClocks(word, pc, entry);
    const divideOverlap = decode(word)?.unit === Unit.Divide ? pipeline.divideOverlap(word, pc, entry) : 0;
    pipeline.onRead = undefined;
    return { issueClocks, divideOverlap };
  }

  /** Adds straight-line code from `start` to the region, and the addresses at which blocks must begin to `worklist`. */
  private scan(start: number, worklist: Set<number>): void {
    const { context } = this;
    const { bus, cache } = context.cpu;
    const { view } = context.cpu.context.state;
    const enqueue = (address: number, isBranchTarget = false): void => {
      if (this.instructions.has(address) || context.shouldInclude(address, isBranchTarget)) worklist.add(address);
    };
    for (let pc = start; !this.instructions.has(pc); pc = (pc + 4) >>> 0) {
      if (pc - start >= 4 * MAX_SCAN_INSTRUCTIONS) return enqueue(pc);
      const pageEntry = bus.pageEntry(pc);
      if ((pageEntry & permissionBit("fetch", context.assumptions.user)) === 0) return;
      const offset = (pageEntry & Page.Offset) | (pc & 0xfff);
      const word = view.getInt32(offset);
      // If the I-cache holds an older word than memory, the chip runs that one. Only the interpreter models this.
      if (cache.isStale(pc, word)) return;
      const fetched = { word, pageEntry, offset, isStop: context.isStop(pc), ...this.lookAhead(word, pc, pageEntry) };
      this.instructions.set(pc, fetched);

      const instruction = decode(word);
      if (!instruction || instruction.mnemonic === "rfi") return;
      const next = (pc + 4) >>> 0;
      if (instruction.mnemonic in BRANCHES) {
        const target = branchTarget(word, pc);
        const isCall = (word & LINK) !== 0;
        const isBackward = target !== undefined && target <= pc;
        if (target !== undefined) enqueue(target, true);
        if (isUnconditional(instruction, word) && !isCall) return;
        // A block must start at `next` if a call returns there, or the interpreter resumes there after a stop. One also
        // starts after a backward branch, so that each iteration of a loop is charged only for the loop's body.
        if (isCall || fetched.isStop || isBackward) return enqueue(next);
      } else if (!this.mayCompile(instruction, fetched)) return enqueue(next);
    }
  }
}
