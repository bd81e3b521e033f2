import { resolve } from "node:path";
import { DebugInfo } from "../program/debug-info";
import { Tag } from "../program/dwarf/constants";
import type { Die } from "../program/dwarf/die";
import { isExternal, linkageNameOf, linkTimeInstancesOf } from "../program/dwarf/linkage";
import { findDiesInUnits } from "../program/dwarf/names";
import { entryPcOf } from "../program/dwarf/scopes";
import type { CompilationUnit } from "../program/dwarf/unit";
import type { Program } from "../program/program";
import type { ProgramSymbol, Symbols } from "../program/symbols";
import type { LaunchResult, LoadedMachine } from "./options";
import { createSourcePathResolver } from "./source-paths";
import { StaleSources } from "./stale-sources";

/** What a debugger inspects: a machine, with its programs' symbols and debug information. */
export interface Target extends LoadedMachine {
  /** These two are replaced when the user renames an address, or the run finds a function. */
  symbols: Symbols;
  symbolSources: readonly Program[];
  /** The main program and the further images. Empty for a snapshot whose programs are missing. */
  readonly images: readonly Program[];
  /** The main program's absolute path, which names the pages of its listing. */
  readonly programPath: string;
  readonly info: DebugInfo;
  readonly staleSources: StaleSources;
}

/** `warn` is called for malformed debug information, which may be found at any later time, as it is read lazily. */
export function createTarget(
  launchResult: LoadedMachine & Partial<Pick<LaunchResult, "images" | "originalOptions">>,
  warn: (text: string) => void,
  sourceMap?: Readonly<Record<string, string>>,
  editorFolder?: string,
): Target {
  const { symbolSources, overlays, images = symbolSources, originalOptions } = launchResult;
  const info = new DebugInfo(
    symbolSources,
    warn,
    ({ path }) => createSourcePathResolver(path, sourceMap, editorFolder),
    overlays,
  );
  const programPath = resolve(originalOptions?.program ?? images.at(0)?.path ?? "");
  return {
    ...launchResult,
    images,
    programPath,
    info,
    staleSources: new StaleSources(symbolSources, info.lines, warn),
  };
}

/** The program that a unit describes. Debug information from a separate file has the program's entry point. */
export function programOf({ symbolSources }: Target, { file }: CompilationUnit): Program {
  return (
    symbolSources.find(({ elf }) => elf === file.elf) ??
    symbolSources.find(({ elf }) => elf?.entry === file.elf.entry) ??
    symbolSources[0]
  );
}

const symbolIndexes = new WeakMap<Symbols, Map<string, ProgramSymbol[]>>();

/** A program's symbols of one name, mangled or not, each at a different address. Global symbols come first. */
export function symbolsNamed({ symbols }: Program, name: string): readonly ProgramSymbol[] {
  let index = symbolIndexes.get(symbols);
  if (!index) {
    index = new Map();
    symbolIndexes.set(symbols, index);
    for (const symbol of [...symbols.all, ...symbols.byAddress].sort(
      (a, b) => Number(b.isGlobal) - Number(a.isGlobal),
    )) {
      const namesakes = index.get(symbol.name) ?? [];
      if (!namesakes.some(({ address }) => address === symbol.address)) namesakes.push(symbol);
      index.set(symbol.name, namesakes);
    }
  }
  return index.get(name) ?? [];
}

/** The address of a function or variable that a DIE only declares, from the symbol table of the DIE's own program. */
export function linkedAddressOf(target: Target, die: Die): number | undefined {
  const program = programOf(target, die.unit);
  const name = linkageNameOf(die) ?? die.name ?? "";
  // A map or a symbol list may stand in for a symbol table that has been stripped.
  const symbols =
    [program, ...target.symbolSources.filter(({ elf }) => !elf)]
      .map((source) => symbolsNamed(source, name))
      .find((found) => found.length > 0) ?? [];
  if (isExternal(die) && symbols.at(0)?.isGlobal) return symbols[0].address;
  const instances = die.tag === Tag.Subprogram ? linkTimeInstancesOf(die).flatMap((each) => entryPcOf(each) ?? []) : [];
  if (instances.length > 0)
    return instances.find((entry) => symbols.some(({ address }) => address === entry)) ?? instances[0];
  if (symbols.length !== 1) return undefined;
  // The linker makes some external symbols local. But a local symbol may as well be a `static` of another file.
  const mayBeAnotherStatic = findDiesInUnits(die.unit.file.allUnits, `::${name}`).some(
    (other) =>
      (other.tag === Tag.Variable || other.tag === Tag.Subprogram) &&
      !other.unit.isAssembly &&
      !isExternal(other) &&
      other.ultimateOrigin !== die.ultimateOrigin,
  );
  return mayBeAnotherStatic ? undefined : symbols[0].address;
}
