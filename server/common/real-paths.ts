// Keys for files that are followed while they are edited. An inode, as in file-identity.ts, would not do: many editors
// save by replacing the file.

import { realpathSync, statSync } from "node:fs";
import { isAbsolute, relative, sep } from "node:path";
import { followLinks } from "./file-identity";

/** Normalises a path for use as a map key. Windows ignores case, and VS Code gives drive letters in lower case. */
export const pathKey = (path: string): string => (process.platform === "win32" ? path.toLowerCase() : path);

/** Resolves links, and gives each name the letter case that it has on disk. The file need not exist. */
export function realPath(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return isAbsolute(path) ? followLinks(path) : path;
  }
}

/** A key that all spellings of a file's path share. The disk is asked only about a path that `allows` accepts. */
export function fileIdentity(path: string, allows: (path: string) => boolean): string {
  return pathKey(allows(path) ? realPath(path) : path);
}

/** A text that changes when the file is written or replaced. Undefined if there is no such file. */
export function fileStamp(path: string): string | undefined {
  try {
    const status = statSync(path, { throwIfNoEntry: false });
    return status && `${status.ino} ${status.mtimeMs} ${status.size}`;
  } catch {
    return undefined;
  }
}

/** Whether `path` is `folder` or lies below it. Compares only the text. */
export function isInside(folder: string, path: string): boolean {
  const rest = relative(folder, path);
  return !isAbsolute(rest) && rest.split(sep)[0] !== "..";
}
