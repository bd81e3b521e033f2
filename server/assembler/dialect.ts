import { allForms } from "./forms";
import type { AssemblerOptions, Dialect, Source } from "./sources";
import { parseLine, type Statement } from "./syntax";

const VENDOR_LINE = /^\s*;|^\s*[A-Za-z_][\w.$]*(:\s*\.?equ\s+[^,]*$|\s+\.?equ\s+[^\s,=]|:?\s+\.macro\b|\s+\.set\s)/i;
const DEFINED_NAME = /(?:\.macro|#\s*define)\s+([\w.$]+)/gi;

/** After a `;`: whether this could be a statement of GNU as, rather than prose. */
function isPlausible({ name, operands, tokens, operation }: Statement, isMacro: (name: string) => boolean): boolean {
  if (!operation || isMacro(name) || tokens.some(({ kind }) => kind === "parameter") || operation.kind === "parameter")
    return true;
  const isWord = (i: number): boolean => tokens[i].kind === "name" || tokens[i].kind === "number";
  const isAssignment = operation.text === "=";
  const hasRunOfWords = tokens.some((_token, i) => i > (isAssignment ? 1 : 0) && isWord(i) && isWord(i - 1));
  if (isAssignment) return !hasRunOfWords && !/^(r|f|cr)\d+$/i.test(tokens[0].text);
  if (/^\.\w/.test(name)) return true;
  return (
    !hasRunOfWords &&
    (allForms()
      .get(name)
      ?.some(({ count }) => count === operands.length) ??
      false)
  );
}

function hasVendorHabits({ lines }: Source): boolean {
  let macros: Set<string> | undefined;
  // A macro from an included file cannot be told from a word of prose, so there it takes more words.
  let includes = false;
  let inComment = false;
  for (const [index, text] of lines.entries()) {
    if (inComment || text.includes("/*")) {
      const wasInComment: boolean = inComment;
      inComment = parseLine(text, "gnu", inComment).endsInComment;
      if (wasInComment) continue;
    }
    if (!/[;]|equ|\.macro|\.set|include/i.test(text) || lines[index - 1]?.endsWith("\\")) continue;
    if (VENDOR_LINE.test(text)) return true;
    includes ||= /^\s*[.#]\s*include/i.test(text);
    if (!text.includes(";")) continue;
    macros ??= new Set(lines.flatMap((line) => [...line.matchAll(DEFINED_NAME)].map(([, name]) => name.toLowerCase())));
    for (const statement of parseLine(text, "gnu").statements.slice(1)) {
      const mayBeMacro =
        includes &&
        !allForms().has(statement.name) &&
        statement.operands.length !== 1 &&
        !/^\S+\s+\w+\s+\w/.test(statement.code.slice(statement.start));
      if (!mayBeMacro && !isPlausible(statement, (name) => macros?.has(name) ?? false)) return true;
    }
  }
  return false;
}

/** A file with no sign of its own is read as the one that includes it. Vendors' habits are read as Diab's. */
export function detectDialect(
  source: Source,
  { dialect = "auto" }: AssemblerOptions,
  inherited: Dialect = "gnu",
): Dialect {
  return dialect !== "auto" ? dialect : hasVendorHabits(source) ? "diab" : inherited;
}

/** As GCC decides, by the name; or because it has directives that would otherwise pass for comments. */
export function needsPreprocessor({ path, lines }: Source): boolean {
  return (
    /\.(S|sx|h)$/.test(path) ||
    lines.some((line) => line[0] === "#" && /^#(include\s*["<]|define\s+\w|ifn?def\s+\w+\s*$|if\s+[01]\s*$)/.test(line))
  );
}
