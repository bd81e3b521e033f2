import { Page } from "../siu/page-table";
import { instructionIndex } from "../spec/encoding";
import {
  issueClocks,
  LOOKS_AHEAD,
  OVERLAPPED_CLOCKS,
  overlappedClocks,
  type ReadCode,
  SERIAL_CLOCKS,
} from "../spec/overlap";
import type { Cpu } from "./cpu";

/** Without the cache, an instruction issues while the next one is fetched, which saves a clock. */
const duringFetch = (clocks: number): number => (clocks > 0 ? clocks - 1 : clocks);
const UNCACHED_CLOCKS = OVERLAPPED_CLOCKS.map(duringFetch);

/**
 * Applies the rule of spec/overlap.ts to the running program, for both engines.
 *
 * The look-ahead reads memory as it is when the instruction issues, never the cache, and stops at the end of the 4 KB
 * page. So it has no side effects, and breakpoints, listeners and stale cache lines do not change what it sees. `entry`
 * is always the page table's entry for `pc`.
 */
export class Pipeline {
  /** While set, receives each word that the look-ahead reads, by its offset in the state. */
  wordsRead?: Map<number, number>;
  private page = 0;
  /** The offset of `page` in the state, or zero if the look-ahead cannot read the page. */
  private pageOffset = 0;
  private readonly view: DataView;

  constructor(private readonly cpu: Cpu) {
    this.view = cpu.context.state.view;
  }

  /** `issueClocks` for the instructions of a page, by `instructionIndex`; `LOOKS_AHEAD` where it is not fixed. */
  fixedClocks(entry: number): Int8Array {
    const { serialisationClocks, cacheOn } = this.cpu.mode;
    if (serialisationClocks !== 0) return SERIAL_CLOCKS;
    return cacheOn && (entry & Page.Uncached) === 0 ? OVERLAPPED_CLOCKS : UNCACHED_CLOCKS;
  }

  /** The clocks to charge as an instruction issues, apart from its fetch and from serialisation. */
  issueClocks(word: number, pc: number, entry: number): number {
    const table = this.fixedClocks(entry);
    const fixed = table[instructionIndex(word)];
    if (fixed !== LOOKS_AHEAD) return fixed;
    this.selectPage(pc, entry);
    const clocks = issueClocks(word, pc, this.read);
    return table === UNCACHED_CLOCKS ? duringFetch(clocks) : clocks;
  }

  /** The clocks of a divide that the instructions after it fill. */
  divideOverlap(word: number, pc: number, entry: number): number {
    if (this.cpu.mode.serialisationClocks !== 0) return 0;
    this.selectPage(pc, entry);
    return overlappedClocks(word, pc, this.read);
  }

  private selectPage(pc: number, entry: number): void {
    this.page = pc >>> 12;
    this.pageOffset = entry & Page.Offset;
  }

  private readonly read: ReadCode = (address) => {
    if (address >>> 12 !== this.page || this.pageOffset === 0) return 0;
    // Little-endian mode swaps the two words of a double word.
    const offset = this.pageOffset | ((this.cpu.mode.littleEndian ? address ^ 4 : address) & 0xfff);
    const word = this.view.getInt32(offset);
    this.wordsRead?.set(offset, word);
    return word;
  };
}
