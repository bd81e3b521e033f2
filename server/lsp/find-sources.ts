import { readdir } from "node:fs/promises";
import { join } from "node:path";
import type { Options } from "@nodelib/fs.walk";
import { walk } from "@nodelib/fs.walk/promises";

const SOURCE_NAME = /\.(s|sx|asm|inc)$/i;
const SKIPPED_FOLDER = /^\.|^node_modules$/;
/** No further folder is read once this many files and folders have been seen. */
const MAX_ENTRIES = 50_000;
const MAX_SOURCES = 2000;

/**
 * Lists the assembly sources under the workspace folders, shallowest first. Symbolic links are not followed, so the
 * search never leaves those folders. A folder that cannot be read counts as empty.
 */
export async function findSources(roots: readonly string[]): Promise<string[]> {
  const sources: string[] = [];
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
      if (dirent.isFile() && SOURCE_NAME.test(name)) sources.push(path);
      return false;
    },
    fs: {
      readdir: (folder, options, callback) => {
        lastRead = lastRead.then(async () => {
          callback(null, entryCount < MAX_ENTRIES ? await readdir(join(root, folder), options).catch(() => []) : []);
        });
      },
    },
  });
  // Each walk is relative to its root, because fs.walk would take a backslash in the root's name for a separator.
  await Promise.all(roots.map((root) => walk(".", optionsFor(root))));
  return sources.slice(0, MAX_SOURCES);
}
