import { lstatSync, readlinkSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";

const MAX_LINKS = 40;

/** The names that lead from a folder down to a path, if the path is written as inside it. */
function namesBelow(folder: string, path: string): string[] | undefined {
  const rest = relative(folder, path);
  const names = rest.split(sep);
  return isAbsolute(rest) || names[0] === ".." ? undefined : names;
}

/** In `link/..` the system goes up from where the link leads, whereas `resolve` only drops both names. */
function hasInnerParent(target: string): boolean {
  const names = target.split(/[\\/]/).filter((name) => name !== ".");
  return names.some((name, i) => name === ".." && i > 0 && names[i - 1] !== "..");
}

/**
 * Makes a test of whether a path exists and stays inside these folders. Symbolic links are followed one at a time, and
 * not with `realpath`, so that nothing outside is touched and the answer cannot depend on what exists there.
 */
export function createConfinementCheck(folders: readonly string[]): (path: string) => boolean {
  const roots = folders.flatMap((folder) => {
    try {
      const real = realpathSync(folder);
      return [folder, real].map((written) => ({ written, real }));
    } catch {
      return [];
    }
  });

  function staysInside(path: string, links: number): boolean {
    const root = roots.find(({ written }) => namesBelow(written, path));
    if (!root || links > MAX_LINKS) return false;
    const names = namesBelow(root.written, path) ?? [];
    let reached = root.real;
    for (const [i, name] of names.entries()) {
      reached = join(reached, name);
      if (!lstatSync(reached).isSymbolicLink()) continue;
      const target = readlinkSync(reached);
      return (
        !hasInnerParent(target) && staysInside(resolve(dirname(reached), target, ...names.slice(i + 1)), links + 1)
      );
    }
    return true;
  }

  return (path) => {
    try {
      return path === resolve(path) && staysInside(path, 0);
    } catch {
      return false;
    }
  };
}
