// Finds and reads compile_commands.json, in which a build system lists the command that builds each source.

import { readdirSync, statSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { z } from "zod";
import { readIncluded } from "../assembler/sources";
import { decodeText } from "../common/decode-text";
import { InputError, withErrorContext } from "../common/errors";
import { readInput } from "../common/files";
import { parseJson } from "../common/json-file";
import { fileIdentity, fileStamp, isInside } from "../common/real-paths";
import { type CompilerFlags, parseCompilerFlags, resolveFlagPath, splitCommand } from "./compiler-flags";

export const DATABASE_NAME = "compile_commands.json";
const BUILD_FOLDER = /^(_?build.*|cmake-build.*|out)$/i;
const MAX_DATABASE_BYTES = 256 * 2 ** 20;
const MAX_RESPONSE_FILES = 20;

const DATABASE = z.array(
  z
    .object({
      directory: z.string(),
      file: z.string(),
      command: z.string().optional(),
      arguments: z.array(z.string()).optional(),
    })
    .refine((entry) => (entry.arguments ?? entry.command) !== undefined, 'needs "command" or "arguments"'),
);
/** Its `directory` and `file` are absolute. */
type Entry = z.output<typeof DATABASE>[number];

interface Database {
  readonly stamp?: string;
  /** By the identity of the source. Of several entries for one source, the first counts. */
  readonly entries: Map<string, Entry>;
  /** The entry that stands in for the unlisted sources of a folder. */
  readonly nearest: Map<string, Entry | undefined>;
  readonly error?: string;
}

function parseDatabase(text: string): Entry[] {
  try {
    return DATABASE.parse(JSON.parse(text));
  } catch {
    // This parser is much slower, but it allows comments, and says on which line a mistake is.
    return parseJson(text, DATABASE).value;
  }
}

/** The databases of a workspace. Each is read when it is first needed. */
export class CompileCommands {
  private readonly databases = new Map<string, Database>();
  private readonly pathsByFolder = new Map<string, string[]>();
  private readonly missingResponseFiles = new Set<string>();

  /** `onDamaged` is called once for each fault. No path is touched unless `allows` accepts it. */
  constructor(
    private readonly onDamaged: (error: InputError) => void,
    private readonly allows: (path: string) => boolean = () => true,
  ) {}

  /** Makes the next look-up search for databases again. */
  forgetLocations(): void {
    this.pathsByFolder.clear();
  }

  /** Reads again each database that has changed on disk, and returns whether any has. */
  reload(): boolean {
    const changed = [...this.databases].filter(([path, { stamp }]) => this.stampOf(path) !== stamp);
    for (const [path] of changed) this.load(path);
    return changed.length > 0;
  }

  /**
   * Returns the flags of a source, from the databases between its folder and `root`. A source that none lists takes the
   * include paths of the nearest one that is listed, but not its defines: a wrong guess at those would change the code.
   */
  flagsFor(source: string, root: string): (Partial<CompilerFlags> & { isListed: boolean }) | undefined {
    const databases = this.findDatabases(dirname(source), root).map(
      (path) => this.databases.get(path) ?? this.load(path),
    );
    if (databases.length === 0) return undefined;
    const identity = fileIdentity(source, this.allows);
    const own = databases.flatMap(({ entries }) => entries.get(identity) ?? []).at(0);
    if (own) return { ...this.parseEntry(own), isListed: true };
    const nearest = databases.flatMap((database) => findNearest(database, dirname(identity)) ?? []).at(0);
    return nearest && { includePaths: this.parseEntry(nearest).includePaths, isListed: false };
  }

  private stampOf(path: string): string | undefined {
    return this.allows(path) ? fileStamp(path) : undefined;
  }

  /** Looks in `folder`, its build folders and their subfolders, such as build/debug; then likewise further up. */
  private findDatabases(folder: string, root: string): string[] {
    if (!isInside(root, folder)) return this.findDatabases(root, root);
    let paths = this.pathsByFolder.get(folder);
    if (!paths) {
      const builds = this.list(folder, BUILD_FOLDER);
      paths = [folder, ...builds, ...builds.flatMap((build) => this.list(build, /^[^.]/))]
        .map((each) => join(each, DATABASE_NAME))
        .filter((path) => this.stampOf(path) !== undefined);
      this.pathsByFolder.set(folder, paths);
    }
    return relative(root, folder) === "" ? paths : [...paths, ...this.findDatabases(dirname(folder), root)];
  }

  private list(folder: string, pattern: RegExp): string[] {
    try {
      const entries = this.allows(folder) ? readdirSync(folder, { withFileTypes: true }) : [];
      const found = entries.filter((entry) => !entry.isFile() && pattern.test(entry.name));
      return found.map(({ name }) => join(folder, name)).sort();
    } catch {
      return [];
    }
  }

  private load(path: string): Database {
    const stamp = this.stampOf(path);
    let database: Database = { stamp, entries: new Map(), nearest: new Map() };
    try {
      // Reading a pipe might never end.
      if (stamp !== undefined && statSync(path, { throwIfNoEntry: false })?.isFile()) {
        const bytes = readInput(path, { maxBytes: MAX_DATABASE_BYTES });
        for (const entry of withErrorContext(path, () => parseDatabase(decodeText(bytes)))) {
          const directory = resolveFlagPath(dirname(path), entry.directory);
          const file = resolveFlagPath(directory, entry.file);
          const identity = fileIdentity(file, this.allows);
          if (!database.entries.has(identity)) database.entries.set(identity, { ...entry, directory, file });
        }
      }
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      database = { ...database, error: error.message };
      if (error.message !== this.databases.get(path)?.error)
        this.onDamaged(new InputError(`${error.message}. Its include paths and defines are not used.`));
    }
    this.databases.set(path, database);
    return database;
  }

  private parseEntry({ directory, file, command = "", arguments: words }: Entry): CompilerFlags {
    const split = (text: string): string[] => splitCommand(text, process.platform === "win32");
    let responseFiles = 0;
    // `@FILE` stands for the words in that file.
    const expand = (word: string): string[] => {
      if (!word.startsWith("@")) return [word];
      const path = resolveFlagPath(directory, word.slice(1));
      const bytes = ++responseFiles <= MAX_RESPONSE_FILES && this.allows(path) ? readIncluded(path) : undefined;
      if (!bytes && !this.missingResponseFiles.has(path)) {
        this.missingResponseFiles.add(path);
        this.onDamaged(new InputError(`${path}: cannot read this file of flags, which ${DATABASE_NAME} names.`));
      }
      return split(Buffer.from(bytes ?? []).toString()).flatMap(expand);
    };
    const flags = parseCompilerFlags((words ?? split(command)).flatMap(expand), directory, file);
    // GCC looks for a forced include in its working folder first, and then on the include paths.
    const forcedIncludes = flags.forcedIncludes.map((name) => {
      const path = resolveFlagPath(directory, name);
      return this.stampOf(path) === undefined ? name : path;
    });
    return { ...flags, forcedIncludes };
  }
}

/** The entry whose folder shares the most with `folder`. Among equals, an assembly source is preferred. */
function findNearest({ entries, nearest }: Database, folder: string): Entry | undefined {
  if (nearest.has(folder)) return nearest.get(folder);
  const segments = folder.split(sep);
  let best: { entry?: Entry; score: number } = { score: -1 };
  for (const [identity, entry] of entries) {
    const other = identity.split(sep);
    const differsAt = segments.findIndex((name, i) => name !== other[i]);
    const score = 2 * (differsAt < 0 ? segments.length : differsAt) + Number(/\.(s|sx|asm)$/i.test(identity));
    if (score > best.score) best = { entry, score };
  }
  nearest.set(folder, best.entry);
  return best.entry;
}
