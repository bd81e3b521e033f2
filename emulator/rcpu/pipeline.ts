import { Page } from "../siu/page-table";
import { instructionIndex } from "../spec/encoding";
import { issueClocks, overlappedClocks, type ReadCode, SERIAL_CLOCKS } from "../spec/overlap";
import type { Cpu } from "./cpu";

/**
 * Applies the rule of spec/overlap.ts to the running program, for both engines.
 *
 * The look-ahead reads memory as it is when the instruction issues, never the cache, and stops at the end of the 4 KB
 * page. So it has no side effects, and breakpoints, listeners and stale cache lines do not change what it sees. `entry`
 * is always the page table's entry for `pc`.
 */
export class Pipeline {
  /** While set, receives each word that the look-ahead reads, by its offset in the state. */
  onRead?: (offset: number, word: number) => void;
  private page = 0;
  /** The offset of `page` in the state, or zero if the look-ahead cannot read the page. */
  private pageOffset = 0;
  private readonly view: DataView;

  constructor(private readonly cpu: Cpu) {
    this.view = cpu.context.state.view;
  }

  /** The clocks to charge as an instruction issues, apart from its fetch and from serialisation. */
  issueClocks(word: number, pc: number, entry: number): number {
    const { serialisationClocks, cacheOn } = this.cpu.mode;
    if (serialisationClocks !== 0) return SERIAL_CLOCKS[instructionIndex(word)];
    const clocks = this.overlappedIssueClocks(word, pc, entry);
    // Without the cache, an instruction issues while the next one is fetched, which saves a clock.
    return cacheOn && (entry & Page.Uncached) === 0 ? clocks : Math.max(0, clocks - 1);
  }

  /** `issueClocks` for cached code, while the core is not serialised. */
  overlappedIssueClocks(word: number, pc: number, entry: number): number {
    this.selectPage(pc, entry);
    return issueClocks(word, pc, this.read);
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
    this.onRead?.(offset, word);
    return word;
  };
}
