import { type BigIntStats, fstatSync, readlinkSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join, sep } from "node:path";

/** Linux's limit, which ends a cycle of links. */
const MAX_LINKS = 40;
const STANDARD_STREAMS = ["/dev/stdin", "/dev/stdout", "/dev/stderr"];

function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/** The descriptor that a path such as /dev/stdout or /dev/fd/3 stands for. */
export function descriptorNamed(path: string): number | undefined {
  if (STANDARD_STREAMS.includes(path)) return STANDARD_STREAMS.indexOf(path);
  const match = /^\/(?:dev|proc\/self)\/fd\/(\d+)$/.exec(path);
  return match ? Number(match[1]) : undefined;
}

/** Follows links to where a file is, or to where it would be created. Stops at the name of a descriptor. */
export function followLinks(path: string): string {
  for (let links = 0; links < MAX_LINKS && descriptorNamed(path) === undefined; links++) {
    const folder = attempt(() => realpathSync.native(dirname(path))) ?? dirname(path);
    const target = attempt(() => readlinkSync(path));
    if (target === undefined) return join(folder, basename(path));
    // Not `join`, which would drop a linked folder that comes before a "..".
    path = isAbsolute(target) ? target : folder + sep + target;
  }
  return path;
}

/** Some file systems give every file the inode number 0. */
const inodeOf = (status?: BigIntStats): string | undefined => (status?.ino ? `${status.dev}:${status.ino}` : undefined);

/** Equal for all names of one file, whether or not the file exists yet. */
export function identityOf(path: string): string {
  const inode = inodeOf(attempt(() => statSync(path, { bigint: true })));
  if (inode) return inode;
  const ignoresCase = process.platform === "win32" || process.platform === "darwin";
  return ignoresCase ? followLinks(path).normalize().toLowerCase() : followLinks(path);
}

/** The identity of the regular file that a descriptor is open on, if it is open on one. */
export function identityBehind(descriptor: number): string | undefined {
  const status = attempt(() => fstatSync(descriptor, { bigint: true }));
  return status?.isFile() ? inodeOf(status) : undefined;
}
