import type { Context } from "../core/context";

export const SETS = 128;
/**
 * Lines are numbered so that 2n is way 0 of set n, and 2n + 1 is way 1. The burst buffer is one more line after them.
 */
export const BURST_BUFFER = 2 * SETS;
/** In place of a line number, for an address that is not cached. */
export const MISS = -1;

/** The fields of a tag, in the positions in which ICDAT shows them (Table 4-6). `Lru` is stored separately. */
export const enum Tag {
  Address = ~0x7ff,
  Valid = 0x200,
  Locked = 0x100,
  Lru = 0x080,
}

const setOf = (address: number): number => (address >>> 4) & (SETS - 1);

/**
 * Section 4: the instruction cache, 4 KB and two-way set-associative, with 16-byte lines. The JIT has its own versions
 * of `touch` and `allocate`, in engine/jit/icache-check.ts and icache-batch.ts, which must behave the same.
 */
export class Cache {
  /** Four words for each line. */
  readonly words: Int32Array;
  /** Statistics: [0] is the number of instructions run with the cache on, and [1] the number of misses. */
  readonly counts: Float64Array;
  readonly tags: Int32Array;
  /** The least recently used way of each set. */
  readonly lru: Int32Array;
  /** The address of the line in the burst buffer plus one, or zero. The buffer serves sets with both ways locked. */
  readonly bufferedLine: Int32Array;
  /**
   * A shortcut for the JIT, outside snapshots: the address of each set's most recently used line plus one, or zero if
   * it is unknown. Whatever changes a set's LRU bit or evicts a line must clear the set's entry.
   */
  readonly mruLines: Int32Array;

  constructor({ state }: Context) {
    this.words = state.words("cache.words", 4 * (BURST_BUFFER + 1));
    this.counts = state.doubles("cache", { fetches: 0, fills: 1 });
    this.tags = state.words("cache.tags", BURST_BUFFER);
    this.lru = state.words("cache.lru", SETS);
    this.bufferedLine = state.words("cache.burstBuffer");
    this.mruLines = state.derived(SETS);
  }

  /** True if the burst buffer holds a line, or if some set has both ways locked. */
  get mayUseBurstBuffer(): boolean {
    return this.bufferedLine[0] !== 0 || this.lru.some((_, set) => this.findVictim(set) === BURST_BUFFER);
  }

  /** Returns the line that holds an address, or `MISS`. It has no side effects. */
  find(address: number): number {
    const first = 2 * setOf(address);
    const wanted = (address & Tag.Address) | Tag.Valid;
    if ((this.tags[first] & ~Tag.Locked) === wanted) return first;
    if ((this.tags[first + 1] & ~Tag.Locked) === wanted) return first + 1;
    return this.bufferedLine[0] === ((address & ~15) | 1) ? BURST_BUFFER : MISS;
  }

  /** As `find`, for a fetch: the line becomes the most recently used. */
  touch(address: number): number {
    const line = this.find(address);
    if (line === MISS || line === BURST_BUFFER || this.lru[line >> 1] === (~line & 1)) return line;
    this.lru[line >> 1] = ~line & 1;
    this.mruLines[line >> 1] = 0;
    return line;
  }

  word(line: number, address: number): number {
    return this.words[4 * line + ((address >> 2) & 3)];
  }

  /** Whether the cache holds `address` with a value other than `word`, which is what memory holds. */
  isStale(address: number, word: number): boolean {
    const line = this.find(address);
    return line !== MISS && this.word(line, address) !== word;
  }

  /** Whether the address is in one of its set's ways, or could be loaded into one. */
  canLock(address: number): boolean {
    const line = this.find(address);
    return (line !== MISS && line !== BURST_BUFFER) || this.findVictim(setOf(address)) !== BURST_BUFFER;
  }

  /** Handles a miss: evicts a line, tags it for `address` and returns it. The caller fills in its words. */
  allocate(address: number): number {
    const line = this.findVictim(setOf(address));
    this.counts[1]++;
    this.mruLines[setOf(address)] = 0;
    this.bufferedLine[0] = line === BURST_BUFFER ? (address & ~15) | 1 : 0;
    if (line !== BURST_BUFFER) this.tags[line] = (address & Tag.Address) | Tag.Valid;
    return this.touch(address);
  }

  setLocked(address: number, locked: boolean): void {
    const line = this.find(address);
    if (line !== MISS && line !== BURST_BUFFER)
      this.tags[line] = (this.tags[line] & ~Tag.Locked) | (locked ? Tag.Locked : 0);
  }

  unlockAll(): void {
    this.tags.forEach((tag, line) => (this.tags[line] = tag & ~Tag.Locked));
  }

  clearBurstBuffer(): void {
    this.bufferedLine[0] = 0;
  }

  /** For `icbi`. 4.5.3: invalidation does not affect a locked line. */
  invalidate(address: number): void {
    const line = this.find(address);
    this.mruLines[setOf(address)] = 0;
    if (line === BURST_BUFFER) this.clearBurstBuffer();
    else if (line !== MISS && !this.isLocked(line)) this.tags[line] &= ~Tag.Valid;
  }

  /** 4.5.2: invalidates every unlocked line, and points each set's LRU bit at an unlocked way, or else at way 0. */
  invalidateAll(): void {
    this.clearBurstBuffer();
    this.mruLines.fill(0);
    for (let line = 0; line < BURST_BUFFER; line++) if (!this.isLocked(line)) this.tags[line] &= ~Tag.Valid;
    for (let set = 0; set < SETS; set++) this.lru[set] = Number(this.isLocked(2 * set) && !this.isLocked(2 * set + 1));
  }

  /** Lists the valid lines. `isNext` marks a line that the next miss in its set would evict. */
  contents(): { set: number; way: number; address: number; locked: boolean; isNext: boolean }[] {
    return [...this.tags].flatMap((tag, line) => {
      const [set, way] = [line >> 1, line & 1];
      const address = ((tag & Tag.Address) | (set << 4)) >>> 0;
      return tag & Tag.Valid
        ? [{ set, way, address, locked: this.isLocked(line), isNext: this.findVictim(set) === line }]
        : [];
    });
  }

  /** The data word or the tag that ICDAT shows when ICADR holds `selector` (Tables 4-5 and 4-6). */
  readIcdat(selector: number): number {
    const set = setOf(selector);
    const line = 2 * set + ((selector >> 12) & 1);
    return selector & 0x2000 ? this.word(line, selector) : this.tags[line] | (this.lru[set] ? Tag.Lru : 0);
  }

  /** Updates a cached byte after a debugger has edited memory, so that the edited code is what runs. */
  patchByte(address: number, byte: number): void {
    const line = this.find(address);
    if (line === MISS) return;
    const shift = 8 * (3 - (address & 3));
    this.words[4 * line + ((address >> 2) & 3)] = (this.word(line, address) & ~(0xff << shift)) | (byte << shift);
  }

  private isLocked(line: number): boolean {
    return (this.tags[line] & Tag.Locked) !== 0;
  }

  /** 4.4.2: a miss replaces an invalid line first, then the least recently used, and never a locked line. */
  private findVictim(set: number): number {
    const oldest = 2 * set + this.lru[set];
    const newest = oldest ^ 1;
    if ((this.tags[oldest] & Tag.Valid) === 0) return oldest;
    if ((this.tags[newest] & Tag.Valid) === 0) return newest;
    return !this.isLocked(oldest) ? oldest : !this.isLocked(newest) ? newest : BURST_BUFFER;
  }
}
