import { inflateSync } from "node:zlib";
import type { Segment } from "../../emulator/core/image";
import { formatSize } from "../../emulator/util/format";
import { InputError, messageOf } from "../common/errors";
import { MAX_FILE_BYTES } from "../common/files";
import { ByteReader } from "./byte-reader";
import { readElfHeaders, SHN_UNDEF } from "./elf-headers";
import {
  describeOverlap,
  holdsSection,
  type Layout,
  type ProgramHeader,
  PT_LOAD,
  resolveLayout,
  type Section,
  SHT_NOBITS,
} from "./elf-layout";
import type { ProgramSymbol } from "./symbols";
import { vleWarning } from "./vle";

// Names as in the ELF specification.
const PF_X = 1;
const SHT_SYMTAB = 2;
const SHF_ALLOC = 2;
const SHF_EXECINSTR = 4;
const SHF_COMPRESSED = 0x800;
/** PF_PPC_VLE, for a segment, has the same value. */
const SHF_PPC_VLE = 0x1000_0000;
const ELFCOMPRESS_ZLIB = 1;
const ELFCOMPRESS_ZSTD = 2;
const STB_LOCAL = 0;
const STT_FUNC = 2;
const STT_SECTION = 3;
const SHN_ABS = 0xfff1;

/** The size of both Elf32_Chdr and the "ZLIB" header of GNU's older `.zdebug_*` sections. */
const COMPRESSION_HEADER_BYTES = 12;

/** Bytes to load. `address` is their load address (LMA), and `runAddress` the one that they are linked for (VMA). */
interface LoadableSegment extends Segment {
  /** For messages. */
  readonly name: string;
  readonly runAddress: number;
  readonly executable: boolean;
  readonly isVle: boolean;
}

/** A named range of memory that a program occupies, such as a section. */
export interface Extent {
  readonly name: string;
  readonly address: number;
  readonly size: number;
}

/** A section that occupies memory. `bytes` is undefined if the file holds none for it. */
export interface AllocatedSection extends Extent {
  readonly index: number;
  readonly loadAddress: number;
  readonly isExecutable: boolean;
  readonly bytes?: Uint8Array;
}

/** A statically linked, 32-bit, big-endian PowerPC executable. The constructor throws for any other ELF file. */
export class Elf {
  readonly entry: number;
  private readonly layout: Layout;
  /** Unlike the layout's segments, these include the ones that have no bytes in the file. */
  private readonly loadHeaders: readonly ProgramHeader[];
  private readonly sections: readonly Section[];
  private cachedSymbols?: ProgramSymbol[];
  /** The sections in which `symbols` has found a function. */
  private readonly sectionsWithFunctions = new Set<Section>();
  /** The total length of the names read. It is limited, because any number of symbols can share one huge string. */
  private totalNameLength = 0;

  constructor(private readonly bytes: Uint8Array) {
    const { entry, programHeaders, sections, nameTableIndex } = readElfHeaders(bytes);
    this.entry = entry;
    this.sections = sections;
    if (nameTableIndex !== SHN_UNDEF)
      for (const section of this.sections) section.name = this.readString(nameTableIndex, section.nameOffset);
    this.loadHeaders = programHeaders.filter(({ type }) => type === PT_LOAD);
    this.layout = resolveLayout(programHeaders, this.sections, this.entry);
    this.sections = this.layout.sections;
  }

  /**
   * What to load. Sections are used if there are any, because a PT_LOAD segment may also hold the file's own headers.
   */
  contents(): LoadableSegment[] {
    const { segments } = this.layout;
    const sections = this.sections.filter(
      ({ flags, type, size }) => flags & SHF_ALLOC && type !== SHT_NOBITS && size > 0,
    );
    // The file's own size is no bound, because any number of sections or segments can point at the same bytes.
    const sizes = sections.length > 0 ? sections.map(({ size }) => size) : segments.map(({ fileSize }) => fileSize);
    if (sizes.reduce((sum, size) => sum + size, 0) > MAX_FILE_BYTES)
      throw new InputError(`the file is damaged, or loads more than the limit of ${formatSize(MAX_FILE_BYTES)}`);
    if (sections.length === 0) {
      return segments.map((segment, index) => ({
        name: `segment ${index}`,
        address: segment.physicalAddress,
        runAddress: segment.virtualAddress,
        bytes: new ByteReader(this.bytes, "a segment", segment.offset).take(segment.fileSize),
        executable: (segment.flags & PF_X) !== 0,
        isVle: (segment.flags & SHF_PPC_VLE) !== 0,
      }));
    }
    return sections.map((section) => {
      // A section header has only the run address. The load address follows from the segment that holds the section.
      const segment = segments.find((candidate) => holdsSection(candidate, section));
      return {
        name: `section ${section.name}`,
        address: segment ? segment.physicalAddress + section.offset - segment.offset : section.address,
        runAddress: section.address,
        bytes: this.sectionBytes(section),
        executable: this.holdsCode(section),
        isVle: (section.flags & SHF_PPC_VLE) !== 0,
      };
    });
  }

  /** What may keep the program from running as its author meant. */
  warnings(): string[] {
    const contents = this.contents();
    const vle = contents.find(({ isVle }) => isVle);
    return [this.layout.warning, vle && vleWarning(vle.name), describeOverlap(contents)].filter(
      (text) => text !== undefined,
    );
  }

  /**
   * Each allocated section at its run address. A section that start-up code copies from elsewhere, such as `.data`, is
   * listed again at its load address, as ".data (image)".
   */
  extents(): Extent[] {
    const contents = this.contents();
    return this.sections
      .filter(({ flags, size }) => flags & SHF_ALLOC && size > 0)
      .flatMap(({ name, address, size }) => {
        const image = contents.find((segment) => segment.runAddress === address && segment.address !== address);
        return [{ name, address, size }, ...(image ? [{ name: `${name} (image)`, address: image.address, size }] : [])];
      });
  }

  /** Load addresses are found by run address, since a separate debug file has no file offsets to go by. */
  allocatedSections(): AllocatedSection[] {
    const hasPhysicalAddresses = this.loadHeaders.some(({ physicalAddress }) => physicalAddress !== 0);
    const segments = (hasPhysicalAddresses ? this.loadHeaders : this.layout.segments).toSorted(
      (a, b) => b.virtualAddress - a.virtualAddress,
    );
    const countsByAddress = new Map<number, number>();
    return this.sections.flatMap((section, index) => {
      const { name, address, size, flags, type } = section;
      if (!(flags & SHF_ALLOC) || size === 0) return [];
      // Overlays share a run address, and have a segment each, in the same order.
      const earlier = countsByAddress.get(address) ?? 0;
      countsByAddress.set(address, earlier + 1);
      const first = segments.findIndex(({ virtualAddress }) => virtualAddress <= address);
      const segment = first < 0 ? undefined : segments.at(first + earlier);
      const loadAddress = segment ? segment.physicalAddress + address - segment.virtualAddress : address;
      const bytes = type === SHT_NOBITS ? undefined : this.sectionBytes(section);
      return [{ index, name, address, size, loadAddress, isExecutable: (flags & SHF_EXECINSTR) !== 0, bytes }];
    });
  }

  /** The functions, objects and labels that the file defines. */
  symbols(): ProgramSymbol[] {
    if (this.cachedSymbols) return this.cachedSymbols;
    const table = this.sections.find(({ type }) => type === SHT_SYMTAB);
    if (!table) return [];
    const symbols: ProgramSymbol[] = [];
    for (const reader = new ByteReader(this.sectionBytes(table), "the symbol table"); !reader.done;) {
      const nameOffset = reader.u32();
      const address = reader.u32();
      const size = reader.u32();
      const info = reader.u8();
      reader.u8(); // st_other
      const sectionIndex = reader.u16();
      const type = info & 0xf;
      const binding = info >> 4;
      if (nameOffset === 0 || sectionIndex === SHN_UNDEF || type >= STT_SECTION) continue;
      const name = this.readString(table.link, nameOffset);
      const section = sectionIndex === SHN_ABS ? undefined : this.sections.at(sectionIndex);
      const end = size === 0 && section ? section.address + section.size : address + size;
      if (section && type === STT_FUNC) this.sectionsWithFunctions.add(section);
      const isGlobal = binding !== STB_LOCAL;
      symbols.push({ name, address, size, end, isFunction: type === STT_FUNC, isGlobal, sectionIndex });
    }
    return (this.cachedSymbols = symbols);
  }

  /** Finds a section by its name without the dot. `debug_line` also finds the compressed `.zdebug_line`. */
  section(name: string): Section | undefined {
    return this.sections.find((candidate) => candidate.name === `.${name}` || candidate.name === `.z${name}`);
  }

  /**
   * The bytes of a section such as `debug_line`, inflated if they are compressed; empty if there is no such section.
   */
  debugSection(name: string): Uint8Array {
    const section = this.section(name);
    if (!section || section.type === SHT_NOBITS) return new Uint8Array();
    const bytes = this.sectionBytes(section);
    if (section.flags & SHF_COMPRESSED) {
      const method = new ByteReader(bytes, section.name).u32();
      if (method !== ELFCOMPRESS_ZLIB) {
        const methodName = method === ELFCOMPRESS_ZSTD ? "zstd" : `method ${method}`;
        throw new InputError(`${section.name} is compressed with ${methodName}; only zlib is supported`);
      }
    } else if (!section.name.startsWith(".z")) return bytes;
    try {
      return inflateSync(bytes.subarray(COMPRESSION_HEADER_BYTES), { maxOutputLength: MAX_FILE_BYTES });
    } catch (error) {
      throw new InputError(`${section.name} does not inflate: ${messageOf(error)}`);
    }
  }

  /** CodeWarrior leaves the execute flag off some sections of code, so a function or the entry point counts too. */
  private holdsCode(section: Section): boolean {
    const { flags, address, size } = section;
    if (flags & SHF_EXECINSTR) return true;
    this.symbols();
    // An entry point of 0 may mean that there is none.
    return (
      this.sectionsWithFunctions.has(section) ||
      (this.entry !== 0 && this.entry >= address && this.entry < address + size)
    );
  }

  private sectionBytes(section: Section): Uint8Array {
    return new ByteReader(this.bytes, `section ${section.name}`.trim(), section.offset).take(section.size);
  }

  private readString(stringTableIndex: number, offset: number): string {
    const table = this.sections.at(stringTableIndex);
    const name = new ByteReader(table ? this.sectionBytes(table) : new Uint8Array(), "a string table", offset).string();
    this.totalNameLength += name.length;
    if (this.totalNameLength > MAX_FILE_BYTES)
      throw new InputError(`the file is damaged: its names add up to more than ${formatSize(MAX_FILE_BYTES)}`);
    return name;
  }
}
