// Keeps the language server from reading outside the folders of a workspace that is not trusted.

import { lstatSync, readlinkSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";

const MAX_LINKS = 40;

/** Returns the segments of `path` below `folder`, or undefined if the path is outside. Compares only the text. */
function segmentsBelow(folder: string, path: string): string[] | undefined {
  const rest = relative(folder, path);
  const segments = rest.split(sep);
  return isAbsolute(rest) || segments[0] === ".." ? undefined : segments;
}

/**
 * Whether `..` follows a name, as in `link/..`. Such a target is refused: the operating system goes up from where the
 * link leads, whereas `resolve` just drops both segments.
 */
function hasInnerDotDot(target: string): boolean {
  const segments = target.split(/[\\/]/).filter((name) => name !== ".");
  return segments.some((name, i) => name === ".." && i > 0 && segments[i - 1] !== "..");
}

/**
 * Returns a function that tests whether a path exists and stays inside `folders`. Symbolic links are followed one at a
 * time, not with `realpath`, so that nothing outside is touched and the answer cannot depend on what exists there.
 */
export function createConfinementCheck(folders: readonly string[]): (path: string) => boolean {
  // A folder may itself be reached through a link, so a path may start with either of its spellings.
  const roots = folders.flatMap((folder) => {
    try {
      const real = realpathSync(folder);
      return [folder, real].map((written) => ({ written, real }));
    } catch {
      return [];
    }
  });

  function staysInside(path: string, linksFollowed: number): boolean {
    const root = roots.find(({ written }) => segmentsBelow(written, path));
    if (!root || linksFollowed > MAX_LINKS) return false;
    const segments = segmentsBelow(root.written, path) ?? [];
    let reached = root.real;
    for (const [i, name] of segments.entries()) {
      reached = join(reached, name);
      if (!lstatSync(reached).isSymbolicLink()) continue;
      const target = readlinkSync(reached);
      return (
        !hasInnerDotDot(target) &&
        staysInside(resolve(dirname(reached), target, ...segments.slice(i + 1)), linksFollowed + 1)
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
