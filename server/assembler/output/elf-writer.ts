import { type LinkedImage, type OutputSection, sectionBytes } from "../linker";
import { bigEndian } from "./bytes";

const [HEADER_SIZE, SEGMENT_SIZE, SECTION_SIZE, SYMBOL_SIZE] = [52, 32, 40, 16];
const PAGE = 0x1000;
// Names as in the ELF specification.
const [ET_EXEC, EM_PPC, PT_LOAD, PF_RWX, SHN_ABS] = [2, 20, 1, 7, 0xfff1];
const [SHT_PROGBITS, SHT_SYMTAB, SHT_STRTAB, SHT_NOBITS] = [1, 2, 3, 8];
const BINDINGS = { local: 0, global: 1, common: 1, weak: 2 };
const TYPES = { none: 0, object: 1, function: 2 };

class Strings {
  private readonly parts = [Buffer.alloc(1)];
  private size = 1;

  add(text: string): number {
    const bytes = Buffer.from(`${text}\0`);
    this.parts.push(bytes);
    return (this.size += bytes.length) - bytes.length;
  }

  get bytes(): Buffer {
    return Buffer.concat(this.parts);
  }
}

/** Sections that follow each other closely share a segment. */
function segmentsOf(sections: readonly OutputSection[]): OutputSection[][] {
  const segments: OutputSection[][] = [];
  for (const section of sections.filter(({ traits }) => traits.allocated).sort((a, b) => a.address - b.address)) {
    const last = segments.at(-1)?.at(-1);
    const joins =
      last && section.address - (last.address + last.size) < PAGE && (section.traits.empty || !last.traits.empty);
    if (joins) segments[segments.length - 1].push(section);
    else segments.push([section]);
  }
  return segments;
}

export function writeElf({ sections, symbols, entry }: LinkedImage): Uint8Array {
  const segments = segmentsOf(sections);
  const pieces: [offset: number, bytes: ArrayLike<number>][] = [];
  const offsets = new Map<OutputSection, number>();
  let end = HEADER_SIZE + SEGMENT_SIZE * segments.length;
  const append = (bytes: ArrayLike<number>, offset = end + (-end & 3)): number => {
    pieces.push([offset, bytes]);
    end = offset + bytes.length;
    return offset;
  };

  const programHeaders = segments.flatMap((members) => {
    const { address } = members[0];
    const start = end + ((address - end) & (PAGE - 1));
    end = start;
    for (const section of members) {
      offsets.set(section, start + section.address - address);
      if (!section.traits.empty) append(sectionBytes(section), offsets.get(section));
    }
    const last = members[members.length - 1];
    return bigEndian(
      4,
      PT_LOAD,
      start,
      address,
      address,
      end - start,
      last.address + last.size - address,
      PF_RWX,
      PAGE,
    );
  });

  const [names, sectionNames] = [new Strings(), new Strings()];
  const locals = symbols.filter(({ symbol }) => symbol.binding === "local");
  const table = [...locals, ...symbols.filter(({ symbol }) => symbol.binding !== "local")].flatMap(
    ({ name, value, size, symbol, section }) => [
      ...bigEndian(4, names.add(name), value, size),
      (BINDINGS[symbol.binding] << 4) | TYPES[symbol.type ?? "none"],
      0,
      ...bigEndian(2, section ? sections.indexOf(section) + 1 : SHN_ABS),
    ],
  );

  const rows = sections.map((section) => {
    const { name, traits, address, size, alignment } = section;
    const flags = Number(traits.writable) | (Number(traits.allocated) << 1) | (Number(traits.executable) << 2);
    const offset = offsets.get(section) ?? append(sectionBytes(section));
    return [
      sectionNames.add(name),
      traits.empty ? SHT_NOBITS : SHT_PROGBITS,
      flags,
      address,
      offset,
      size,
      0,
      0,
      alignment,
      0,
    ];
  });
  const addTable = (name: number, type: number, bytes: ArrayLike<number>, rest = [0, 0, 1, 0]): number =>
    rows.push([name, type, 0, 0, append(bytes), bytes.length, ...rest]);
  const symbolBytes = Array<number>(SYMBOL_SIZE).fill(0).concat(table);
  addTable(sectionNames.add(".symtab"), SHT_SYMTAB, symbolBytes, [rows.length + 2, locals.length + 1, 4, SYMBOL_SIZE]);
  addTable(sectionNames.add(".strtab"), SHT_STRTAB, names.bytes);
  addTable(sectionNames.add(".shstrtab"), SHT_STRTAB, sectionNames.bytes);
  const sectionOffset = append([Array<number>(10).fill(0), ...rows].flatMap((row) => bigEndian(4, ...row)));

  const file = new Uint8Array(end);
  file.set([
    ...[0x7f, ...Buffer.from("ELF"), 1, 2, 1, ...Array<number>(9).fill(0)],
    ...bigEndian(2, ET_EXEC, EM_PPC),
    ...bigEndian(4, 1, entry, HEADER_SIZE, sectionOffset, 0),
    ...bigEndian(2, HEADER_SIZE, SEGMENT_SIZE, segments.length, SECTION_SIZE, rows.length + 1, rows.length),
    ...programHeaders,
  ]);
  for (const [offset, bytes] of pieces) file.set(bytes, offset);
  return file;
}
