// Reads an ELF file's header and its tables of segments and sections, and refuses a file that the chip cannot run.
import { InputError } from "../common/errors";
import { ByteReader } from "./byte-reader";
import type { ProgramHeader, Section } from "./elf-layout";

/** Other values of e_machine, to tell the user what a file was built for. */
const MACHINE_NAMES: Partial<Record<number, string>> = {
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
const ELFMAG = [0x7f, 0x45, 0x4c, 0x46];
const EI_CLASS = 4;
const EI_DATA = 5;
const EI_NIDENT = 16;
const ELFCLASS32 = 1;
const ELFDATA2LSB = 1;
const ELFDATA2MSB = 2;
const EM_PPC = 20;
const EM_PPC_OLD = 17;
const ET_REL = 1;
const ET_EXEC = 2;
const PT_INTERP = 3;
export const SHN_UNDEF = 0;
const SHN_XINDEX = 0xffff;

const PROGRAM_HEADER_WORDS = 8;
const SECTION_HEADER_WORDS = 10;
const MAX_SEGMENTS = 4096;

/** Where the program header table or the section header table lies in the file. */
interface HeaderTable {
  readonly offset: number;
  readonly entrySize: number;
  readonly count: number;
}

/** The fields of Elf32_Ehdr that are used. */
interface FileHeader {
  readonly type: number;
  readonly entry: number;
  readonly programTable: HeaderTable;
  readonly sectionTable: HeaderTable;
  /** e_shstrndx: the section that holds the names of the sections. */
  readonly nameTableIndex: number;
}

interface ElfHeaders extends Pick<FileHeader, "entry" | "nameTableIndex"> {
  readonly programHeaders: ProgramHeader[];
  readonly sections: Section[];
}

/** Also true for a file that ends within the magic number, so that it is reported as a truncated ELF file. */
export function isElf(bytes: Uint8Array): boolean {
  return ELFMAG.every((byte, i) => i >= bytes.length || bytes[i] === byte);
}

/** Throws if the file is for another processor, or is an object file. */
function readFileHeader(bytes: Uint8Array): FileHeader {
  const reader = new ByteReader(bytes, "the ELF header");
  const ident = reader.take(EI_NIDENT);
  // A little-endian file is refused, but only after its machine has been read for the message.
  const readHalf = (): number => (ident[EI_DATA] === ELFDATA2LSB ? reader.u8() | (reader.u8() << 8) : reader.u16());
  const type = readHalf();
  const machine = readHalf();
  if (machine !== EM_PPC && machine !== EM_PPC_OLD) {
    throw new InputError(
      `this ELF file is for ${MACHINE_NAMES[machine] ?? `machine ${machine}`}, not 32-bit PowerPC; build it with a PowerPC compiler`,
    );
  }
  if (ident[EI_CLASS] !== ELFCLASS32 || ident[EI_DATA] !== ELFDATA2MSB)
    throw new InputError("this ELF file is not 32-bit and big-endian, as the MPC509 is at reset");
  if (type === ET_REL) throw new InputError("this is an object file that has not been linked; link it first");

  reader.u32(); // e_version
  const entry = reader.u32();
  const programTableOffset = reader.u32();
  const sectionTableOffset = reader.u32();
  reader.u32(); // e_flags
  reader.u16(); // e_ehsize
  const programTable = { offset: programTableOffset, entrySize: reader.u16(), count: reader.u16() };
  const sectionTable = { offset: sectionTableOffset, entrySize: reader.u16(), count: reader.u16() };
  return { type, entry, programTable, sectionTable, nameTableIndex: reader.u16() };
}

/** Reads the first `words` words of each entry. */
function readTable(bytes: Uint8Array, description: string, table: HeaderTable, words: number): number[][] {
  const { offset, entrySize, count } = table;
  return Array.from({ length: count }, (_, i) => {
    if (entrySize < 4 * words) throw new InputError(`the file is damaged: the rows of ${description} are too short`);
    const reader = new ByteReader(bytes, description, offset + i * entrySize);
    return Array.from({ length: words }, () => reader.u32());
  });
}

function readProgramHeaders(bytes: Uint8Array, table: HeaderTable): ProgramHeader[] {
  if (table.count > MAX_SEGMENTS) throw new InputError(`the file has more segments than the limit of ${MAX_SEGMENTS}`);
  return readTable(bytes, "the program header table", table, PROGRAM_HEADER_WORDS).map((words) => {
    const [type, offset, virtualAddress, physicalAddress, fileSize, memorySize, flags] = words;
    return { type, offset, virtualAddress, physicalAddress, fileSize, memorySize, flags };
  });
}

/** The names are left empty, since they are stored in one of the sections. */
function readSectionHeaders(bytes: Uint8Array, table: HeaderTable): Section[] {
  return readTable(bytes, "the section header table", table, SECTION_HEADER_WORDS).map((words) => {
    const [nameOffset, type, flags, address, offset, size, link] = words;
    return { name: "", nameOffset, type, flags, address, offset, size, link };
  });
}

/** Throws unless the file is a statically linked, 32-bit, big-endian PowerPC executable. */
export function readElfHeaders(bytes: Uint8Array): ElfHeaders {
  const header = readFileHeader(bytes);
  const programHeaders = readProgramHeaders(bytes, header.programTable);
  if (header.type !== ET_EXEC || programHeaders.some(({ type }) => type === PT_INTERP)) {
    throw new InputError("this ELF file needs an operating system to load it; link it with -static -no-pie -nostdlib");
  }

  // Extended numbering: a section count or a name table index that does not fit the ELF header is in section 0.
  const { sectionTable } = header;
  const hasExtendedIndex = header.nameTableIndex === SHN_XINDEX;
  const hasExtendedCount = sectionTable.count === 0 && header.nameTableIndex !== SHN_UNDEF;
  const sectionZero =
    sectionTable.offset !== 0 && (hasExtendedCount || hasExtendedIndex)
      ? readSectionHeaders(bytes, { ...sectionTable, count: 1 })[0]
      : undefined;
  const count = sectionTable.count || (sectionZero?.size ?? 0);
  const nameTableIndex = hasExtendedIndex ? (sectionZero?.link ?? SHN_UNDEF) : header.nameTableIndex;

  const sections = readSectionHeaders(bytes, { ...sectionTable, count });
  return { entry: header.entry, programHeaders, sections, nameTableIndex };
}
