// Reads the flags of a compiler's command line that bear on assembling a source.

import { resolve } from "node:path";

export interface CompilerFlags {
  readonly includePaths: readonly string[];
  readonly defines: readonly string[];
  readonly undefines: readonly string[];
  /** The names given to `-include` and `-imacros`, as they are written. */
  readonly forcedIncludes: readonly string[];
}

/** In the order in which GCC searches their folders, whatever their order on the command line. */
const PATH_FLAGS = ["-iquote", "-I", "-isystem", "-idirafter"];
/** A flag's value is the rest of its word, or else the next word. */
const FLAG_WITH_VALUE = /^(-iquote|-isystem|-idirafter|-include(?!-pch)|-imacros|--?defsym|-[IDUxo])=?(.*)$/s;
const GNU_DRIVER = /(^|[\\/-])(gcc|g\+\+|cc|c\+\+|clang)(-[\d.]+)?(\.exe)?$/i;

/** Splits a command into words as a POSIX shell does, or as Windows does, where a backslash escapes only `"`. */
export function splitCommand(command: string, isWindows: boolean): string[] {
  const pieces = isWindows ? /\s+|"((?:\\"|[^"])*)"?|\\(")|[^]/g : /\s+|"((?:\\[^]|[^"\\])*)"?|\\([^])|'([^']*)'?|[^]/g;
  const escapeInQuotes = isWindows ? /\\(")/g : /\\(["\\$`])/g;
  const words: string[] = [];
  let isInWord = false;
  for (const match of command.matchAll(pieces)) {
    const [, doubleQuoted, escaped, singleQuoted] = match as (string | undefined)[];
    const isSpace = /^\s/.test(match[0]);
    const text = doubleQuoted?.replace(escapeInQuotes, "$1") ?? escaped ?? singleQuoted ?? match[0];
    if (!isSpace) words.push((isInWord ? (words.pop() ?? "") : "") + text);
    isInWord = !isSpace;
  }
  return words;
}

/** Replaces `-Wa,A,B` and `-Xassembler A`, and the preprocessor's like, with the flags that they pass on. */
const unwrap = (word: string): string[] =>
  /^-W[ap],/.test(word) ? word.split(",").slice(1) : /^-X(assembler|preprocessor|clang)$/.test(word) ? [] : [word];

export const resolveFlagPath = (directory: string, path: string): string =>
  resolve(directory, path.replaceAll("\\", "/"));

/** `words` is the command that builds `file`, and `directory` is where that command runs. */
export function parseCompilerFlags(words: readonly string[], directory: string, file: string): CompilerFlags {
  const flags: { name: string; value: string }[] = [];
  const unwrapped = words.flatMap(unwrap);
  for (let i = 1; i < unwrapped.length; i++) {
    const match = FLAG_WITH_VALUE.exec(unwrapped[i]);
    const value = match && (match[2] || unwrapped.at(++i));
    if (value) flags.push({ name: match[1], value });
  }
  const valuesOf = (...names: string[]): string[] =>
    names.flatMap((wanted) => flags.filter(({ name }) => name === wanted).map(({ value }) => value));

  // GCC and Clang do not preprocess a .s file unless told to, and so ignore its -D, -U and -include.
  const language = valuesOf("-x").at(-1) ?? (file.endsWith(".s") ? "assembler" : undefined);
  const isPreprocessed = language !== "assembler" || !words.slice(0, 2).some((word) => GNU_DRIVER.test(word));
  /** By name: the last definition, or undefined if a later -U removes it. */
  const macros = new Map<string, string | undefined>();
  for (const { name, value } of flags) {
    const macro = /^[A-Za-z_]\w*/.exec(value)?.[0];
    if (macro && isPreprocessed && (name === "-D" || name === "-U"))
      macros.set(macro, name === "-D" ? value : undefined);
  }
  return {
    includePaths: valuesOf(...PATH_FLAGS)
      .filter((path) => path !== "-")
      .map((path) => resolveFlagPath(directory, path)),
    defines: [...[...macros.values()].flatMap((define) => define ?? []), ...valuesOf("--defsym", "-defsym")],
    undefines: [...macros.keys()].filter((macro) => macros.get(macro) === undefined),
    forcedIncludes: isPreprocessed ? valuesOf("-imacros", "-include") : [],
  };
}
