import { statSync } from "node:fs";
import {
  type DocumentLink,
  type DocumentSymbol,
  type FoldingRange,
  SymbolKind,
  type WorkspaceSymbol,
} from "vscode-languageserver-types";
import { findDirective } from "../assembler/directives";
import { findNamedRegister, findSpr } from "../assembler/register-names";
import { findIncluded } from "../assembler/sources";
import { isTemporaryLabel } from "../assembler/symbol-table";
import type { Span } from "../assembler/tokens";
import { type FileIndex, getFileIndex, type NameKind, type Occurrence, rangeOf } from "./file-index";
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

export const TOKEN_LEGEND = {
  tokenTypes: ["function", "variable", "macro", "parameter", "comment"],
  tokenModifiers: ["declaration", "readonly", "defaultLibrary"],
};
const TOKEN_TYPES: Record<NameKind, [type: number, modifiers: number]> = {
  label: [0, 0],
  constant: [1, 2],
  variable: [1, 0],
  macro: [2, 0],
  define: [2, 0],
};

const named = (file: FileIndex): Occurrence[] =>
  file.occurrences.filter(({ name, defines }) => defines && !isTemporaryLabel(name));

/** Macros, repeats and conditions, each from its first line to the one that closes it or starts its next branch. */
function blocksOf({ lines }: FileIndex): Map<number, number> {
  const blocks = new Map<number, number>();
  const open: number[] = [];
  lines.forEach(({ directive, statements }, line) => {
    for (const name of directive
      ? [`.${directive}`]
      : statements.map((statement) => findDirective(statement)?.names[0] ?? "")) {
      const start = /^\.(end(if|m|r)|else(if)?|elif)$/.test(name) ? open.pop() : undefined;
      if (start !== undefined) blocks.set(start, line);
      if (/^\.(if\w*|else(if)?|elif|macro|rept|irpc?)$/.test(name)) open.push(line);
    }
  });
  return blocks;
}

/** A label reaches to the last code before the next label, macro or change of section. */
function labelExtents(file: FileIndex): Map<number, number> {
  const starts = new Set(named(file).flatMap(({ line, defines }) => (defines === "label" ? [line] : [])));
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
  const [blocks, extents] = [blocksOf(file), labelExtents(file)];
  return named(file).map((occurrence) => {
    const { name, line, defines = "label" } = occurrence;
    const last = (defines === "macro" ? blocks : defines === "label" ? extents : undefined)?.get(line) ?? line;
    const range = { start: { line, character: 0 }, end: { line: last, character: file.source.lines[last].length } };
    return { name, kind: SYMBOL_KINDS[defines], range, selectionRange: rangeOf(line, occurrence) };
  });
}

/** The query's letters have to come in order. */
export async function workspaceSymbols(workspace: Workspace, query: string): Promise<WorkspaceSymbol[]> {
  const letters = query.toLowerCase().split("");
  const matches = (name: string): boolean =>
    letters.reduce((at, letter) => (at < 0 ? at : name.indexOf(letter, at) + 1 || -1), 0) >= 0;
  const files = [...(await workspace.includeGraph()).keys()].map((source) => getFileIndex(source, workspace.settings));
  return files
    .flatMap((file) =>
      named(file).flatMap((occurrence) => (matches(occurrence.name.toLowerCase()) ? [{ file, occurrence }] : [])),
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
    ...[...blocksOf(file)].map(([start, end]) => [start, end - 1]),
    ...labelExtents(file),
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
  const existing = (path: string): string | undefined =>
    statSync(path, { throwIfNoEntry: false })?.isFile() ? path : undefined;
  return lines.flatMap(({ code }, line) => {
    const match = INCLUDE_PATTERN.exec(code);
    const path = match && findIncluded(match[2], source.path, workspace.settings, existing);
    if (!match || !path) return [];
    const end = match[0].length - 1;
    return [{ range: rangeOf(line, { start: end - match[2].length, end }), target: workspace.pathToUri(path) }];
  });
}

/** What a grammar cannot know: what each name is, and whether a `;` starts a comment. `others` are the included files. */
export function semanticTokens(file: FileIndex, others: readonly FileIndex[]): number[] {
  const tokens: (Span & { line: number; type: number; modifiers: number })[] = [];
  for (const { name, line, start, end, defines } of file.occurrences) {
    const kind =
      defines ?? [file, ...others].find(({ definitions }) => definitions.has(name))?.definitions.get(name)?.[0].defines;
    if (kind)
      tokens.push({
        line,
        start,
        end,
        type: TOKEN_TYPES[kind][0],
        modifiers: TOKEN_TYPES[kind][1] | Number(defines !== undefined),
      });
    else if (findNamedRegister(name) ?? findSpr(name)) tokens.push({ line, start, end, type: 1, modifiers: 4 });
  }
  file.lines.forEach(({ tokens: own, comments }, line) => {
    for (const { kind, start, end } of own)
      if (kind === "parameter") tokens.push({ line, start, end, type: 3, modifiers: 0 });
    for (const span of comments)
      if (/[;*]/.test(file.source.lines[line][span.start])) tokens.push({ ...span, line, type: 4, modifiers: 0 });
  });
  tokens.sort((a, b) => a.line - b.line || a.start - b.start);
  return tokens.flatMap(({ line, start, end, type, modifiers }, i) => {
    const previous = i > 0 ? tokens[i - 1] : { line: 0, start: 0 };
    return [
      line - previous.line,
      line === previous.line ? start - previous.start : start,
      end - start,
      type,
      modifiers,
    ];
  });
}
