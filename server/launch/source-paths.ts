// Maps the source paths in debug information, which may come from another machine or system, to files on this one.
import { existsSync, realpathSync } from "node:fs";
import { dirname, posix, resolve } from "node:path";

const isWindowsPath = (path: string): boolean => /^[a-z]:/i.test(path);

/** A form in which paths can be compared: forward slashes, no `..`, and lower case if the path has a drive letter. */
function normalizeForComparison(path: string): string {
  const normalized = posix.normalize(path.replaceAll("\\", "/"));
  return isWindowsPath(normalized) ? normalized.toLowerCase() : normalized;
}

/** A string that is equal for any two paths to one file, even through symbolic links. */
export function canonicalPath(path: string): string {
  return normalizeForComparison(existsSync(path) ? realpathSync.native(path) : path);
}

/**
 * Returns a function that turns a path that the compiler recorded into a path on this machine. `sourceMap` maps
 * recorded folders to local ones, and the longest match wins. Its key "." matches every relative path.
 */
export function createSourcePathResolver(
  programPath: string,
  sourceMap: Readonly<Record<string, string>> = {},
): (recorded: string) => string {
  const mappings = Object.entries(sourceMap)
    .map(([from, to]) => ({ from: `${normalizeForComparison(from).replace(/\/$/, "")}/`, to }))
    .sort((a, b) => b.from.length - a.from.length);
  const programFolder = dirname(resolve(programPath));

  const resolveUncached = (recorded: string): string => {
    const path = posix.normalize(recorded);
    const isRelative = !posix.isAbsolute(path) && !isWindowsPath(path);
    // Normalising drops a leading "./", so it is put back for the mapping that needs it.
    const key = (isRelative && mappings.some(({ from }) => from === "./") ? "./" : "") + normalizeForComparison(path);
    const mapping = mappings.find(({ from }) => key.startsWith(from));
    if (mapping) return resolve(mapping.to, mapping.from === "./" ? path : path.slice(mapping.from.length));
    if (!isRelative) return isWindowsPath(path) && process.platform !== "win32" ? path : resolve(path);
    // A relative path counts from where the compiler ran, which is most often the program's folder or one above it.
    for (let base = programFolder; base !== dirname(base); base = dirname(base)) {
      if (existsSync(resolve(base, path))) return resolve(base, path);
    }
    return resolve(programFolder, path);
  };

  const cache = new Map<string, string>();
  return (recorded) => {
    const path = cache.get(recorded) ?? resolveUncached(recorded);
    cache.set(recorded, path);
    return path;
  };
}
