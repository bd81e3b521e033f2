// Searches the workspace folders for sources, and for the files that sources include.

import { readdir } from "node:fs/promises";
import { basename, join, sep } from "node:path";
import type { Options } from "@nodelib/fs.walk";
import { walk } from "@nodelib/fs.walk/promises";
import { isInside } from "../common/real-paths";

const SOURCE_NAME = /\.(s|sx|asm|inc)$/i;
const SKIPPED_FOLDER = /^\.|^node_modules$/;
const MAX_ENTRIES_FOR_SOURCES = 50_000;
const MAX_ENTRIES_FOR_HEADERS = 500_000;
const MAX_SOURCES = 2000;
/** Not every client reports new files, so a header that is not in an index this old is sought on disk again. */
const INDEX_LIFE_MILLISECONDS = 10_000;

/** Lists the assembly sources under the workspace folders, shallowest first. */
export async function findSources(roots: readonly string[]): Promise<string[]> {
  return (await findFiles(roots, SOURCE_NAME, MAX_ENTRIES_FOR_SOURCES)).slice(0, MAX_SOURCES);
}

/** The workspace's files by name. The folders are read when the first name is looked up. */
export class HeaderIndex {
  private byName?: Promise<Map<string, string[]>>;
  private builtAt = Infinity;

  constructor(private readonly roots: readonly string[]) {}

  /** The folders in which an include of `name`, such as `asm/cache.h`, would find a file. Ignores letter case. */
  async foldersWith(name: string): Promise<string[]> {
    const suffix = join(sep, name.replaceAll("\\", "/")).toLowerCase();
    if (name.split(/[\\/]/).includes("..")) return [];
    const folders = (await this.filesNamed(name))
      .filter((path) => path.toLowerCase().endsWith(suffix))
      .map((path) => path.slice(0, -suffix.length))
      .filter((folder) => this.roots.some((root) => isInside(root, folder)));
    if (folders.length > 0 || performance.now() - this.builtAt < INDEX_LIFE_MILLISECONDS) return [...new Set(folders)];
    this.byName = undefined;
    return this.foldersWith(name);
  }

  /** The files that are named as the last part of `name` is, in any folder. Ignores letter case. */
  async filesNamed(name: string): Promise<string[]> {
    return (await (this.byName ??= this.build())).get(basename(name.replaceAll("\\", "/")).toLowerCase()) ?? [];
  }

  private async build(): Promise<Map<string, string[]>> {
    this.builtAt = Infinity;
    const byName = new Map<string, string[]>();
    for (const path of await findFiles(this.roots, /./, MAX_ENTRIES_FOR_HEADERS)) {
      const name = basename(path).toLowerCase();
      const paths = byName.get(name) ?? [];
      paths.push(path);
      byName.set(name, paths);
    }
    this.builtAt = performance.now();
    return byName;
  }
}

/**
 * Lists the files whose names match, shallowest first. No further folder is read once `maxEntries` files and folders
 * have been seen. Symbolic links are not followed, so the search never leaves `roots`. A folder that cannot be read
 * counts as empty.
 */
async function findFiles(roots: readonly string[], pattern: RegExp, maxEntries: number): Promise<string[]> {
  const files: string[] = [];
  let entryCount = 0;
  // The walks of all roots take turns to read one folder at a time. That makes the search breadth-first as a whole, so
  // the limits cut off the deepest files, and one huge root cannot crowd out the others.
  let lastRead = Promise.resolve();

  const optionsFor = (root: string): Options => ({
    basePath: root,
    followSymbolicLinks: false,
    deepFilter: ({ name }) => !SKIPPED_FOLDER.test(name),
    // Paths are collected here, and not from the walks' results, to keep the order in which they were found.
    entryFilter: ({ name, path, dirent }) => {
      entryCount++;
      if (dirent.isFile() && pattern.test(name)) files.push(path);
      return false;
    },
    fs: {
      readdir: (folder, options, callback) => {
        lastRead = lastRead.then(async () => {
          callback(null, entryCount < maxEntries ? await readdir(join(root, folder), options).catch(() => []) : []);
        });
      },
    },
  });
  // Each walk is relative to its root, because fs.walk would take a backslash in the root's name for a separator.
  await Promise.all(roots.map((root) => walk(".", optionsFor(root))));
  return files;
}
