// Source files: the assembler's options, decoding a file into lines, and the search for included files.

import { isUtf8 } from "node:buffer";
import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { formatSize } from "../../emulator/util/format";
import type { DIALECTS } from "../common/constants";
import { decodeText } from "../common/decode-text";
import { InputError, withErrorContext } from "../common/errors";
import { readInput } from "../common/files";

export type Dialect = Exclude<(typeof DIALECTS)[number], "auto">;

export interface AssemblerOptions {
  readonly dialect?: (typeof DIALECTS)[number];
  readonly includePaths?: readonly string[];
  /** Each is `NAME` or `NAME=VALUE`, as for a compiler's `-D`. */
  readonly defines?: readonly string[];
  /** Predefined macros to remove, as for `-U`. */
  readonly undefines?: readonly string[];
  /** Files to include before the source's first line, as for `-include`. */
  readonly forcedIncludes?: readonly string[];
  /** Limits which files may be included. `reason` is added to the message for a file that is not found. */
  readonly restriction?: { allows(path: string): boolean; readonly reason: string };
}

export interface Source {
  readonly path: string;
  readonly lines: readonly string[];
  /** The file's encoding, so that a string literal assembles to the same bytes as the file has. */
  readonly encoding: "utf8" | "latin1";
}

/**
 * Returns the source at a path, or undefined if it cannot be read. The language server prefers the editor's buffers.
 */
export type SourceReader = (path: string) => Source | undefined;

export const MAX_SOURCE_BYTES = 64 * 2 ** 20;
const MAX_PATH_LENGTH = 1024;

/** Decodes a file's content, and splits it into lines. */
export function createSource(path: string, content: Uint8Array | string): Source {
  if (content.length > MAX_SOURCE_BYTES)
    throw new InputError(`${path}: a source can have ${formatSize(MAX_SOURCE_BYTES)} at most`);
  // A zero among the first bytes indicates UTF-16.
  const isLatin1 = typeof content !== "string" && !isUtf8(content) && !content.subarray(0, 4).includes(0);
  const text = typeof content === "string" ? content : withErrorContext(path, () => decodeText(content));
  if (typeof content !== "string" && text.startsWith("\0")) throw new InputError(`${path}: this is not text`);
  return { path, lines: text.split(text.includes("\r") ? /\r\n?|\n/ : "\n"), encoding: isLatin1 ? "latin1" : "utf8" };
}

/**
 * Reads a regular file within the size limit, or returns undefined. A device or a pipe is refused: it may never end.
 */
export function readIncluded(path: string): Uint8Array | undefined {
  try {
    const status = statSync(path);
    return status.isFile() ? readInput(path, { mayBeEmpty: true, maxBytes: MAX_SOURCE_BYTES }) : undefined;
  } catch {
    return undefined;
  }
}

export const readFromDisk: SourceReader = (path) => {
  const bytes = readIncluded(path);
  try {
    return bytes && createSource(path, bytes);
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
};

/** An included file, and the folder of the search in which it was found. */
export interface Found<Content> {
  readonly content: Content;
  readonly folder: string;
}

/** Returns the existing paths that equal `path` but for letter case. Lists only the folders that `exists` accepts. */
function findSpellings(path: string, exists: (path: string) => boolean): string[] {
  if (exists(path)) return [path];
  if (dirname(path) === path) return [];
  const wanted = basename(path).toLowerCase();
  return findSpellings(dirname(path), exists).flatMap((folder) => {
    try {
      const names = readdirSync(folder).filter((name) => name.toLowerCase() === wanted);
      return names.map((name) => join(folder, name)).filter(exists);
    } catch {
      return [];
    }
  });
}

/**
 * Searches `folders` in order. Sources written on Windows may have backslashes and the wrong letter case, so if no
 * folder has the exact name, a name that differs only in case will do, provided that its folder has just one such.
 */
export function searchFolders<Content>(
  name: string,
  folders: readonly string[],
  { restriction }: AssemblerOptions,
  read: (path: string) => Content | undefined,
): Found<Content> | undefined {
  const isAllowed = (path: string): boolean => restriction?.allows(path) !== false;
  const exists = (path: string): boolean => isAllowed(path) && existsSync(path);
  for (const ignoresCase of [false, true]) {
    for (const folder of folders) {
      const written = resolve(folder, name.replaceAll("\\", "/"));
      const paths = ignoresCase && written.length <= MAX_PATH_LENGTH ? findSpellings(written, exists) : [written];
      const content = paths.length === 1 && isAllowed(paths[0]) ? read(paths[0]) : undefined;
      if (content) return { content, folder };
    }
  }
  return undefined;
}

/** The folder of the including file `from`, then the include paths, then the working folder. */
export function includeFolders(from: string, { includePaths = [] }: AssemblerOptions): string[] {
  return [dirname(from), ...includePaths, "."];
}

/** Searches for a file that the file `from` includes. */
export function findIncluded<Content>(
  name: string,
  from: string,
  options: AssemblerOptions,
  read: (path: string) => Content | undefined,
): Content | undefined {
  return searchFolders(name, includeFolders(from, options), options, read)?.content;
}
