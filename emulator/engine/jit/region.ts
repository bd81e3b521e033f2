import { PAGE_SIZE } from "../../core/state";
import { BRANCHES, branchTarget, LINK } from "../../rcpu/instructions/branch";
import type { Rights } from "../../rcpu/mode";
import { Page, permission } from "../../siu/page-table";
import { decode } from "../../spec/encoding";
import type { Instruction } from "../../spec/instructions";
import type { Assumptions, Translation } from "./emitter";
import type { Layout } from "./layout";
import { isAlways } from "./translate/branch";
import { FLOATING_POINT } from "./translate/floating-point";
import { INTEGER } from "./translate/integer";
import { MEMORY } from "./translate/memory";
import { SPECIAL_REGISTERS } from "./translate/special-registers";

export const TRANSLATIONS: Partial<Record<string, Translation>> = {
  ...INTEGER,
  ...MEMORY,
  ...FLOATING_POINT,
  ...SPECIAL_REGISTERS,
};
/** A block is run only if the budget covers all of it, and the interpreter has to make up the rest. */
const LONGEST_BLOCK = 48;
const LONGEST_RUN = 500;

/** An instruction, and what it was compiled from. */
export interface Fetched {
  readonly word: number;
  /** Its page's entry, and its own offset in the state. */
  readonly entry: number;
  readonly offset: number;
  /** The interpreter has to see the CPU arrive here. */
  readonly isStop: boolean;
}

export interface Surroundings {
  readonly layout: Layout;
  readonly assumptions: Assumptions;
  isStop(address: number): boolean;
  /** Whether to take in the code at an address, rather than leave the region for it. */
  wants(address: number, isTarget: boolean): boolean;
}

/** Some hot code: any number of blocks, from any number of functions. */
export class Region {
  readonly instructions = new Map<number, Fetched>();
  /** Where its blocks start, in order. It can be entered at each. */
  readonly labels: number[];
  /** The seeds that there was room for. */
  readonly seeds: number[] = [];

  constructor(
    readonly surroundings: Surroundings,
    readonly mode: Rights,
    seeds: readonly number[],
    most: number,
  ) {
    const starts = new Set<number>();
    for (const seed of seeds) {
      if (this.instructions.size >= most) break;
      this.seeds.push(seed);
      const waiting = new Set([seed]);
      for (const start of waiting) {
        starts.add(start);
        if (this.instructions.size < most) this.explore(start, waiting);
      }
    }
    this.labels = [];
    for (const address of [...this.instructions.keys()].sort((a, b) => a - b))
      if (starts.has(address) || address % PAGE_SIZE === 0 || address - (this.labels.at(-1) ?? 0) >= 4 * LONGEST_BLOCK)
        this.labels.push(address);
  }

  mayCompile({ mnemonic, floating, privileged }: Instruction, { isStop }: Fetched): boolean {
    const { user, hasFpu } = this.surroundings.assumptions;
    return (
      !isStop && !(floating && !hasFpu) && !(privileged && user) && (mnemonic in TRANSLATIONS || mnemonic in BRANCHES)
    );
  }

  private explore(start: number, waiting: Set<number>): void {
    const { surroundings } = this;
    const { bus, context, cache } = surroundings.layout.cpu;
    const offer = (address: number, isTarget = false): void => {
      if (this.instructions.has(address) || surroundings.wants(address, isTarget)) waiting.add(address);
    };
    for (let pc = start; !this.instructions.has(pc); pc = (pc + 4) >>> 0) {
      if (pc - start >= 4 * LONGEST_RUN) return offer(pc);
      const entry = bus.page(pc);
      if ((entry & permission("fetch", surroundings.assumptions.user)) === 0) return;
      const offset = (entry & Page.Offset) | (pc & 0xfff);
      const fetched = { word: context.state.view.getInt32(offset), entry, offset, isStop: surroundings.isStop(pc) };
      const { word } = fetched;
      if (cache.isStale(pc, word)) return;
      const instruction = decode(word);
      this.instructions.set(pc, fetched);
      if (!instruction || instruction.mnemonic === "rfi") return;
      const isBranch = instruction.mnemonic in BRANCHES;
      const target = isBranch ? branchTarget(word, pc) : undefined;
      if (target !== undefined) offer(target, true);
      if (isBranch && isAlways(instruction, word) && !(word & LINK)) return;
      if (
        isBranch ? word & LINK || fetched.isStop || (target ?? Infinity) <= pc : !this.mayCompile(instruction, fetched)
      )
        return offer((pc + 4) >>> 0);
    }
  }
}
