// Writes the linker's image as an ELF executable, with a symbol table.
import type { LinkedImage } from "../linker";
import { type OutputSection, sectionBytes } from "../memory-layout";
import { bigEndian } from "./bytes";

const HEADER_SIZE = 52;
const PROGRAM_HEADER_SIZE = 32;
const SECTION_HEADER_SIZE = 40;
const SYMBOL_SIZE = 16;
const PAGE_SIZE = 0x1000;

// Names as in the ELF specification.
const ELFCLASS32 = 1;
const ELFDATA2MSB = 2;
const EV_CURRENT = 1;
const ET_EXEC = 2;
const EM_PPC = 20;
const PT_LOAD = 1;
const PF_RWX = 7;
const SHN_ABS = 0xfff1;
const SHT_PROGBITS = 1;
const SHT_SYMTAB = 2;
const SHT_STRTAB = 3;
const SHT_NOBITS = 8;
// The STB_ and STT_ values. A common symbol is written as a global one.
const SYMBOL_BINDINGS = { local: 0, global: 1, common: 1, weak: 2 };
const SYMBOL_TYPES = { none: 0, object: 1, function: 2 };

class StringTable {
  private readonly parts = [Buffer.alloc(1)];
  private size = 1;

  /** Appends a string, and returns its offset. Offset 0 is the empty string. */
  add(text: string): number {
    const offset = this.size;
    const bytes = Buffer.from(`${text}\0`);
    this.parts.push(bytes);
    this.size += bytes.length;
    return offset;
  }

  get bytes(): Buffer {
    return Buffer.concat(this.parts);
  }
}

/** Sections less than a page apart share a segment, except that no section with contents can follow a `.bss`. */
function groupIntoSegments(sections: readonly OutputSection[]): OutputSection[][] {
  const segments: OutputSection[][] = [];
  for (const section of sections.filter(({ traits }) => traits.allocated).sort((a, b) => a.address - b.address)) {
    const last = segments.at(-1)?.at(-1);
    const joinsLastSegment =
      last &&
      section.address - (last.address + last.size) < PAGE_SIZE &&
      (section.traits.noBits || !last.traits.noBits);
    if (joinsLastSegment) segments[segments.length - 1].push(section);
    else segments.push([section]);
  }
  return segments;
}

/** An Elf32_Shdr. Fields that are left out are 0. */
interface SectionHeader {
  readonly name: number;
  readonly type: number;
  readonly flags?: number;
  readonly address?: number;
  readonly offset: number;
  readonly size: number;
  readonly link?: number;
  readonly info?: number;
  readonly alignment: number;
  readonly entrySize?: number;
}

function encodeSectionHeader(header: SectionHeader): number[] {
  const { name, type, flags = 0, address = 0, offset, size, link = 0, info = 0, alignment, entrySize = 0 } = header;
  return bigEndian(4, name, type, flags, address, offset, size, link, info, alignment, entrySize);
}

const zeros = (count: number): number[] => Array<number>(count).fill(0);

/** Writes a 32-bit big-endian executable: the headers, the segments, the other sections, then the section headers. */
export function writeElf({ sections, symbols, entry }: LinkedImage): Uint8Array {
  const segments = groupIntoSegments(sections);
  const chunks: [offset: number, bytes: ArrayLike<number>][] = [];
  const fileOffsets = new Map<OutputSection, number>();
  let end = HEADER_SIZE + PROGRAM_HEADER_SIZE * segments.length;
  /** Adds bytes to the file, by default at the next word boundary, and returns their offset. */
  const append = (bytes: ArrayLike<number>, offset = end + (-end & 3)): number => {
    chunks.push([offset, bytes]);
    end = offset + bytes.length;
    return offset;
  };

  const programHeaders = segments.flatMap((members) => {
    const { address } = members[0];
    // A loader that maps the file needs the offset and the address to be equal modulo the page size.
    const start = end + ((address - end) & (PAGE_SIZE - 1));
    end = start;
    for (const section of members) {
      fileOffsets.set(section, start + section.address - address);
      if (!section.traits.noBits) append(sectionBytes(section), fileOffsets.get(section));
    }
    const last = members[members.length - 1];
    const fileSize = end - start;
    const memorySize = last.address + last.size - address;
    return bigEndian(4, PT_LOAD, start, address, address, fileSize, memorySize, PF_RWX, PAGE_SIZE);
  });

  // Symbol 0 and section 0 are null entries, so indexes start at 1. Local symbols must come before the others.
  const symbolNames = new StringTable();
  const locals = symbols.filter(({ symbol }) => symbol.binding === "local");
  const nonLocals = symbols.filter(({ symbol }) => symbol.binding !== "local");
  const symbolEntries = [...locals, ...nonLocals].flatMap(({ name, value, size, symbol, section }) => [
    ...bigEndian(4, symbolNames.add(name), value, size),
    (SYMBOL_BINDINGS[symbol.binding] << 4) | SYMBOL_TYPES[symbol.type ?? "none"],
    0, // st_other
    ...bigEndian(2, section ? sections.indexOf(section) + 1 : SHN_ABS),
  ]);

  const sectionNames = new StringTable();
  const headers = sections.map((section): SectionHeader => {
    const { name, traits, address, size, alignment } = section;
    // SHF_WRITE, SHF_ALLOC and SHF_EXECINSTR.
    const flags = Number(traits.writable) | (Number(traits.allocated) << 1) | (Number(traits.executable) << 2);
    const offset = fileOffsets.get(section) ?? append(sectionBytes(section));
    const type = traits.noBits ? SHT_NOBITS : SHT_PROGBITS;
    return { name: sectionNames.add(name), type, flags, address, offset, size, alignment };
  });
  const addTable = (name: number, type: number, bytes: ArrayLike<number>, more?: Partial<SectionHeader>): void => {
    headers.push({ name, type, offset: append(bytes), size: bytes.length, alignment: 1, ...more });
  };
  addTable(sectionNames.add(".symtab"), SHT_SYMTAB, zeros(SYMBOL_SIZE).concat(symbolEntries), {
    link: headers.length + 2, // The index of .strtab, which comes next.
    info: locals.length + 1, // The index of the first symbol that is not local.
    alignment: 4,
    entrySize: SYMBOL_SIZE,
  });
  addTable(sectionNames.add(".strtab"), SHT_STRTAB, symbolNames.bytes);
  addTable(sectionNames.add(".shstrtab"), SHT_STRTAB, sectionNames.bytes);
  const sectionNamesIndex = headers.length;
  const headersOffset = append(zeros(SECTION_HEADER_SIZE).concat(headers.flatMap(encodeSectionHeader)));

  const file = new Uint8Array(end);
  file.set([
    ...[0x7f, ...Buffer.from("ELF"), ELFCLASS32, ELFDATA2MSB, EV_CURRENT, ...zeros(9)],
    ...bigEndian(2, ET_EXEC, EM_PPC),
    // e_version, e_entry, e_phoff, e_shoff and e_flags.
    ...bigEndian(4, EV_CURRENT, entry, HEADER_SIZE, headersOffset, 0),
    ...bigEndian(2, HEADER_SIZE, PROGRAM_HEADER_SIZE, segments.length),
    ...bigEndian(2, SECTION_HEADER_SIZE, headers.length + 1, sectionNamesIndex),
    ...programHeaders,
  ]);
  for (const [offset, bytes] of chunks) file.set(bytes, offset);
  return file;
}
