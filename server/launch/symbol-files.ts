// Reads the files that `--symbols` names. A JSON file is a names file, whose reader is imported only on demand.
import type { Names } from "../listing/names";
import { type Program, readSymbolFile } from "../program/program";
import { Symbols } from "../program/symbols";

interface SymbolFile extends Program {
  /** Set for a names file, which has comments too. */
  readonly names?: Names;
}

async function readNamesAsSymbols(path: string, program?: Program): Promise<SymbolFile> {
  const { describeMismatch, namesToSymbols } = await import("../listing/names");
  const names = (await import("../listing/names-file")).readNamesFile(path);
  // A names file does not say which of its names are functions, or where those end.
  const map = program && (await import("../dump/analysis")).codeMapOf(program, { runsTrial: false });
  const symbols = new Symbols(namesToSymbols(names, (address) => map?.functionAt(address)));
  const mismatch = program && describeMismatch(names, `${path}: warning`, program.segments);
  return { path, segments: [], code: [], entry: 0, symbols, names, warnings: mismatch ? [mismatch] : undefined };
}

/** `program` is the one that the symbols are for, if it is at hand. */
export async function readSymbolFiles(paths: readonly string[] = [], program?: Program): Promise<SymbolFile[]> {
  const files: SymbolFile[] = [];
  for (const path of paths)
    files.push(/\.json$/i.test(path) ? await readNamesAsSymbols(path, program) : readSymbolFile(path));
  return files;
}
