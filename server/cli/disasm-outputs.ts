// The outputs of `mpc509 disasm` that rest on an analysis of the code: a source, the listing's pages and Ghidra's file.
import { mkdirSync } from "node:fs";
import { basename, join } from "node:path";
import { AtomicFile } from "../common/atomic-file";
import { fileError, withErrorContext } from "../common/errors";
import { codeMapOf } from "../dump/analysis";
import { exportGhidraSymbols, exportGhidraXml } from "../listing/ghidra";
import type { Knowledge } from "../listing/labels";
import { listPage, pageText } from "../listing/listing";
import type { Names } from "../listing/names";
import { pageFileName, pagesOf } from "../listing/pages";
import { writeSource } from "../listing/source";
import type { Program } from "../program/program";
import type { DisasmOptions } from "./disasm";
import { tellUser, writeAll } from "./stdio";

function writePages(known: Knowledge, folder: string): void {
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw fileError(folder, error);
  }
  for (const page of pagesOf(known.map.segments))
    new AtomicFile(join(folder, pageFileName(page)), "--listing").finish(pageText(listPage(known, page)));
}

function formatForGhidra(known: Knowledge, path: string, program: string): string {
  if (/\.xml$/i.test(path)) return exportGhidraXml(known, basename(program));
  if (known.names.comments.size > 0)
    tellUser(`warning: ${path}: it has no comments, as only an .xml file can hold them`);
  return exportGhidraSymbols(known);
}

/** Of the `namesFiles`, the later ones take precedence. */
export function writeAnalysedOutputs(
  { program, source, listing, ghidra }: DisasmOptions,
  image: Program,
  namesFiles: readonly Names[],
): void {
  const ghidraFile = ghidra === undefined ? undefined : new AtomicFile(ghidra, "--ghidra");
  const known: Knowledge = {
    map: codeMapOf(image),
    symbols: image.symbols,
    names: {
      names: new Map(namesFiles.flatMap(({ names }) => [...names])),
      comments: new Map(namesFiles.flatMap(({ comments }) => [...comments])),
    },
  };
  ghidraFile?.finish(formatForGhidra(known, ghidraFile.path, program));
  if (listing !== undefined) writePages(known, listing);
  if (!source) return;
  const { text, warning } = withErrorContext(program, () => writeSource(image, known));
  if (warning) tellUser(`warning: ${program}: ${warning}`);
  writeAll(1, text);
}
