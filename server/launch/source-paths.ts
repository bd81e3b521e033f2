import { existsSync, realpathSync } from "node:fs";
import { dirname, posix, resolve } from "node:path";

const isWindowsPath = (path: string): boolean => /^[a-z]:/i.test(path);

/** One spelling for comparing: forward slashes, no `..`, and no case where the path is from Windows. */
function comparable(path: string): string {
  const plain = posix.normalize(path.replaceAll("\\", "/"));
  return isWindowsPath(plain) ? plain.toLowerCase() : plain;
}

/** The same for two paths that name one file, even through links. */
export function fileIdentity(path: string): string {
  return comparable(existsSync(path) ? realpathSync.native(path) : path);
}

/** Makes a function from a path that the compiler recorded to the file on this machine. */
export function sourceLocator(
  programPath: string,
  sourceMap: Readonly<Record<string, string>> = {},
): (recorded: string) => string {
  const mappings = Object.entries(sourceMap)
    .map(([from, to]) => ({ from: `${comparable(from).replace(/\/$/, "")}/`, to }))
    .sort((a, b) => b.from.length - a.from.length);
  const folder = dirname(resolve(programPath));

  const locate = (recorded: string): string => {
    const path = posix.normalize(recorded);
    const isRelative = !posix.isAbsolute(path) && !isWindowsPath(path);
    const spelling = (isRelative && mappings.some(({ from }) => from === "./") ? "./" : "") + comparable(path);
    const mapping = mappings.find(({ from }) => spelling.startsWith(from));
    if (mapping) return resolve(mapping.to, mapping.from === "./" ? path : path.slice(mapping.from.length));
    if (!isRelative) return isWindowsPath(path) && process.platform !== "win32" ? path : resolve(path);
    // A relative path counts from where the compiler ran, which is most often the program's folder or one above it.
    for (let base = folder; base !== dirname(base); base = dirname(base)) {
      if (existsSync(resolve(base, path))) return resolve(base, path);
    }
    return resolve(folder, path);
  };

  const known = new Map<string, string>();
  return (recorded) => {
    const path = known.get(recorded) ?? locate(recorded);
    known.set(recorded, path);
    return path;
  };
}
