import { ADDRESS_LIMIT } from "../../emulator/util/bits";
import { hex } from "../../emulator/util/format";
import { InputError } from "../common/errors";
import { didYouMean } from "../common/suggest";
import { fail } from "./problems";
import { findNamedRegister, findRegisterAddress } from "./register-names";
import { parseAbsoluteAddress, type Section, type SectionTraits } from "./section";
import { isTemporaryLabel } from "./symbol-table";
import { type AsmSymbol, findUndefinedSymbols, isSectionOffset, type LinkContext, simplify, type Term } from "./terms";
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

export interface OutputSymbol {
  readonly name: string;
  readonly value: number;
  readonly size: number;
  readonly symbol: AsmSymbol;
  /** Undefined for an absolute symbol, such as a constant. */
  readonly section?: OutputSection;
}

export interface LinkedImage {
  readonly sections: readonly OutputSection[];
  readonly symbols: readonly OutputSymbol[];
  readonly entry: number;
}

/** Where a program without a vector table starts: clear of the vectors, and high enough for qemu-ppc to map. */
const DEFAULT_ORIGIN = 0x1_0000;
/** The EABI's small data areas. Each is addressed by a signed 16-bit offset from `register`, which holds `base`. */
const SMALL_DATA_AREAS = [
  { pattern: /^\.s(data|bss)$/, base: "_SDA_BASE_", register: 13n },
  { pattern: /^\.s(data|bss)2$/, base: "_SDA2_BASE_", register: 2n },
];
/** When several sources define a name, the binding with the highest priority wins. */
const BINDING_PRIORITY = { local: 0, weak: 1, common: 2, global: 3 };

/** Folds a name such as `.text.main` into `.text`, as GNU ld's default script does. */
const outputSectionName = ({ name }: Section): string =>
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

/**
 * Links units into one image. An error in a statement goes to its unit's diagnostics; a bad layout throws `InputError`.
 */
export class Linker implements LinkContext {
  private readonly globals = new Map<string, AsmSymbol>();
  /** The symbols that the linker defines unless a source does, such as `_end`. */
  private readonly linkerSymbols = new Map<string, bigint>();
  /** The operands of modifiers that are being evaluated. */
  private readonly modifiedTargets = new Set<Term>();
  private sections: OutputSection[] = [];

  constructor(private readonly units: readonly AssemblyUnit[]) {
    for (const unit of units) for (const symbol of unit.symbols.byName.values()) this.addGlobal(unit, symbol);
  }

  /** The names that are referred to, but that no source defines. */
  get undefinedNames(): string[] {
    const all = this.units.flatMap((unit) => [...unit.symbols.byName.values()]);
    return all.filter(({ name, value }) => value === undefined && !this.globals.has(name)).map(({ name }) => name);
  }

  link(origin?: number): LinkedImage {
    this.mergeSections();
    const hasMovableVectors = this.sections.some(
      (section) => rankOf(section) === Rank.Vectors && parseAbsoluteAddress(section.name) === undefined,
    );
    this.assignAddresses(origin ?? (hasMovableVectors ? 0 : DEFAULT_ORIGIN));
    for (const unit of this.units)
      for (const { site, terms, write } of unit.fixups)
        unit.attempt(site, () => write(terms.map((term) => this.evaluate(term, unit))));
    const symbols = this.units.flatMap((unit) =>
      [...unit.symbols.byName.values()].flatMap((symbol) => this.toOutputSymbols(unit, symbol)),
    );
    // As with GNU ld's PROVIDE, a symbol of the linker's own is listed if a source refers to it and none defines it.
    for (const [name, value] of this.linkerSymbols) {
      const use = this.units.flatMap((unit) => unit.symbols.byName.get(name) ?? []).find((s) => s.value === undefined);
      if (use && !this.globals.has(name))
        symbols.push({ name, value: Number(value) >>> 0, size: 0, symbol: { ...use, binding: "global" } });
    }
    return { sections: this.sections, symbols, entry: this.findEntryPoint(symbols) };
  }

  /** Looks in the symbol's own unit, then the globals, the linker's symbols and the chip's register addresses. */
  resolve(symbol: AsmSymbol): Term | undefined {
    const { name, binding, value, weakTarget } = symbol;
    if (weakTarget) return this.resolve(weakTarget) ?? 0n;
    if (value !== undefined && (binding === "local" || binding === "global")) return value;
    const address = findRegisterAddress(name);
    const builtIn = this.linkerSymbols.get(name) ?? (address === undefined ? undefined : BigInt(address));
    return this.globals.get(name)?.value ?? builtIn ?? (binding === "weak" ? 0n : undefined);
  }

  resolveSectionOffset(target: Term): bigint {
    const address = this.evaluateModified(target);
    const place = simplify(target, {
      keepsSections: true,
      resolve: (symbol) => this.resolve(symbol),
      resolveSmallData: (inner) => this.resolveSmallData(inner),
      resolveSectionOffset: (inner) => this.resolveSectionOffset(inner),
    });
    if (typeof place === "bigint") return place;
    if (!isSectionOffset(place)) fail("@sectoff needs a symbol, with or without a constant offset");
    const section = this.sections.find(({ parts }) => parts.includes(place.section)) ?? place.section;
    return address - BigInt(section.address);
  }

  resolveSmallData(target: Term): bigint {
    const address = this.evaluateModified(target);
    const section = this.sections.find(
      ({ traits, address: start, size }) => traits.allocated && address >= start && address < start + size,
    );
    const area =
      SMALL_DATA_AREAS.find(({ pattern }) => pattern.test(section?.name ?? "")) ??
      fail("@sda21 needs a symbol in .sdata, .sbss or .sdata2");
    const offset = address - this.evaluate({ kind: "symbol", name: area.base, binding: "local" });
    return offset === BigInt.asIntN(16, offset)
      ? (area.register << 16n) | (offset & 0xffffn)
      : fail("the small data area is over 64 KB");
  }

  /** Evaluates the operand of a modifier, and catches a cycle such as `x = x@sectoff`. */
  private evaluateModified(target: Term): bigint {
    if (this.modifiedTargets.has(target)) fail("the value is defined in terms of itself");
    this.modifiedTargets.add(target);
    try {
      return this.evaluate(target);
    } finally {
      this.modifiedTargets.delete(target);
    }
  }

  /** `_start` or `__start`, preferably a global one; else the first instruction; else the first section. */
  private findEntryPoint(symbols: readonly OutputSymbol[]): number {
    const candidates = symbols.filter(({ name }) => name === "_start" || name === "__start");
    const start = candidates.find(({ symbol }) => symbol.binding !== "local") ?? candidates.at(0);
    if (start) return start.value;
    const first = this.units.flatMap(({ instructions }) => instructions.slice(0, 1)).at(0);
    return first ? first.section.address + first.offset : (this.sections.at(0)?.address ?? 0);
  }

  private addGlobal(unit: AssemblyUnit, symbol: AsmSymbol): void {
    const { name, binding, definition } = symbol;
    if (binding === "local" || symbol.value === undefined) return;
    const other = this.globals.get(name);
    if (
      other?.binding === "global" &&
      binding === "global" &&
      definition &&
      other.definition &&
      other.value !== symbol.value
    ) {
      const where = `${other.definition.file}:${other.definition.line + 1}`;
      unit.attempt(definition, () =>
        fail(`duplicate definition: the global symbol ${name} is already defined at ${where}`),
      );
    }
    // Among common symbols of one name, the largest wins, and gets the strictest alignment.
    const areCommon = binding === "common" && other?.binding === "common";
    if (areCommon && isSectionOffset(symbol.value) && isSectionOffset(other.value)) {
      const [one, another] = [symbol.value.section, other.value.section];
      one.alignment = another.alignment = Math.max(one.alignment, another.alignment);
    }
    const isLarger = areCommon && Number(symbol.size) > Number(other.size);
    if (!other || BINDING_PRIORITY[binding] > BINDING_PRIORITY[other.binding] || isLarger)
      this.globals.set(name, symbol);
  }

  private mergeSections(): void {
    const byName = new Map<string, OutputSection>();
    for (const unit of this.units) {
      // Each common symbol has a section to itself, which is dropped if another definition of the name won.
      const overriddenCommons = unit.symbols.labels.filter(
        (label) => label.binding === "common" && this.globals.get(label.name) !== label,
      );
      const dropped = new Set(
        overriddenCommons.map(({ value }) => (isSectionOffset(value) ? value.section : undefined)),
      );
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
    this.sections = [...byName.values()].sort((a, b) => rankOf(a) - rankOf(b));
  }

  private assignAddresses(origin: number): void {
    let next = origin;
    const ends = { code: origin, data: origin };
    for (const section of this.sections) {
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
    const provide = (names: string, value: number): void =>
      names.split(" ").forEach((name) => this.linkerSymbols.set(name, BigInt(value)));
    provide("_etext", ends.code);
    provide("_edata __bss_start", ends.data);
    provide("_end", next);
    // A base points 32 KB into its area, so that signed offsets reach all 64 KB.
    for (const { pattern, base } of SMALL_DATA_AREAS)
      provide(base, (this.sections.find(({ name }) => pattern.test(name))?.address ?? ends.data) + 0x8000);

    this.sections = this.sections.filter(({ size }) => size > 0);
    const inMemory = this.sections.filter(({ traits }) => traits.allocated).sort((a, b) => a.address - b.address);
    inMemory.forEach(({ name, address }, i) => {
      if (i > 0 && address < inMemory[i - 1].address + inMemory[i - 1].size)
        throw new InputError(`the sections ${inMemory[i - 1].name} and ${name} overlap at ${hex(address)}`);
    });
  }

  /** Returns a term's final value, or fails with a hint about the undefined symbol. */
  private evaluate(term: Term, unit?: AssemblyUnit): bigint {
    const value = simplify(term, this);
    if (typeof value === "bigint") return value;
    const missing =
      findUndefinedSymbols(value).find((symbol) => this.resolve(symbol) === undefined)?.name ?? "a symbol in this";
    const token = unit?.site.statement.tokens.find(({ text }) => text === missing);
    if (findNamedRegister(missing)) fail(`${missing} is a register, but this needs a number or a symbol`, token);
    const isLocalElsewhere = this.units.some((other) => other.symbols.isDefined(missing));
    const candidates = [...(unit?.symbols.byName.values() ?? []), ...this.globals.values()].filter(
      (each) => each.value !== undefined && !isTemporaryLabel(each.name),
    );
    const hint = isLocalElsewhere
      ? "; another source defines it, but without .globl"
      : didYouMean(
          missing,
          candidates.map(({ name }) => name),
        );
    return fail(`undefined symbol ${missing}${hint}`, token);
  }

  /**
   * Returns the symbol's entry for the output's symbol table, or nothing if it is undefined, temporary or overridden.
   */
  private toOutputSymbols(unit: AssemblyUnit, symbol: AsmSymbol): OutputSymbol[] {
    const { name, binding, value, definition } = symbol;
    if (
      value === undefined ||
      !definition ||
      isTemporaryLabel(name) ||
      (binding !== "local" && this.globals.get(name) !== symbol)
    )
      return [];
    const [relative, address, size] =
      unit.attempt(definition, () => [simplify(value), simplify(value, this), simplify(symbol.size ?? 0n, this)]) ?? [];
    if (typeof address !== "bigint") return [];
    const sectionName = isSectionOffset(relative) ? outputSectionName(relative.section) : undefined;
    const section = this.sections.find((each) => each.name === sectionName);
    return [
      {
        name,
        symbol,
        section,
        value: Number(BigInt.asUintN(32, address)),
        size: typeof size === "bigint" ? Number(BigInt.asUintN(32, size)) : 0,
      },
    ];
  }
}

export function sectionBytes({ parts, address, size }: OutputSection): Uint8Array {
  const bytes = new Uint8Array(size);
  for (const part of parts) if (!part.traits.noBits) bytes.set(part.bytes, part.address - address);
  return bytes;
}
