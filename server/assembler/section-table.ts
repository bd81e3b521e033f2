import { formatSize } from "../../emulator/util/format";
import { abort, fail } from "./problems";
import { defaultSectionTraits, Section, type SectionTraits } from "./section";
import type { Term } from "./terms";

export const MAX_TOTAL_BYTES = 64 * 2 ** 20;
export const MAX_SECTIONS = 10_000;

/** One unit's sections, and its location counter: the end of the current section. */
export class SectionTable {
  /** In order of creation. */
  readonly all: Section[] = [];
  current: Section;
  private previous: Section;
  /** What each `.pushsection` saved. */
  private readonly stack: { current: Section; previous: Section }[] = [];
  private readonly byKey = new Map<string, Section>();
  /** The pseudo-section of the latest `.struct`, which only counts offsets and is never output. */
  private struct?: Section;
  private totalBytes = 0;

  constructor() {
    this.current = this.previous = this.getOrCreate(".text");
  }

  /** The value of `.`, which is also the value of a label defined now. After `.struct` it is a plain number. */
  get locationCounter(): Term {
    return this.current === this.struct ? BigInt(this.current.size) : this.current.at();
  }

  /** `traits` apply only if the section is new. By default they follow from its name. */
  getOrCreate(name: string, traits?: SectionTraits, subsection = 0): Section {
    const key = `${subsection} ${name}`;
    const existing = this.byKey.get(key);
    if (existing) return existing;
    if (this.all.length >= MAX_SECTIONS) abort(`a source can have ${MAX_SECTIONS} sections at most`);
    const section = new Section(name, traits ?? defaultSectionTraits(name), subsection);
    this.all.push(section);
    this.byKey.set(key, section);
    return section;
  }

  /** Makes a section current, creating it as `getOrCreate` does. */
  switchTo(name: string, traits?: SectionTraits, subsection = 0): void {
    this.select(this.getOrCreate(name, traits, subsection));
  }

  switchToPrevious(): void {
    this.select(this.previous);
  }

  /** Starts a `.struct`, in which labels are numbers that count from `offset`. */
  switchToStruct(offset: number): void {
    this.struct = new Section(".struct", { ...defaultSectionTraits(".bss"), allocated: false });
    this.struct.size = offset;
    this.select(this.struct);
  }

  push(): void {
    this.stack.push({ current: this.current, previous: this.previous });
  }

  pop(): void {
    const saved = this.stack.pop() ?? fail("there is no .pushsection for this");
    this.current = saved.current;
    this.previous = saved.previous;
  }

  /** Appends `count` zero bytes to a section, and returns the offset of the first. */
  reserve(count: number, section = this.current): number {
    if (section !== this.struct) this.totalBytes += count;
    if (this.totalBytes > MAX_TOTAL_BYTES)
      abort(`this is too large: a source can assemble to ${formatSize(MAX_TOTAL_BYTES)} at most`);
    return section.grow(count);
  }

  private select(section: Section): void {
    this.previous = this.current;
    this.current = section;
  }
}
