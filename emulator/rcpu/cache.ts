import type { Context } from "../core/context";

export const SETS = 128;
/** Line 2n is way 0 of set n, and 2n + 1 is way 1. After them comes the burst buffer. */
const BUFFER = 2 * SETS;
export const MISS = -1;

/** Where Table 4-6 has them. */
export const enum Tag {
  Address = ~0x7ff,
  Valid = 0x200,
  Locked = 0x100,
  Lru = 0x080,
}

const setOf = (address: number): number => (address >>> 4) & (SETS - 1);

/** Section 4: the arrays of the instruction cache. A line is known by its number. */
export class Cache {
  /** Four words for each line. */
  readonly words: Int32Array;
  /** How many instructions have run with the cache on, and how many lines have been read into it. */
  readonly counts: Float64Array;
  readonly tags: Int32Array;
  /** The way of each set that goes next. */
  readonly lru: Int32Array;
  /** The burst buffer serves a set whose ways are both locked. This is its line's address plus one, or zero. */
  readonly buffered: Int32Array;
  /** For compiled code: each set's latest line as its address plus one, or zero. */
  readonly latest: Int32Array;

  constructor({ state }: Context) {
    this.words = state.words("cache.words", 4 * (BUFFER + 1));
    this.counts = state.doubles("cache", { fetches: 0, fills: 1 });
    this.tags = state.words("cache.tags", BUFFER);
    this.lru = state.words("cache.lru", SETS);
    this.buffered = state.words("cache.burstBuffer");
    this.latest = state.derived(SETS);
  }

  /** The burst buffer holds a line, or some set could make it. */
  get needsBuffer(): boolean {
    return this.buffered[0] !== 0 || this.lru.some((_, set) => this.victim(set) === BUFFER);
  }

  /** The line that holds an address, with no side effect. */
  find(address: number): number {
    const first = 2 * setOf(address);
    const wanted = (address & Tag.Address) | Tag.Valid;
    if ((this.tags[first] & ~Tag.Locked) === wanted) return first;
    if ((this.tags[first + 1] & ~Tag.Locked) === wanted) return first + 1;
    return this.buffered[0] === ((address & ~15) | 1) ? BUFFER : MISS;
  }

  /** As `find`, for a fetch: the line becomes the most recently used. */
  touch(address: number): number {
    const line = this.find(address);
    if (line === MISS || line === BUFFER || this.lru[line >> 1] === (~line & 1)) return line;
    this.lru[line >> 1] = ~line & 1;
    this.latest[line >> 1] = 0;
    return line;
  }

  word(line: number, address: number): number {
    return this.words[4 * line + ((address >> 2) & 3)];
  }

  /** Whether it holds another word for an address than this. */
  isStale(address: number, word: number): boolean {
    const line = this.find(address);
    return line !== MISS && this.word(line, address) !== word;
  }

  hasPlaceFor(address: number): boolean {
    const line = this.find(address);
    return (line !== MISS && line !== BUFFER) || this.victim(setOf(address)) !== BUFFER;
  }

  /** Gives an address a line. The caller fills in its words. */
  allocate(address: number): number {
    const line = this.victim(setOf(address));
    this.counts[1]++;
    this.latest[setOf(address)] = 0;
    this.buffered[0] = line === BUFFER ? (address & ~15) | 1 : 0;
    if (line !== BUFFER) this.tags[line] = (address & Tag.Address) | Tag.Valid;
    return this.touch(address);
  }

  setLocked(address: number, locked: boolean): void {
    const line = this.find(address);
    if (line !== MISS && line !== BUFFER) this.tags[line] = (this.tags[line] & ~Tag.Locked) | (locked ? Tag.Locked : 0);
  }

  unlockAll(): void {
    this.tags.forEach((tag, line) => (this.tags[line] = tag & ~Tag.Locked));
  }

  emptyBuffer(): void {
    this.buffered[0] = 0;
  }

  /** 4.5.3: no invalidation reaches a locked line. */
  invalidate(address: number): void {
    const line = this.find(address);
    this.latest[setOf(address)] = 0;
    if (line === BUFFER) this.emptyBuffer();
    else if (line !== MISS && !this.isLocked(line)) this.tags[line] &= ~Tag.Valid;
  }

  /** 4.5.2. */
  invalidateAll(): void {
    this.emptyBuffer();
    this.latest.fill(0);
    for (let line = 0; line < BUFFER; line++) if (!this.isLocked(line)) this.tags[line] &= ~Tag.Valid;
    for (let set = 0; set < SETS; set++) this.lru[set] = Number(this.isLocked(2 * set) && !this.isLocked(2 * set + 1));
  }

  /** The valid lines. */
  contents(): { set: number; way: number; address: number; locked: boolean; isNext: boolean }[] {
    return [...this.tags].flatMap((tag, line) => {
      const [set, way] = [line >> 1, line & 1];
      const address = ((tag & Tag.Address) | (set << 4)) >>> 0;
      return tag & Tag.Valid
        ? [{ set, way, address, locked: this.isLocked(line), isNext: this.victim(set) === line }]
        : [];
    });
  }

  /** What ICDAT gives for a value of ICADR (Tables 4-5 and 4-6). */
  read(selector: number): number {
    const set = setOf(selector);
    const line = 2 * set + ((selector >> 12) & 1);
    return selector & 0x2000 ? this.word(line, selector) : this.tags[line] | (this.lru[set] ? Tag.Lru : 0);
  }

  /** For a debugger's edit, which the user expects to run. */
  patch(address: number, byte: number): void {
    const line = this.find(address);
    if (line === MISS) return;
    const shift = 8 * (3 - (address & 3));
    this.words[4 * line + ((address >> 2) & 3)] = (this.word(line, address) & ~(0xff << shift)) | (byte << shift);
  }

  private isLocked(line: number): boolean {
    return (this.tags[line] & Tag.Locked) !== 0;
  }

  /** 4.4.2: an invalid line goes first, then the least recently used; a locked one never. */
  private victim(set: number): number {
    const oldest = 2 * set + this.lru[set];
    const newest = oldest ^ 1;
    if ((this.tags[oldest] & Tag.Valid) === 0) return oldest;
    if ((this.tags[newest] & Tag.Valid) === 0) return newest;
    return !this.isLocked(oldest) ? oldest : !this.isLocked(newest) ? newest : BUFFER;
  }
}
