/** A place in a section. Its address is not known until the linker has placed the section. */
export interface SectionOffset {
  readonly kind: "section-offset";
  readonly section: Section;
  readonly offset: bigint;
}

/** A section's ELF flags and type. */
export interface SectionTraits {
  /** The section occupies the target's memory, unlike debugging information (SHF_ALLOC). */
  readonly allocated: boolean;
  readonly writable: boolean;
  readonly executable: boolean;
  /** The section takes room in memory but has no bytes in the file, like `.bss` (SHT_NOBITS). */
  readonly noBits: boolean;
}

/** Returns the address in a section name such as `.abs.FFF00100`, which is how Diab and CodeWarrior place a section. */
export function parseAbsoluteAddress(name: string): number | undefined {
  const digits = /^\.abs\.(?:0x)?([\da-f]{1,8})$/i.exec(name)?.[1];
  return digits === undefined ? undefined : parseInt(digits, 16);
}

/** The traits that ELF's naming conventions give a section. */
export function defaultSectionTraits(name: string): SectionTraits {
  const isBss = /^\.(s?bss|sbss2)(\.|$)/.test(name);
  return {
    allocated: !/^\.(debug|line$|note|comment|stab|gnu\.)/.test(name),
    writable: isBss || /^\.(s?data|got2?|[cd]tors|init_array|fini_array)(\.|$)/.test(name),
    executable: /^\.(text|init|fini|vectors|abs)(\.|$)/.test(name),
    noBits: isBss,
  };
}

/** An input section: what one source contributes to a section. The linker merges these into `OutputSection`s. */
export class Section {
  size = 0;
  alignment = 1;
  /** Set by the linker. */
  address = 0;
  /** True if `.org` was used in the section. The linker takes that as the sign of a vector table. */
  usesOrigin = false;
  /**
   * True if `size` may differ in the real build or in a later pass. Checks of alignment and `.org` are then skipped.
   */
  sizeUncertain = false;
  private buffer = Buffer.alloc(0);

  constructor(
    readonly name: string,
    public traits: SectionTraits,
    readonly subsection = 0,
  ) {}

  get bytes(): Buffer {
    return this.buffer.subarray(0, this.size);
  }

  /** Returns a reference to `offset` in this section; by default, to its present end. */
  at(offset = this.size): SectionOffset {
    return { kind: "section-offset", section: this, offset: BigInt(offset) };
  }

  /** Appends `count` zero bytes, and returns the offset of the first. */
  grow(count: number): number {
    const offset = this.size;
    this.size += count;
    if (!this.traits.noBits && this.size > this.buffer.length) {
      const larger = Buffer.alloc(Math.max(this.size, 2 * this.buffer.length, 64));
      this.buffer.copy(larger);
      this.buffer = larger;
    }
    return offset;
  }

  word(offset: number): number {
    return this.buffer.readInt32BE(offset);
  }

  setWord(offset: number, word: number): void {
    this.buffer.writeInt32BE(word | 0, offset);
  }

  /** Stores the low `size` bytes of `value`, big-endian. */
  setNumber(offset: number, size: number, value: bigint): void {
    for (let i = 0; i < size; i++) this.buffer[offset + i] = Number((value >> BigInt(8 * (size - 1 - i))) & 0xffn);
  }
}
