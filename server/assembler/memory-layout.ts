// The part of linking that merges the units' sections and places them in memory.

import { ADDRESS_LIMIT } from "../../emulator/util/bits";
import { hex } from "../../emulator/util/format";
import { InputError } from "../common/errors";
import { parseAbsoluteAddress, type Section, type SectionTraits } from "./section";
import { type AsmSymbol, isSectionOffset } from "./terms";
import type { AssemblyUnit } from "./unit";

/** The input sections of one name, from all units, laid end to end. */
export interface OutputSection {
  readonly name: string;
  readonly traits: SectionTraits;
  readonly parts: Section[];
  address: number;
  size: number;
  alignment: number;
}

/** Where a program without a vector table starts: clear of the vectors, and high enough for qemu-ppc to map. */
const DEFAULT_ORIGIN = 0x1_0000;
/** The EABI's small data areas. Each is addressed by a signed 16-bit offset from `register`, which holds `base`. */
export const SMALL_DATA_AREAS = [
  { pattern: /^\.s(data|bss)$/, base: "_SDA_BASE_", register: 13n },
  { pattern: /^\.s(data|bss)2$/, base: "_SDA2_BASE_", register: 2n },
];

/** Folds a name such as `.text.main` into `.text`, as GNU ld's default script does. */
export const outputSectionName = ({ name }: Section): string =>
  /^\.(text|rodata|s?data2?|s?bss2?)(?=\.)/.exec(name)?.[0] ?? name;

/** The order of sections in memory. `.sdata` and `.sbss` are adjacent, so that one base register reaches both. */
enum Rank {
  Vectors,
  Code,
  ReadOnlyData,
  Data,
  SmallData,
  SmallBss,
  Bss,
  NotLoaded,
}

function rankOf({ name, traits, parts }: OutputSection): Rank {
  if (!traits.allocated) return Rank.NotLoaded;
  if (traits.noBits) return name.startsWith(".s") ? Rank.SmallBss : Rank.Bss;
  // Code or constants laid out with `.org` are taken for a vector table.
  const usesOrigin = parts.some((part) => part.usesOrigin);
  if (usesOrigin && (traits.executable || !traits.writable)) return Rank.Vectors;
  if (traits.executable) return Rank.Code;
  if (!traits.writable) return Rank.ReadOnlyData;
  return name === ".sdata" ? Rank.SmallData : Rank.Data;
}

const roundUp = (value: number, multiple: number): number => Math.ceil(value / multiple) * multiple;

/** Joins the sections of one name from all units, and returns them in their order in memory. */
export function mergeSections(
  units: readonly AssemblyUnit[],
  globals: ReadonlyMap<string, AsmSymbol>,
): OutputSection[] {
  const byName = new Map<string, OutputSection>();
  for (const unit of units) {
    // Each common symbol has a section to itself, which is dropped if another definition of the name won.
    const overriddenCommons = unit.symbols.labels.filter(
      (label) => label.binding === "common" && globals.get(label.name) !== label,
    );
    const dropped = new Set(overriddenCommons.map(({ value }) => (isSectionOffset(value) ? value.section : undefined)));
    for (const part of unit.sections.all
      .toSorted((a, b) => a.subsection - b.subsection)
      .filter((each) => !dropped.has(each))) {
      const name = outputSectionName(part);
      const existing = byName.get(name);
      // A section that holds instructions is loaded and executable, whatever its name or flags say.
      const hasCode = unit.instructions.some(({ section }) => section === part);
      const traits: SectionTraits = {
        ...part.traits,
        executable: part.traits.executable || hasCode,
        allocated: part.traits.allocated || hasCode,
      };
      const merged: SectionTraits | undefined = existing && {
        ...existing.traits,
        executable: existing.traits.executable || traits.executable,
        noBits: existing.traits.noBits && traits.noBits,
      };
      byName.set(name, {
        name,
        traits: merged ?? traits,
        parts: [...(existing?.parts ?? []), part],
        address: 0,
        size: 0,
        alignment: 1,
      });
    }
  }
  return [...byName.values()].sort((a, b) => rankOf(a) - rankOf(b));
}

/** Gives each section its address. Returns those that are not empty, and the linker's symbols, such as `_end`. */
export function layOut(
  sections: readonly OutputSection[],
  chosenOrigin?: number,
): { sections: OutputSection[]; symbols: Map<string, bigint> } {
  const hasMovableVectors = sections.some(
    (section) => rankOf(section) === Rank.Vectors && parseAbsoluteAddress(section.name) === undefined,
  );
  const origin = chosenOrigin ?? (hasMovableVectors ? 0 : DEFAULT_ORIGIN);
  let next = origin;
  const ends = { code: origin, data: origin };
  for (const section of sections) {
    const fixedAddress = section.traits.allocated ? parseAbsoluteAddress(section.name) : 0;
    section.alignment = Math.max(...section.parts.map((part) => part.alignment));
    section.address = fixedAddress ?? roundUp(next, section.alignment);
    let end = section.address;
    for (const part of section.parts) {
      part.address = roundUp(end, part.alignment);
      end = part.address + part.size;
    }
    section.size = end - section.address;
    if (end > ADDRESS_LIMIT) throw new InputError(`${section.name} runs past the end of the address space`);
    if (fixedAddress !== undefined || section.size === 0) continue;
    next = end;
    if (rankOf(section) <= Rank.Code) ends.code = end;
    if (!section.traits.noBits) ends.data = end;
  }
  const symbols = new Map<string, bigint>();
  const provide = (names: string, value: number): void =>
    names.split(" ").forEach((name) => symbols.set(name, BigInt(value)));
  provide("_etext", ends.code);
  provide("_edata __bss_start", ends.data);
  provide("_end", next);
  // A base points 32 KB into its area, so that signed offsets reach all 64 KB.
  for (const { pattern, base } of SMALL_DATA_AREAS)
    provide(base, (sections.find(({ name }) => pattern.test(name))?.address ?? ends.data) + 0x8000);

  const used = sections.filter(({ size }) => size > 0);
  const inMemory = used.filter(({ traits }) => traits.allocated).sort((a, b) => a.address - b.address);
  inMemory.forEach(({ name, address }, i) => {
    if (i > 0 && address < inMemory[i - 1].address + inMemory[i - 1].size)
      throw new InputError(`the sections ${inMemory[i - 1].name} and ${name} overlap at ${hex(address)}`);
  });
  return { sections: used, symbols };
}

export function sectionBytes({ parts, address, size }: OutputSection): Uint8Array {
  const bytes = new Uint8Array(size);
  for (const part of parts) if (!part.traits.noBits) bytes.set(part.bytes, part.address - address);
  return bytes;
}
