/** A place in a section. Its address is not known until the linker has placed the section. */
export interface SectionOffset {
  readonly kind: "section-offset";
  readonly section: Section;
  readonly offset: bigint;
}

export interface SectionTraits {
  readonly allocated: boolean;
  readonly writable: boolean;
  readonly executable: boolean;
  /** It takes room in memory, but has no bytes in the file. */
  readonly empty: boolean;
}

/** The address in a name such as `.abs.FFF00100`, which is how Diab and CodeWarrior place a section. */
export function parseAbsoluteAddress(name: string): number | undefined {
  const digits = /^\.abs\.(?:0x)?([\da-f]{1,8})$/i.exec(name)?.[1];
  return digits === undefined ? undefined : parseInt(digits, 16);
}

/** As ELF's conventions have them. */
export function defaultSectionTraits(name: string): SectionTraits {
  const empty = /^\.(s?bss|sbss2)(\.|$)/.test(name);
  return {
    allocated: !/^\.(debug|note|comment|stab|gnu\.)/.test(name),
    writable: empty || /^\.(s?data|got2?|[cd]tors|init_array|fini_array)(\.|$)/.test(name),
    executable: /^\.(text|init|fini|vectors|abs)(\.|$)/.test(name),
    empty,
  };
}

/** One source's share of a section. */
export class Section {
  size = 0;
  alignment = 1;
  /** Set by the linker. */
  address = 0;
  /** `.org` has put something at a set distance from its start. */
  usesOrigin = false;
  /** Something in it has a size that only the real build knows. */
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

  at(offset = this.size): SectionOffset {
    return { kind: "section-offset", section: this, offset: BigInt(offset) };
  }

  /** Adds zeros, and gives the offset of the first. */
  grow(count: number): number {
    const offset = this.size;
    this.size += count;
    if (!this.traits.empty && this.size > this.buffer.length) {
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

  /** Big-endian, cut to its size. */
  setNumber(offset: number, size: number, value: bigint): void {
    for (let i = 0; i < size; i++) this.buffer[offset + i] = Number((value >> BigInt(8 * (size - 1 - i))) & 0xffn);
  }
}
