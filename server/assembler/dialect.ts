// Guesses a source's dialect. The main clue to the dialect is `;`, which
// starts a comment for Diab and CodeWarrior, but a second statement for GNU as.

import { allForms } from "./forms";
import type { AssemblerOptions, Dialect, Source } from "./sources";
import { parseLine, type Statement } from "./syntax";

/** A line that starts with `;`, or that puts a name before `equ`, `.macro` or `.set`. */
const VENDOR_LINE = /^\s*;|^\s*[A-Za-z_][\w.$]*(:\s*\.?equ\s+[^,]*$|\s+\.?equ\s+[^\s,=]|:?\s+\.macro\b|\s+\.set\s)/i;
const DEFINED_NAME = /(?:\.macro|#\s*define)\s+([\w.$]+)/gi;

/** Whether the text after a `;` could be a statement of GNU as, rather than the prose of a comment. */
function looksLikeStatement(
  { name, operands, tokens, operation }: Statement,
  isMacro: (name: string) => boolean,
): boolean {
  if (!operation || isMacro(name) || tokens.some(({ kind }) => kind === "parameter") || operation.kind === "parameter")
    return true;
  const isWord = (i: number): boolean => tokens[i].kind === "name" || tokens[i].kind === "number";
  const isAssignment = operation.text === "=";
  const hasAdjacentWords = tokens.some((_token, i) => i > (isAssignment ? 1 : 0) && isWord(i) && isWord(i - 1));
  // `; r3 = count` is a typical comment.
  if (isAssignment) return !hasAdjacentWords && !/^(r|f|cr)\d+$/i.test(tokens[0].text);
  if (/^\.\w/.test(name)) return true;
  const forms = allForms().get(name) ?? [];
  return !hasAdjacentWords && forms.some(({ operandCount }) => operandCount === operands.length);
}

function hasVendorSyntax({ lines }: Source): boolean {
  let macros: Set<string> | undefined;
  // An unknown word may be a macro from an included file, so after an include more evidence of prose is needed.
  let hasIncludes = false;
  let inComment = false;
  for (const [index, text] of lines.entries()) {
    if (inComment || text.includes("/*")) {
      const wasInComment: boolean = inComment;
      inComment = parseLine(text, "gnu", inComment).endsInComment;
      if (wasInComment) continue;
    }
    if (!/[;]|equ|\.macro|\.set|include/i.test(text) || lines[index - 1]?.endsWith("\\")) continue;
    if (VENDOR_LINE.test(text)) return true;
    hasIncludes ||= /^\s*[.#]\s*include/i.test(text);
    if (!text.includes(";")) continue;
    macros ??= new Set(lines.flatMap((line) => [...line.matchAll(DEFINED_NAME)].map(([, name]) => name.toLowerCase())));
    for (const statement of parseLine(text, "gnu").statements.slice(1)) {
      // The evidence of prose: text with no commas after the first word, or three words in a row.
      const mayBeMacro =
        hasIncludes &&
        !allForms().has(statement.name) &&
        statement.operands.length !== 1 &&
        !/^\S+\s+\w+\s+\w/.test(statement.code.slice(statement.start));
      if (!mayBeMacro && !looksLikeStatement(statement, (name) => macros?.has(name) ?? false)) return true;
    }
  }
  return false;
}

/** Vendor syntax is taken for Diab's. A file that shows none has the `inherited` dialect of its includer. */
export function detectDialect(
  source: Source,
  { dialect = "auto" }: AssemblerOptions,
  inherited: Dialect = "gnu",
): Dialect {
  if (dialect !== "auto") return dialect;
  return hasVendorSyntax(source) ? "diab" : inherited;
}
