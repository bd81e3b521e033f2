import { dirname, join, relative, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { TextDocument } from "vscode-languageserver-textdocument";
import { type AssemblerOptions, createSource, findIncluded, readFromDisk, type Source } from "../assembler/sources";
import type { InputError } from "../common/errors";
import { fileIdentity, fileStamp, isInside, pathKey, realPath } from "../common/real-paths";
import { CompileCommands } from "../launch/compile-commands";
import { folderOf, optionsForSource, type WorkspaceFolder } from "../launch/source-options";
import { createConfinementCheck } from "./confinement";
import { findSources, HeaderIndex } from "./find-sources";

export interface Settings extends AssemblerOptions {
  /** Whether inlay hints show each instruction's clock count. */
  readonly cycleHints: boolean;
  /** Whether compile_commands.json has an entry for the file. */
  readonly isListed: boolean;
}

interface Folder extends WorkspaceFolder {
  readonly uri: string;
  readonly realPath: string;
  /** Include paths that a quick fix has added, for a client that cannot save them as a setting. */
  readonly addedPaths: string[];
}

interface EditorBuffer {
  readonly document: TextDocument;
  readonly identity: string;
  source?: Source;
  /** The lines of the version before the latest edits. */
  readonly oldLines?: readonly string[];
}

const UNTRUSTED_REASON = "the workspace is not trusted, so files outside it are not read";

/** Matches `.include`, `#include` and `.incbin`. Group 2 is the file's name. */
export const INCLUDE_PATTERN = /^\s*[.#]?\s*(include|incbin)\s*["<]([^">]+)[">]/i;

/** A URI that does not name a local file, such as `untitled:1`, serves as its own path. */
export function uriToPath(uri: string): string {
  try {
    return fileURLToPath(uri);
  } catch {
    return uri;
  }
}

/**
 * Replaces the unchanged lines before and after an edit with the old strings. The parser's cache is keyed by a line's
 * text, and finds a string that it has seen before much faster than an equal one.
 */
function reuseLines(lines: readonly string[], old: readonly string[] = []): string[] {
  const shift = old.length - lines.length;
  return lines.map((line, i) => (line === old[i] ? old[i] : line === old[i + shift] ? old[i + shift] : line));
}

function sourceOf(buffer: EditorBuffer): Source {
  if (!buffer.source) {
    const source = createSource(uriToPath(buffer.document.uri), buffer.document.getText());
    buffer.source = { ...source, lines: reuseLines(source.lines, buffer.oldLines) };
  }
  return buffer.source;
}

/**
 * The sources that the server can see, and the settings. An open editor buffer takes precedence over the file on disk.
 * A file is one `Source`, whichever spelling of its path it is reached by.
 */
export class Workspace {
  /**
   * If false, no file outside the workspace folders is read from disk. Must be set before `changeFolders` is called.
   */
  isTrusted = true;
  folders: readonly Folder[] = [];
  headers = new HeaderIndex([]);
  private restriction: AssemblerOptions["restriction"];
  private readonly allows = (path: string): boolean => this.restriction?.allows(path) !== false;
  private readonly compileCommands: CompileCommands;
  private sharedSettings: unknown;
  private settingsByFolderUri: ReadonlyMap<string, unknown> = new Map();
  private readonly settingsByPath = new Map<string, Settings>();
  private sourcePaths: Promise<string[]> = Promise.resolve([]);
  private readonly buffersByPath = new Map<string, EditorBuffer>();
  /** For a file that is open under several spellings, this has the buffer that was used last. */
  private readonly buffersByIdentity = new Map<string, EditorBuffer>();
  private readonly realPaths = new Map<string, { stamp: string; real: string }>();
  /** By the file's identity. */
  private readonly diskCache = new Map<string, { stamp: string; source?: Source }>();
  private readonly includedNames = new WeakMap<Source, string[]>();

  /** `warn` tells the user of a damaged compile_commands.json. */
  constructor(warn: (error: InputError) => void) {
    this.compileCommands = new CompileCommands(warn, this.allows);
  }

  /** Applies the client's `mpc509.assembly` settings. `shared` serves each folder that has none of its own. */
  configure(shared: unknown, byFolderUri: ReadonlyMap<string, unknown> = new Map()): void {
    this.sharedSettings = shared ?? this.sharedSettings;
    this.settingsByFolderUri = byFolderUri;
    this.settingsByPath.clear();
  }

  /** Returns the same object until the settings change, so it can be the key of a cache. */
  settingsFor(path: string): Settings {
    const cached = this.settingsByPath.get(path);
    if (cached) return cached;
    const { folders, compileCommands, isTrusted, restriction } = this;
    const folder = folderOf(folders, path);
    const raw = (this.settingsByFolderUri.get(folder?.uri ?? "") ?? this.sharedSettings ?? {}) as Record<
      string,
      unknown
    >;
    const includePaths = [Array.isArray(raw.includePaths) ? raw.includePaths : [], folder?.addedPaths ?? []].flat();
    const options = optionsForSource(path, { folders, settings: { ...raw, includePaths }, compileCommands, isTrusted });
    const settings = { ...options, cycleHints: raw.cycleHints === true, restriction };
    this.settingsByPath.set(path, settings);
    return settings;
  }

  /** Adds an include path to a folder's settings, until the server exits. */
  addIncludePath(folderUri: string, path: string): void {
    this.folders.find(({ uri }) => uri === folderUri)?.addedPaths.push(path);
    this.settingsByPath.clear();
  }

  /** Takes in any change to a compile_commands.json that is in use, and returns whether there was one. */
  reloadCompileCommands(): boolean {
    const hasChanged = this.compileCommands.reload();
    if (hasChanged) this.settingsByPath.clear();
    return hasChanged;
  }

  changeFolders(added: readonly { uri: string; name?: string }[], removed: readonly { uri: string }[] = []): void {
    const pathOf = (uri: string): string => resolve(uriToPath(uri));
    const replaced = new Set([...added, ...removed].map(({ uri }) => pathKey(pathOf(uri))));
    this.folders = [
      ...this.folders.filter(({ path }) => !replaced.has(pathKey(path))),
      ...added
        .filter(({ uri }) => uri.startsWith("file:"))
        .map(({ uri, name = "" }) => ({
          uri,
          name,
          path: pathOf(uri),
          realPath: realPath(pathOf(uri)),
          addedPaths: [],
        })),
    ];
    if (!this.isTrusted)
      this.restriction = {
        allows: createConfinementCheck(this.folders.map(({ path }) => path)),
        reason: UNTRUSTED_REASON,
      };
    this.scan();
  }

  /** Starts a new search of the workspace folders, after files have been created or deleted. */
  scan(): void {
    const roots = this.folders.map(({ path }) => path);
    this.sourcePaths = findSources(roots);
    this.headers = new HeaderIndex(roots);
    this.compileCommands.forgetLocations();
    this.settingsByPath.clear();
    this.realPaths.clear();
  }

  updateBuffer(document: TextDocument): void {
    const path = uriToPath(document.uri);
    const old = this.buffersByPath.get(pathKey(path));
    const oldLines = old?.source?.lines ?? old?.oldLines;
    this.buffersByPath.set(pathKey(path), { document, identity: this.identityOf(path), oldLines });
    this.useDocument(document.uri);
  }

  closeBuffer(uri: string): void {
    this.buffersByPath.delete(pathKey(uriToPath(uri)));
    this.buffersByIdentity.clear();
    for (const buffer of this.buffersByPath.values()) this.buffersByIdentity.set(buffer.identity, buffer);
  }

  /** Makes the buffer at `uri` stand for its file, and returns the path that the buffer was opened by. */
  useDocument(uri: string): string {
    const buffer = this.findBuffer(uriToPath(uri));
    if (buffer) this.buffersByIdentity.set(buffer.identity, buffer);
    return uriToPath(buffer?.document.uri ?? uri);
  }

  documentAt(path: string): TextDocument | undefined {
    return this.findBuffer(path)?.document;
  }

  pathToUri(path: string): string {
    return this.documentAt(path)?.uri ?? pathToFileURL(path).href;
  }

  identityOf(path: string): string {
    return fileIdentity(path, this.allows);
  }

  /** A `SourceReader`. It returns the same object until the file changes, so a `Source` can be the key of a cache. */
  readonly read = (path: string): Source | undefined => {
    const own = this.buffersByPath.get(pathKey(path));
    if (own) return sourceOf(this.buffersByIdentity.get(own.identity) ?? own);
    const stamp = this.allows(path) ? fileStamp(path) : undefined;
    if (stamp === undefined) return undefined;
    if (this.realPaths.get(path)?.stamp !== stamp) this.realPaths.set(path, { stamp, real: realPath(path) });
    const real = this.realPaths.get(path)?.real ?? path;
    const identity = pathKey(real);
    const buffer = this.buffersByIdentity.get(identity);
    if (buffer) return sourceOf(buffer);
    if (this.diskCache.get(identity)?.stamp !== stamp) {
      // The editor knows a file by its path below the workspace folder, which may itself be reached through a link.
      const folder = this.folders.find((each) => isInside(each.realPath, real));
      const source = readFromDisk(folder ? join(folder.path, relative(folder.realPath, real)) : path);
      this.diskCache.set(identity, { stamp, source });
    }
    return this.diskCache.get(identity)?.source;
  };

  /** The `SourceReader` for the assembler. As in a build, includes are sought beside the path as it is spelt. */
  readonly readAsSpelt = (path: string): Source | undefined => {
    const own = this.buffersByPath.get(pathKey(path));
    if (own) return sourceOf(own);
    const source = this.read(path);
    return source && source.path !== path ? { ...source, path } : source;
  };

  /** Maps each source in the workspace, and each file that those include, to the files that it includes directly. */
  async includeGraph(): Promise<Map<Source, Source[]>> {
    const graph = new Map<Source, Source[]>();
    const opened = [...this.buffersByPath.values()].map(({ document }) => uriToPath(document.uri));
    const pending = [...new Set([...(await this.sourcePaths), ...opened])].flatMap((path) => {
      const source = this.read(path);
      return source ? [{ path, source, root: path }] : [];
    });
    const visited = new Set<string>();
    const locate = (path: string): { path: string; source: Source } | undefined => {
      const source = this.read(path);
      return source && { path, source };
    };
    // The loop also visits the files that it adds to the list.
    for (const { path, source, root } of pending) {
      const included = graph.get(source) ?? [];
      graph.set(source, included);
      const names = this.namesIncludedBy(source);
      if (names.length === 0) continue;
      // What a file includes depends on the folder that it is reached in, and on the main source's include paths.
      const settings = this.settingsFor(root);
      const folder = path === source.path ? "" : this.identityOf(dirname(path));
      const visit = [source.path, folder, ...(settings.includePaths ?? [])].join("\0");
      if (visited.has(visit)) continue;
      visited.add(visit);
      for (const found of names.flatMap((name) => findIncluded(name, path, settings, locate) ?? [])) {
        if (!included.includes(found.source)) included.push(found.source);
        pending.push({ ...found, root });
      }
    }
    return graph;
  }

  private findBuffer(path: string): EditorBuffer | undefined {
    return this.buffersByPath.get(pathKey(path)) ?? this.buffersByIdentity.get(this.identityOf(path));
  }

  private namesIncludedBy(source: Source): string[] {
    let names = this.includedNames.get(source);
    if (!names) {
      names = source.lines
        .filter((line) => /include/i.test(line))
        .flatMap((line) => INCLUDE_PATTERN.exec(line)?.[2] ?? []);
      this.includedNames.set(source, names);
    }
    return names;
  }
}
