// Semantic highlighting, for what the TextMate grammar cannot know: what a name refers to, and whether `;` or `*`
// starts a comment in this file's dialect.

import { findNamedRegister, findSpr } from "../assembler/register-names";
import type { Span } from "../assembler/tokens";
import type { FileIndex, NameKind } from "./file-index";

export const TOKEN_LEGEND = {
  tokenTypes: ["function", "variable", "macro", "parameter", "comment"],
  tokenModifiers: ["declaration", "readonly", "defaultLibrary"],
};

/** Indexes into the legend's `tokenTypes`. */
const TYPE = { function: 0, variable: 1, macro: 2, parameter: 3, comment: 4 };
/** A bit for each of the legend's `tokenModifiers`. */
const MODIFIER = { declaration: 1, readonly: 2, defaultLibrary: 4 };

const TYPE_OF_NAME: Record<NameKind, number> = {
  label: TYPE.function,
  constant: TYPE.variable,
  variable: TYPE.variable,
  macro: TYPE.macro,
  define: TYPE.macro,
};

interface SemanticToken extends Span {
  readonly line: number;
  readonly type: number;
  readonly modifiers: number;
}

export function semanticTokens(file: FileIndex, includedFiles: readonly FileIndex[]): number[] {
  const tokens: SemanticToken[] = [];
  const add = (line: number, { start, end }: Span, type: number, modifiers = 0): void => {
    tokens.push({ line, start, end, type, modifiers });
  };
  const files = [file, ...includedFiles];
  for (const occurrence of file.occurrences) {
    const { name, line, defines } = occurrence;
    const kind = defines ?? files.find(({ definitions }) => definitions.has(name))?.definitions.get(name)?.[0].defines;
    const modifiers = (kind === "constant" ? MODIFIER.readonly : 0) | (defines ? MODIFIER.declaration : 0);
    if (kind) add(line, occurrence, TYPE_OF_NAME[kind], modifiers);
    else if (findNamedRegister(name) ?? findSpr(name)) add(line, occurrence, TYPE.variable, MODIFIER.defaultLibrary);
  }
  for (const [line, { tokens: lineTokens, comments }] of file.lines.entries()) {
    for (const token of lineTokens) if (token.kind === "parameter") add(line, token, TYPE.parameter);
    for (const comment of comments)
      if (/[;*]/.test(file.source.lines[line][comment.start])) add(line, comment, TYPE.comment);
  }
  return encodeTokens(tokens.sort((a, b) => a.line - b.line || a.start - b.start));
}

/** The protocol has five numbers for each token, and gives its position relative to the previous token. */
function encodeTokens(tokens: readonly SemanticToken[]): number[] {
  return tokens.flatMap(({ line, start, end, type, modifiers }, i) => {
    const previous = i > 0 ? tokens[i - 1] : { line: 0, start: 0 };
    const deltaStart = line === previous.line ? start - previous.start : start;
    return [line - previous.line, deltaStart, end - start, type, modifiers];
  });
}
