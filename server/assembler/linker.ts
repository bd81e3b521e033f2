import { ADDRESS_LIMIT } from "../../emulator/util/bits";
import { hex } from "../../emulator/util/format";
import { InputError } from "../common/errors";
import { suggestion } from "../common/suggest";
import { fail } from "./problems";
import { findNamedRegister, findRegisterAddress } from "./register-names";
import { parseAbsoluteAddress, type Section, type SectionTraits } from "./section";
import { isTemporaryLabel } from "./symbol-table";
import { type AsmSymbol, findUndefinedSymbols, isSectionOffset, type LinkContext, simplify, type Term } from "./terms";
import type { AssemblyUnit } from "./unit";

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
  /** None for a constant. */
  readonly section?: OutputSection;
}

export interface LinkedImage {
  readonly sections: readonly OutputSection[];
  readonly symbols: readonly OutputSymbol[];
  readonly entry: number;
}

/** Clear of the vector table, and high enough for qemu-ppc. */
const USUAL_ORIGIN = 0x1_0000;
const SMALL_DATA = [
  { pattern: /^\.s(data|bss)$/, base: "_SDA_BASE_", register: 13n },
  { pattern: /^\.s(data|bss)2$/, base: "_SDA2_BASE_", register: 2n },
];
const STRENGTH = { local: 0, weak: 1, common: 2, global: 3 };

const outputName = ({ name }: Section): string => /^\.(text|rodata|s?data2?|s?bss2?)(?=\.)/.exec(name)?.[0] ?? name;

/** Code with a vector table comes first. Small data lies together, where data meets `.bss`. */
function rank({ name, traits, parts }: OutputSection): number {
  if (!traits.allocated) return 7;
  if (traits.empty) return name.startsWith(".s") ? 5 : 6;
  if (traits.executable || parts.some((part) => part.usesOrigin && !traits.writable))
    return parts.some((part) => part.usesOrigin) ? 0 : 1;
  return !traits.writable ? 2 : name === ".sdata" ? 4 : 3;
}

const roundUp = (value: number, multiple: number): number => Math.ceil(value / multiple) * multiple;

/** Joins sources into one image. What is wrong with a statement goes to its unit's problems. */
export class Linker implements LinkContext {
  private readonly globals = new Map<string, AsmSymbol>();
  private readonly provided = new Map<string, bigint>();
  private sections: OutputSection[] = [];

  constructor(private readonly units: readonly AssemblyUnit[]) {
    for (const unit of units) for (const symbol of unit.symbols.byName.values()) this.publish(unit, symbol);
  }

  /** The names that are used, and that no source defines. */
  get undefinedNames(): string[] {
    const all = this.units.flatMap((unit) => [...unit.symbols.byName.values()]);
    return all.filter(({ name, value }) => value === undefined && !this.globals.has(name)).map(({ name }) => name);
  }

  link(origin?: number): LinkedImage {
    this.gather();
    this.place(
      origin ??
        (this.sections.some((section) => rank(section) === 0 && parseAbsoluteAddress(section.name) === undefined)
          ? 0
          : USUAL_ORIGIN),
    );
    for (const unit of this.units)
      for (const { site, terms, write } of unit.fixups)
        unit.attempt(site, () => write(terms.map((term) => this.valueOf(term, unit))));
    const symbols = this.units.flatMap((unit) =>
      [...unit.symbols.byName.values()].flatMap((symbol) => this.outputSymbol(unit, symbol)),
    );
    const starts = symbols.filter(({ name }) => name === "_start" || name === "__start");
    const entry = (starts.find(({ symbol }) => symbol.binding !== "local") ?? starts.at(0))?.value;
    const firstInstruction = this.units.flatMap(({ instructions }) => instructions.slice(0, 1)).at(0);
    const fallback = firstInstruction
      ? firstInstruction.section.address + firstInstruction.offset
      : (this.sections.at(0)?.address ?? 0);
    return { sections: this.sections, symbols, entry: entry ?? fallback };
  }

  resolve(symbol: AsmSymbol): Term | undefined {
    const { name, binding, value } = symbol;
    if (value !== undefined && (binding === "local" || binding === "global")) return value;
    const address = findRegisterAddress(name);
    const builtIn = this.provided.get(name) ?? (address === undefined ? undefined : BigInt(address));
    return this.globals.get(name)?.value ?? builtIn ?? (binding === "weak" ? 0n : undefined);
  }

  resolveSmallData(target: Term): bigint {
    const address = this.valueOf(target);
    const holder = this.sections.find(
      ({ traits, address: start, size }) => traits.allocated && address >= start && address < start + size,
    );
    const area =
      SMALL_DATA.find(({ pattern }) => pattern.test(holder?.name ?? "")) ??
      fail("@sda21 needs a symbol in .sdata, .sbss or .sdata2");
    const offset = address - this.valueOf({ kind: "symbol", name: area.base, binding: "local" });
    return offset === BigInt.asIntN(16, offset)
      ? (area.register << 16n) | (offset & 0xffffn)
      : fail("the small data area is over 64 KB");
  }

  private publish(unit: AssemblyUnit, symbol: AsmSymbol): void {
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
    const isLarger = binding === "common" && other?.binding === "common" && Number(symbol.size) > Number(other.size);
    if (!other || STRENGTH[binding] > STRENGTH[other.binding] || isLarger) this.globals.set(name, symbol);
  }

  private gather(): void {
    const byName = new Map<string, OutputSection>();
    for (const unit of this.units) {
      const outvoted = unit.symbols.labels.filter(
        (label) => label.binding === "common" && this.globals.get(label.name) !== label,
      );
      const dropped = new Set(outvoted.map(({ value }) => (isSectionOffset(value) ? value.section : undefined)));
      for (const part of unit.sections.all
        .toSorted((a, b) => a.subsection - b.subsection)
        .filter((each) => !dropped.has(each))) {
        const name = outputName(part);
        const known = byName.get(name);
        const hasCode = unit.instructions.some(({ section }) => section === part);
        const traits = {
          ...part.traits,
          executable: part.traits.executable || hasCode,
          allocated: part.traits.allocated || hasCode,
        };
        const merged = known && {
          ...known.traits,
          executable: known.traits.executable || traits.executable,
          empty: known.traits.empty && traits.empty,
        };
        byName.set(name, {
          name,
          traits: merged ?? traits,
          parts: [...(known?.parts ?? []), part],
          address: 0,
          size: 0,
          alignment: 1,
        });
      }
    }
    this.sections = [...byName.values()].sort((a, b) => rank(a) - rank(b));
  }

  private place(origin: number): void {
    let next = origin;
    const ends = { code: origin, data: origin };
    for (const section of this.sections) {
      const fixed = section.traits.allocated ? parseAbsoluteAddress(section.name) : 0;
      section.alignment = Math.max(...section.parts.map((part) => part.alignment));
      let end = (section.address = fixed ?? roundUp(next, section.alignment));
      for (const part of section.parts) end = (part.address = roundUp(end, part.alignment)) + part.size;
      section.size = end - section.address;
      if (end > ADDRESS_LIMIT) throw new InputError(`${section.name} runs past the end of the address space`);
      if (fixed !== undefined || section.size === 0) continue;
      next = end;
      if (rank(section) <= 1) ends.code = end;
      if (!section.traits.empty) ends.data = end;
    }
    const provide = (names: string, value: number): void =>
      names.split(" ").forEach((name) => this.provided.set(name, BigInt(value)));
    provide("_etext", ends.code);
    provide("_edata __bss_start", ends.data);
    provide("_end", next);
    for (const { pattern, base } of SMALL_DATA)
      provide(base, (this.sections.find(({ name }) => pattern.test(name))?.address ?? ends.data) + 0x8000);

    this.sections = this.sections.filter(({ size }) => size > 0);
    const inMemory = this.sections.filter(({ traits }) => traits.allocated).sort((a, b) => a.address - b.address);
    inMemory.forEach(({ name, address }, i) => {
      if (i > 0 && address < inMemory[i - 1].address + inMemory[i - 1].size)
        throw new InputError(`the sections ${inMemory[i - 1].name} and ${name} overlap at ${hex(address)}`);
    });
  }

  private valueOf(term: Term, unit?: AssemblyUnit): bigint {
    const value = simplify(term, this);
    if (typeof value === "bigint") return value;
    const missing =
      findUndefinedSymbols(value).find((symbol) => this.resolve(symbol) === undefined)?.name ?? "a symbol in this";
    const token = unit?.site.statement.tokens.find(({ text }) => text === missing);
    if (findNamedRegister(missing)) fail(`${missing} is a register, but this needs a number or a symbol`, token);
    const isHidden = this.units.some((other) => other.symbols.isDefined(missing));
    const known = [...(unit?.symbols.byName.values() ?? []), ...this.globals.values()].filter(
      (each) => each.value !== undefined && !isTemporaryLabel(each.name),
    );
    const hint = isHidden
      ? "; another source has it, but no .globl"
      : suggestion(
          missing,
          known.map(({ name }) => name),
        );
    return fail(`undefined symbol ${missing}${hint}`, token);
  }

  private outputSymbol(unit: AssemblyUnit, symbol: AsmSymbol): OutputSymbol[] {
    const { name, binding, value, definition } = symbol;
    if (
      value === undefined ||
      !definition ||
      isTemporaryLabel(name) ||
      (binding !== "local" && this.globals.get(name) !== symbol)
    )
      return [];
    const [own, address, size] =
      unit.attempt(definition, () => [simplify(value), simplify(value, this), simplify(symbol.size ?? 0n, this)]) ?? [];
    if (typeof address !== "bigint") return [];
    const sectionName = isSectionOffset(own) ? outputName(own.section) : undefined;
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
  for (const part of parts) if (!part.traits.empty) bytes.set(part.bytes, part.address - address);
  return bytes;
}
