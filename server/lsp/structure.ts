// The structure of a file: its outline, folding ranges and links to included files; and the search for symbols.

import { statSync } from "node:fs";
import {
  type DocumentLink,
  type DocumentSymbol,
  type FoldingRange,
  SymbolKind,
  type WorkspaceSymbol,
} from "vscode-languageserver-types";
import { findDirective } from "../assembler/directives";
import { findIncluded } from "../assembler/sources";
import { isTemporaryLabel } from "../assembler/symbol-table";
import { type FileIndex, type NameKind, type Occurrence, rangeOf } from "./file-index";
import { getExpandedIndex } from "./macro-labels";
import { locationOf } from "./navigation";
import { INCLUDE_PATTERN, type Workspace } from "./workspace";

const SYMBOL_KINDS: Record<NameKind, SymbolKind> = {
  label: SymbolKind.Function,
  constant: SymbolKind.Constant,
  variable: SymbolKind.Variable,
  macro: SymbolKind.Method,
  define: SymbolKind.Constant,
};
const MAX_SYMBOLS = 1000;

const namedDefinitions = (file: FileIndex): Occurrence[] =>
  file.occurrences.filter(({ name, defines }) => defines && !isTemporaryLabel(name));

/** Maps the first line of each macro, repeat block and conditional branch to the line that ends it. */
function findBlocks({ lines }: FileIndex): Map<number, number> {
  const blocks = new Map<number, number>();
  const open: number[] = [];
  lines.forEach(({ directive, statements }, line) => {
    const names = directive ? [`.${directive}`] : statements.map((each) => findDirective(each)?.names[0] ?? "");
    for (const name of names) {
      const start = /^\.(end(if|m|r)|else(if)?|elif)$/.test(name) ? open.pop() : undefined;
      if (start !== undefined) blocks.set(start, line);
      if (/^\.(if\w*|else(if)?|elif|macro|rept?|ire?pc?)$/.test(name)) open.push(line);
    }
  });
  return blocks;
}

/**
 * Maps each label's line to the last line of code before the next label, macro or change of section. Directives such as
 * `.globl` and `.align` do not count as code, since they usually introduce the next label.
 */
function findLabelExtents(file: FileIndex): Map<number, number> {
  const starts = new Set(namedDefinitions(file).flatMap(({ line, defines }) => (defines === "label" ? [line] : [])));
  const extents = new Map<number, number>();
  let current: number | undefined;
  file.lines.forEach(({ statements }, line) => {
    if (statements.some(({ name }) => /^\.(text|data|bss|section|macro|endm)$/.test(name))) current = undefined;
    if (starts.has(line)) current = line;
    if (
      current !== undefined &&
      (line === current || statements.some(({ name }) => !/^\.(globl|global|type|\w*align|org)$/.test(name)))
    )
      extents.set(current, line);
  });
  return extents;
}

export function outline(file: FileIndex): DocumentSymbol[] {
  const lastLines: Partial<Record<NameKind, Map<number, number>>> = {
    macro: findBlocks(file),
    label: findLabelExtents(file),
  };
  return namedDefinitions(file).map((occurrence) => {
    const { name, line, defines = "label" } = occurrence;
    const last = lastLines[defines]?.get(line) ?? line;
    const range = { start: { line, character: 0 }, end: { line: last, character: file.source.lines[last].length } };
    return { name, kind: SYMBOL_KINDS[defines], range, selectionRange: rangeOf(line, occurrence) };
  });
}

function containsInOrder(text: string, letters: readonly string[]): boolean {
  let from = 0;
  for (const letter of letters) {
    const index = text.indexOf(letter, from);
    if (index < 0) return false;
    from = index + 1;
  }
  return true;
}

/** Finds the symbols whose names contain the query's letters in order, shortest name first. */
export async function workspaceSymbols(workspace: Workspace, query: string): Promise<WorkspaceSymbol[]> {
  const letters = query.toLowerCase().split("");
  const matches = ({ name }: Occurrence): boolean => containsInOrder(name.toLowerCase(), letters);
  const graph = await workspace.includeGraph();
  const files = [...graph.keys()].map((source) => getExpandedIndex(workspace, source, graph));
  return files
    .flatMap((file) =>
      namedDefinitions(file)
        .filter(matches)
        .map((occurrence) => ({ file, occurrence })),
    )
    .sort((a, b) => a.occurrence.name.length - b.occurrence.name.length)
    .slice(0, MAX_SYMBOLS)
    .map((found) => ({
      name: found.occurrence.name,
      kind: SYMBOL_KINDS[found.occurrence.defines ?? "label"],
      location: locationOf(workspace, found),
    }));
}

export function foldingRanges(file: FileIndex): FoldingRange[] {
  const ranges: FoldingRange[] = [
    ...[...findBlocks(file)].map(([start, end]) => [start, end - 1]),
    ...findLabelExtents(file),
  ].map(([startLine, endLine]) => ({ startLine, endLine }));
  const isComment = (line: number): boolean =>
    line >= 0 &&
    line < file.lines.length &&
    file.lines[line].tokens.length === 0 &&
    (file.lines[line].comments.length > 0 || file.lines[line].endsInComment);
  for (let line = 0, startLine = 0; line < file.lines.length; line++) {
    if (!isComment(line - 1)) startLine = line;
    if (isComment(line) && !isComment(line + 1)) ranges.push({ startLine, endLine: line, kind: "comment" });
  }
  return ranges.filter(({ startLine, endLine }) => endLine > startLine);
}

export function includeLinks(workspace: Workspace, { lines, source }: FileIndex): DocumentLink[] {
  const pathIfFile = (path: string): string | undefined =>
    statSync(path, { throwIfNoEntry: false })?.isFile() ? path : undefined;
  return lines.flatMap(({ code }, line) => {
    const match = INCLUDE_PATTERN.exec(code);
    const path = match && findIncluded(match[2], source.path, workspace.settingsFor(source.path), pathIfFile);
    if (!match || !path) return [];
    const end = match[0].length - 1;
    return [{ range: rangeOf(line, { start: end - match[2].length, end }), target: workspace.pathToUri(path) }];
  });
}
