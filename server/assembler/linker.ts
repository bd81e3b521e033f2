import { didYouMean } from "../common/suggest";
import { layOut, mergeSections, type OutputSection, outputSectionName, SMALL_DATA_AREAS } from "./memory-layout";
import { fail } from "./problems";
import { findNamedRegister, findRegisterAddress } from "./register-names";
import { isTemporaryLabel } from "./symbol-table";
import { type AsmSymbol, findUndefinedSymbols, isSectionOffset, type LinkContext, simplify, type Term } from "./terms";
import type { AssemblyUnit } from "./unit";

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

/** When several sources define a name, the binding with the highest priority wins. */
const BINDING_PRIORITY = { local: 0, weak: 1, common: 2, global: 3 };

/**
 * Links units into one image. An error in a statement goes to its unit's diagnostics; a bad layout throws `InputError`.
 */
export class Linker implements LinkContext {
  private readonly globals = new Map<string, AsmSymbol>();
  /** The symbols that the linker defines unless a source does, such as `_end`. */
  private linkerSymbols: ReadonlyMap<string, bigint> = new Map();
  /** The operands of modifiers that are being evaluated. */
  private readonly modifiedTargets = new Set<Term>();
  private sections: readonly OutputSection[] = [];

  constructor(private readonly units: readonly AssemblyUnit[]) {
    for (const unit of units) for (const symbol of unit.symbols.byName.values()) this.addGlobal(unit, symbol);
  }

  /** The names that are referred to, but that no source defines. */
  get undefinedNames(): string[] {
    const all = this.units.flatMap((unit) => [...unit.symbols.byName.values()]);
    return all.filter(({ name, value }) => value === undefined && !this.globals.has(name)).map(({ name }) => name);
  }

  link(origin?: number): LinkedImage {
    const layout = layOut(mergeSections(this.units, this.globals), origin);
    this.sections = layout.sections;
    this.linkerSymbols = layout.symbols;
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
