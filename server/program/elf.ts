import { inflateSync } from "node:zlib";
import type { Segment } from "../../emulator/core/image";
import { sizeText } from "../../emulator/util/format";
import { InputError, messageOf } from "../common/errors";
import { LARGEST_FILE } from "../common/files";
import { Reader } from "./byte-reader";
import type { ProgramSymbol } from "./symbols";

const MACHINES: Partial<Record<number, string>> = {
  2: "SPARC",
  3: "x86",
  4: "68000",
  8: "MIPS",
  21: "64-bit PowerPC",
  40: "Arm",
  62: "x86-64",
  83: "AVR",
  183: "AArch64",
  243: "RISC-V",
};

// Names as in the ELF specification.
const EM_PPC = 20;
const EM_PPC_OLD = 17;
const ET_REL = 1;
const ET_EXEC = 2;
const PT_LOAD = 1;
const PT_INTERP = 3;
const PF_X = 1;
const SHT_SYMTAB = 2;
const SHT_NOBITS = 8;
const SHF_ALLOC = 2;
const SHF_EXECINSTR = 4;
const SHF_COMPRESSED = 0x800;
const ELFCOMPRESS_ZLIB = 1;
const STT_FUNC = 2;
const STT_SECTION = 3;
const SHN_ABS = 0xfff1;
const SHN_XINDEX = 0xffff;
const MAX_SEGMENTS = 4096;

interface ProgramHeader {
  readonly type: number;
  readonly offset: number;
  readonly virtual: number;
  readonly physical: number;
  readonly size: number;
  readonly flags: number;
}

interface Section {
  name: string;
  readonly nameOffset: number;
  readonly type: number;
  readonly flags: number;
  readonly address: number;
  readonly offset: number;
  readonly size: number;
  readonly link: number;
}

/** A part of the program, with the address that it is loaded at and the one that it runs at. */
interface Contents extends Segment {
  readonly runAddress: number;
  readonly executable: boolean;
}

export interface Extent {
  readonly name: string;
  readonly address: number;
  readonly size: number;
}

export function isElf(bytes: Uint8Array): boolean {
  return [0x7f, 0x45, 0x4c, 0x46].every((byte, i) => i >= bytes.length || bytes[i] === byte);
}

/** A linked, 32-bit, big-endian PowerPC ELF file. */
export class Elf {
  readonly entry: number;
  private readonly programHeaders: ProgramHeader[];
  private readonly sections: Section[];
  private namesLength = 0;

  constructor(private readonly bytes: Uint8Array) {
    const header = new Reader(bytes, "the ELF header");
    const [, , , , wordSize, byteOrder] = header.take(16);
    const half = (): number => (byteOrder === 1 ? header.u8() | (header.u8() << 8) : header.u16());
    const [type, machine] = [half(), half()];
    if (machine !== EM_PPC && machine !== EM_PPC_OLD) {
      throw new InputError(
        `this ELF file is for ${MACHINES[machine] ?? `machine ${machine}`}, not 32-bit PowerPC; build it with a PowerPC compiler`,
      );
    }
    if (wordSize !== 1 || byteOrder !== 2)
      throw new InputError("this ELF file is not 32-bit and big-endian, as the MPC509 is at reset");
    if (type === ET_REL) throw new InputError("this is an object file that has not been linked; link it first");

    const [, entry, programOffset, sectionOffset] = [
      header.u32(),
      header.u32(),
      header.u32(),
      header.u32(),
      header.u32(),
    ];
    const [, programSize, programCount, sectionSize, givenCount, givenNames] = Array.from({ length: 6 }, half);
    const table = (what: string, offset: number, size: number, count: number, words: number): number[][] =>
      Array.from({ length: count }, (_, i) => {
        if (size < 4 * words) throw new InputError(`the file is damaged: the rows of ${what} are too short`);
        const row = new Reader(bytes, what, offset + i * size);
        return Array.from({ length: words }, () => row.u32());
      });

    if (programCount > MAX_SEGMENTS)
      throw new InputError(`the file has more segments than the limit of ${MAX_SEGMENTS}`);
    this.entry = entry;
    this.programHeaders = table("the program header table", programOffset, programSize, programCount, 8).map(
      ([type, offset, virtual, physical, size, , flags]) => ({ type, offset, virtual, physical, size, flags }),
    );
    if (type !== ET_EXEC || this.programHeaders.some((row) => row.type === PT_INTERP)) {
      throw new InputError(
        "this ELF file needs an operating system to load it; link it with -static -no-pie -nostdlib",
      );
    }
    // Numbers that are too large for the header are in the first row.
    const [first = []] = table(
      "the section header table",
      sectionOffset,
      sectionSize,
      Number(sectionOffset !== 0 && (givenCount === 0 ? givenNames !== 0 : givenNames === SHN_XINDEX)),
      10,
    );
    const sectionCount = givenCount || (first.at(5) ?? 0);
    const namesIndex = givenNames === SHN_XINDEX ? (first.at(6) ?? 0) : givenNames;
    this.sections = table("the section header table", sectionOffset, sectionSize, sectionCount, 10).map(
      ([nameOffset, type, flags, address, offset, size, link]) => ({
        name: "",
        nameOffset,
        type,
        flags,
        address,
        offset,
        size,
        link,
      }),
    );
    if (namesIndex !== 0)
      for (const section of this.sections) section.name = this.stringIn(namesIndex, section.nameOffset);
  }

  /** By section where there are sections, because a segment may also hold the file's own headers. */
  contents(): Contents[] {
    const loads = this.programHeaders.filter(({ type, size }) => type === PT_LOAD && size > 0);
    // Some linkers leave every physical address zero.
    const hasPhysical = loads.length < 2 || loads.some(({ physical }) => physical !== 0);
    const addressOf = (load: ProgramHeader): number => (hasPhysical ? load.physical : load.virtual);
    const sections = this.sections.filter(
      ({ flags, type, size }) => flags & SHF_ALLOC && type !== SHT_NOBITS && size > 0,
    );
    // Any number of them can point at the same bytes of the file.
    if ((sections.length > 0 ? sections : loads).reduce((sum, { size }) => sum + size, 0) > LARGEST_FILE)
      throw new InputError(`the file is damaged, or loads more than the limit of ${sizeText(LARGEST_FILE)}`);
    if (sections.length === 0) {
      return loads.map((load) => ({
        address: addressOf(load),
        runAddress: load.virtual,
        bytes: new Reader(this.bytes, "a segment", load.offset).take(load.size),
        executable: (load.flags & PF_X) !== 0,
      }));
    }
    return sections.map((section) => {
      const load = loads.find(({ offset, size }) => section.offset >= offset && section.offset < offset + size);
      return {
        address: load ? addressOf(load) + section.offset - load.offset : section.address,
        runAddress: section.address,
        bytes: this.bytesOf(section),
        executable: (section.flags & SHF_EXECINSTR) !== 0,
      };
    });
  }

  /** Where the sections lie as the program runs, and the copies that start-up code takes them from. */
  extents(): Extent[] {
    const contents = this.contents();
    return this.sections
      .filter(({ flags, size }) => flags & SHF_ALLOC && size > 0)
      .flatMap(({ name, address, size }) => {
        const copy = contents.find((part) => part.runAddress === address && part.address !== address);
        return [{ name, address, size }, ...(copy ? [{ name: `${name} (image)`, address: copy.address, size }] : [])];
      });
  }

  symbols(): ProgramSymbol[] {
    const table = this.sections.find(({ type }) => type === SHT_SYMTAB);
    if (!table) return [];
    const symbols: ProgramSymbol[] = [];
    for (const row = new Reader(this.bytesOf(table), "the symbol table"); !row.done;) {
      const [nameOffset, address, size, info, , index] = [
        row.u32(),
        row.u32(),
        row.u32(),
        row.u8(),
        row.u8(),
        row.u16(),
      ];
      if (nameOffset === 0 || index === 0 || (info & 15) >= STT_SECTION) continue;
      const section = index === SHN_ABS ? undefined : this.sections.at(index);
      const name = this.stringIn(table.link, nameOffset);
      const reach = size > 0 ? address + size : section ? section.address + section.size : address;
      symbols.push({ name, address, size, reach, isFunction: (info & 15) === STT_FUNC, isGlobal: info >> 4 !== 0 });
    }
    return symbols;
  }

  /** By its name without the dot. */
  section(name: string): Section | undefined {
    return this.sections.find((candidate) => candidate.name === `.${name}` || candidate.name === `.z${name}`);
  }

  /** A section such as `debug_line`, inflated if it is compressed; empty if there is none. */
  debugSection(name: string): Uint8Array {
    const section = this.section(name);
    if (!section || section.type === SHT_NOBITS) return new Uint8Array();
    const bytes = this.bytesOf(section);
    if (section.flags & SHF_COMPRESSED) {
      const method = new Reader(bytes, section.name).u32();
      if (method !== ELFCOMPRESS_ZLIB) {
        throw new InputError(
          `${section.name} is compressed with ${method === 2 ? "zstd" : `method ${method}`}; only zlib is supported`,
        );
      }
    } else if (!section.name.startsWith(".z")) return bytes;
    try {
      // Both kinds of header are 12 bytes long.
      return inflateSync(bytes.subarray(12), { maxOutputLength: LARGEST_FILE });
    } catch (error) {
      throw new InputError(`${section.name} does not inflate: ${messageOf(error)}`);
    }
  }

  private bytesOf(section: Section): Uint8Array {
    return new Reader(this.bytes, `section ${section.name}`.trim(), section.offset).take(section.size);
  }

  private stringIn(index: number, offset: number): string {
    const section = this.sections.at(index);
    const name = new Reader(section ? this.bytesOf(section) : new Uint8Array(), "a string table", offset).string();
    if ((this.namesLength += name.length) > LARGEST_FILE)
      throw new InputError("the file is damaged: its names never end");
    return name;
  }
}
