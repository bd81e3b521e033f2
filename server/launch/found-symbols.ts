// The symbols that come from no symbol table: the functions found in code that has none, and the user's names.
import type { Names } from "../listing/names";
import { namesPathOf } from "../listing/pages";
import type { Program } from "../program/program";
import { type ProgramSymbol, Symbols } from "../program/symbols";

/** Returns them as a further source of symbols, if there are any. Code that has symbols is not analysed. */
export async function findFurtherSymbols(path: string, sources: readonly Program[], names?: Names): Promise<Program[]> {
  const findKnown = (address: number): ProgramSymbol | undefined =>
    sources.map(({ symbols }) => symbols.findByAddress(address)).find(Boolean);
  const found: ProgramSymbol[] = [];
  for (const source of sources) {
    if (source.isAssembled || source.code.length === 0 || source.symbols.byAddress.length > 0) continue;
    const { codeMapOf } = await import("../dump/analysis");
    for (const { name, address, end } of codeMapOf(source, { runsTrial: false }).functions)
      if (!findKnown(address))
        found.push({ name, address, end, size: end - address, isFunction: true, isGlobal: false });
  }
  let symbols = new Symbols(found);
  if (names) {
    const { namesToSymbols } = await import("../listing/names");
    const functionAt = (address: number): ProgramSymbol | undefined =>
      [symbols.findByAddress(address), findKnown(address)].find((symbol) => symbol?.isFunction);
    // The user's names are global, and so are shown in place of those that were made up.
    symbols = new Symbols([...found, ...namesToSymbols(names, functionAt)]);
  }
  return symbols.all.length > 0 ? [{ path: namesPathOf(path), segments: [], code: [], entry: 0, symbols }] : [];
}
