// Decides which lines that start with `#` are directives. In a `.S` file all are. Elsewhere `#` also starts GNU as's
// comments, so `# if the count is zero` has to be told from `# if COUNT == 0` by its form, and by its `# endif`.

import type { Source } from "../sources";
import { parseLine } from "../syntax";
import { DIRECTIVE, LineReader } from "./line-reader";

/** A line that nobody would write as a comment. */
const CLEAR_DIRECTIVE = /^#(include\s*["<]|define\s+\w|ifn?def\s+\w+\s*$|if\s+[01]\s*$)/;

interface Candidate {
  readonly line: number;
  readonly name: string;
  /** The text after the name, without comments. */
  readonly rest: string;
  readonly isSpaced: boolean;
}

interface Survey {
  readonly isPreprocessed: boolean;
  /** The lines that look like directives, but are comments. */
  readonly comments: ReadonlySet<number>;
  /** Warnings for the lines that could be meant either way, by line. */
  readonly doubts: ReadonlyMap<number, string>;
}

const READ_AS_DIRECTIVE =
  "this is read as a preprocessor directive, but GNU as alone takes it for a comment; name the file .S, or reword the comment";
const READ_AS_COMMENT = "this is read as a comment; if it is a preprocessor directive, name the file .S";
const ALL_DIRECTIVES: Survey = { isPreprocessed: true, comments: new Set(), doubts: new Map() };

const firstWord = (text: string): string => /^\w*/.exec(text)?.[0] ?? "";
const isOpener = ({ name }: Candidate): boolean => name.startsWith("if");
const isBranch = ({ name }: Candidate): boolean => name.startsWith("el");
const hasAdjacentWords = (text: string): boolean => /\w\s+\w/.test(text.replace(/\bdefined\b|(?<=\w)\([^()]*\)/g, ""));

/** Whether a line has the form of its directive. `isMacroName` tells a macro's name from a word of prose. */
function isWellFormed({ name, rest }: Candidate, isMacroName: (word: string) => boolean): boolean {
  if (name === "if" || name === "elif") {
    const names = rest.replace(/\bdefined[\s(]*\w+|__has_include\w*\s*\(.*?\)|'.*?'/g, "").match(/\b[A-Za-z_]\w*/g);
    return (
      rest !== "" && !hasAdjacentWords(rest) && !/[^=!<>]=[^=]|[:,.]$/.test(rest) && (names ?? []).every(isMacroName)
    );
  }
  if (name === "define")
    return /^\w+(\(|\s+[-(]*(r|f|cr)?\d\w*\)*$)/.test(rest) || (rest !== "" && isMacroName(firstWord(rest)));
  if (name.endsWith("def")) return /^\w+$/.test(rest);
  if (name === "else" || name === "endif") return /^(!?[A-Z_][A-Z_\d]+)?$/.test(rest);
  if (name === "error" || name === "warning") return false;
  if (name === "pragma") return /^(once|(push|pop)_macro\b.*)$/.test(rest);
  if (name === "line") return /^\d+(\s+".*")?$/.test(rest);
  return /^(".*"|<.*>)$/.test(rest) || (/^\w+(\(.*\))?$/.test(rest) && isMacroName(firstWord(rest)));
}

/** Adds to `comments` the conditionals that lack their other half. `mayBeComment` says which ones can be dropped. */
function dropUnpaired(
  candidates: readonly Candidate[],
  mayBeComment: (candidate: Candidate) => boolean,
  comments: Set<number>,
): void {
  const kept = candidates.filter(({ line }) => !comments.has(line));
  let surplus = kept.filter(isOpener).length - kept.filter(({ name }) => name === "endif").length;
  const open: Candidate[][] = [];
  const drop = (block: readonly Candidate[] = []): void => {
    for (const { line } of block.filter(mayBeComment)) comments.add(line);
  };
  const isOpenerDroppable = (): boolean => open.length > 0 && mayBeComment(open[open.length - 1][0]);
  for (const each of kept) {
    if (isOpener(each)) open.push([each]);
    else if (!isBranch(each) && each.name !== "endif") continue;
    else if (open.length === 0 || (!isBranch(each) && surplus < 0 && mayBeComment(each) && !isOpenerDroppable())) {
      drop([each]);
      if (!isBranch(each)) surplus++;
    } else {
      for (; surplus > 0 && !mayBeComment(each) && isOpenerDroppable(); surplus--) drop(open.pop());
      if (isBranch(each)) open.at(-1)?.push(each);
      else open.pop();
    }
  }
  for (const block of open) if (mayBeComment(block[0])) drop(block);
}

function findCandidates({ lines }: Source, isIncluded: boolean): Candidate[] {
  const candidates: Candidate[] = [];
  if (!lines.some((text) => text.includes("#"))) return candidates;
  // The dialect is not known here. The vendors have the most kinds of comment, so theirs hide the fewest lines.
  for (const reader = new LineReader(lines, isIncluded ? undefined : "vendor"); !reader.isAtEnd;) {
    const text = reader.read();
    const match = text.includes("#") ? DIRECTIVE.exec(text) : null;
    if (!match) continue;
    const rest = parseLine(text, "directive").code.slice(match[0].length).trim();
    candidates.push({ line: reader.start, name: match[2], rest, isSpaced: match[1] !== "" });
  }
  return candidates;
}

/** Returns the names that a source's statements use, but do not define. */
function findFreeNames({ lines }: Source): Set<string> {
  const statements = lines.flatMap((text) => parseLine(text, "gnu").statements);
  const names = new Set(
    statements.flatMap(({ operation, tokens }) => [operation, ...tokens].map((each) => each?.text ?? "")),
  );
  for (const { labels, name, tokens } of statements)
    for (const { text } of [...labels, ...(/^\.(set|equ)/.test(name) ? tokens.slice(0, 1) : [])]) names.delete(text);
  names.delete("");
  return names;
}

function survey(source: Source, isIncluded: boolean): Survey {
  const candidates = findCandidates(source, isIncluded);
  const isClear = isIncluded || candidates.some(({ line }) => CLEAR_DIRECTIVE.test(source.lines[line]));
  const mayBeComment = ({ isSpaced }: Candidate): boolean => isSpaced || !isClear;
  const defined = new Set(
    candidates.filter((each) => each.name === "define" && !each.isSpaced).map(({ rest }) => firstWord(rest)),
  );
  const isMacroName = (word: string): boolean =>
    isIncluded || /^[A-Z_].*[A-Z_\d]|^[A-Z]$|^_/.test(word) || defined.has(word);
  let freeNames: Set<string> | undefined;
  const definesUsedName = ({ name, rest }: Candidate): boolean =>
    name === "define" && (freeNames ??= findFreeNames(source)).has(firstWord(rest));

  const comments = new Set<number>();
  const doubts = new Map<number, string>();
  // The last `# if` that was taken for prose, unless a conditional directive has come since.
  let proseIf: Candidate | undefined;
  for (const each of candidates) {
    const { line, name } = each;
    const isDirective =
      !mayBeComment(each) ||
      isWellFormed(each, isMacroName) ||
      (isIncluded && (name.endsWith("def") || (!proseIf && (name === "else" || name === "endif"))));
    if (!isDirective) {
      comments.add(line);
      if (isOpener(each)) proseIf = each;
      const mayBeBranch = isBranch(each) && !proseIf && !hasAdjacentWords(each.rest);
      if (isClear && (mayBeBranch || definesUsedName(each))) doubts.set(line, READ_AS_COMMENT);
    } else if (/^(if|el|endif)/.test(name)) {
      if (isClear && proseIf && each.isSpaced && !isOpener(each)) {
        if (!hasAdjacentWords(proseIf.rest) && name === "endif") doubts.set(proseIf.line, READ_AS_COMMENT);
        if (isBranch(each)) doubts.set(line, READ_AS_DIRECTIVE);
      }
      if (!isBranch(each)) proseIf = undefined;
    }
  }
  dropUnpaired(candidates, mayBeComment, comments);
  for (const [i, each] of candidates.entries()) {
    const { line, name, rest } = each;
    if (!comments.has(line)) continue;
    if (doubts.get(line) === READ_AS_DIRECTIVE) doubts.delete(line);
    if (isClear && /^ifn?def$/.test(name) && /^\w+$/.test(rest)) doubts.set(line, READ_AS_COMMENT);
    // A message is prose in any case, so it counts as a directive only as the first line of a branch.
    const previous = candidates[Math.max(0, i - 1)];
    const startsBranch = previous.line === line - 1 && !comments.has(line - 1) && /^(if|el)/.test(previous.name);
    if (startsBranch && (name === "error" || name === "warning")) comments.delete(line);
  }
  if (isClear) return { isPreprocessed: true, comments, doubts };

  // With no clear directive, the file is preprocessed only if that would change its bytes.
  const directives = candidates.filter(({ line }) => !comments.has(line));
  const evidence = directives.filter((each) => isOpener(each) || definesUsedName(each));
  if (evidence.length > 0 && evidence.every(({ isSpaced }) => isSpaced))
    doubts.set(evidence[0].line, READ_AS_DIRECTIVE);
  if (evidence.length === 0)
    for (const { line, name, rest } of directives)
      if (name === "include" && /^["<]/.test(rest)) doubts.set(line, READ_AS_COMMENT);
  return { isPreprocessed: evidence.length > 0, comments, doubts };
}

const surveys = { alone: new WeakMap<Source, Survey>(), included: new WeakMap<Source, Survey>() };

/** Whether a file's name says that it is written for a C preprocessor. */
export const hasPreprocessedName = ({ path }: Source): boolean => /\.(S|sx|h)$/.test(path);

/** Sorts a source's `#` lines into directives and comments. `isIncluded` means that `#include` reads the source. */
export function surveyDirectives(source: Source, isIncluded = false): Survey {
  if (hasPreprocessedName(source)) return ALL_DIRECTIVES;
  const cache = surveys[isIncluded ? "included" : "alone"];
  let result = cache.get(source);
  if (!result) cache.set(source, (result = survey(source, isIncluded)));
  return result;
}

/** If `text`, which is line number `line`, is a directive: returns its name, and the column after that name. */
export function findPreprocessorDirective(
  text: string,
  line: number,
  { isPreprocessed, comments }: Survey,
): { name: string; end: number } | undefined {
  const match = isPreprocessed && text.includes("#") ? DIRECTIVE.exec(text) : null;
  return match && !comments.has(line) ? { name: match[2], end: match[0].length } : undefined;
}
