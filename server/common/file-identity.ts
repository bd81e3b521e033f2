// Tells whether two paths name the same file, despite symbolic links, hard links and case-insensitive file systems.
import { type BigIntStats, fstatSync, readlinkSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join, sep } from "node:path";

/** Ends a cycle of symbolic links. Linux has the same limit. */
const MAX_LINKS = 40;
/** Indexed by file descriptor. */
const STANDARD_STREAM_PATHS = ["/dev/stdin", "/dev/stdout", "/dev/stderr"];

function ignoreErrors<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/** The file descriptor that a path such as /dev/stdout or /dev/fd/3 stands for. */
export function descriptorOfPath(path: string): number | undefined {
  if (STANDARD_STREAM_PATHS.includes(path)) return STANDARD_STREAM_PATHS.indexOf(path);
  const match = /^\/(?:dev|proc\/self)\/fd\/(\d+)$/.exec(path);
  return match ? Number(match[1]) : undefined;
}

/** Like `realpath`, but works for a file that does not exist yet, and stops at a path such as /dev/stdout. */
export function followLinks(path: string): string {
  for (let links = 0; links < MAX_LINKS && descriptorOfPath(path) === undefined; links++) {
    const folder = ignoreErrors(() => realpathSync.native(dirname(path))) ?? dirname(path);
    const target = ignoreErrors(() => readlinkSync(path));
    if (target === undefined) return join(folder, basename(path));
    // Not `join`, which would simplify "dir/.." to nothing. That is wrong if "dir" is itself a link.
    path = isAbsolute(target) ? target : folder + sep + target;
  }
  return path;
}

/** The device and inode numbers. Undefined on those file systems that give every file the inode number 0. */
const inodeOf = (status?: BigIntStats): string | undefined => (status?.ino ? `${status.dev}:${status.ino}` : undefined);

/** A string that is equal for all paths to one file, whether or not the file exists yet. */
export function identityOfPath(path: string): string {
  const inode = inodeOf(ignoreErrors(() => statSync(path, { bigint: true })));
  if (inode) return inode;
  const ignoresCase = process.platform === "win32" || process.platform === "darwin";
  return ignoresCase ? followLinks(path).normalize().toLowerCase() : followLinks(path);
}

/** Like `identityOfPath`, for an open file descriptor. Undefined unless the descriptor refers to a regular file. */
export function identityOfDescriptor(descriptor: number): string | undefined {
  const status = ignoreErrors(() => fstatSync(descriptor, { bigint: true }));
  return status?.isFile() ? inodeOf(status) : undefined;
}
