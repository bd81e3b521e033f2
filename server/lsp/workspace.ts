import { statSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { TextDocument } from "vscode-languageserver-textdocument";
import { type AssemblerOptions, createSource, findIncluded, readFromDisk, type Source } from "../assembler/sources";
import { DIALECTS } from "../common/constants";
import { createConfinementCheck } from "./confinement";
import { findSources } from "./find-sources";

export interface Settings extends AssemblerOptions {
  /** Whether inlay hints show each instruction's clock count. */
  readonly cycleHints?: boolean;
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

/** Normalises a path for use as a map key. Windows ignores case, and VS Code gives drive letters in lower case. */
export const pathKey = (path: string): string => (process.platform === "win32" ? path.toLowerCase() : path);

/**
 * The sources that the server can see, and the settings. An open editor buffer takes precedence over the file on disk.
 */
export class Workspace {
  settings: Settings = {};
  /**
   * If false, no file outside the workspace folders is read from disk. Must be set before `changeFolders` is called.
   */
  isTrusted = true;
  private folders: readonly string[] = [];
  private rawSettings: unknown;
  private sourcePaths: Promise<string[]> = Promise.resolve([]);
  private readonly buffers = new Map<string, { document: TextDocument; source?: Source }>();
  /** `stamp` is the file's modification time and size when it was read. */
  private readonly diskCache = new Map<string, { stamp: string; source?: Source }>();
  private readonly includedNames = new WeakMap<Source, string[]>();

  /** Applies the client's `mpc509.assembly` settings. They are not validated yet, so invalid values are ignored. */
  configure(raw: unknown): void {
    this.rawSettings = raw;
    const { dialect, includePaths, defines, cycleHints } = (raw ?? {}) as Record<string, unknown>;
    const stringsIn = (list: unknown): string[] =>
      Array.isArray(list) ? list.filter((item) => typeof item === "string") : [];
    const bases = this.folders.length > 0 ? this.folders : ["."];
    this.settings = {
      dialect: DIALECTS.find((each) => each === dialect),
      includePaths: stringsIn(includePaths)
        .flatMap((folder) => bases.map((base) => resolve(base, folder)))
        .concat(this.folders),
      defines: stringsIn(defines).filter((define) => /^[A-Za-z_]\w*(=|$)/.test(define)),
      cycleHints: cycleHints === true,
      restriction: this.isTrusted
        ? undefined
        : { allows: createConfinementCheck(this.folders), reason: UNTRUSTED_REASON },
    };
  }

  /** Adds and removes workspace folders, given by their URIs. */
  changeFolders(added: readonly string[], removed: readonly string[] = []): void {
    const paths = (uris: readonly string[]): string[] =>
      uris.filter((uri) => uri.startsWith("file:")).map((uri) => resolve(uriToPath(uri)));
    this.folders = [...this.folders.filter((folder) => !paths(removed).includes(folder)), ...paths(added)];
    this.configure(this.rawSettings);
    this.scan();
  }

  /** Starts a new search of the workspace folders for sources. */
  scan(): void {
    this.sourcePaths = findSources(this.folders);
  }

  updateBuffer(document: TextDocument): void {
    this.buffers.set(pathKey(uriToPath(document.uri)), { document });
  }

  closeBuffer(uri: string): void {
    this.buffers.delete(pathKey(uriToPath(uri)));
  }

  pathToUri(path: string): string {
    return this.buffers.get(pathKey(path))?.document.uri ?? pathToFileURL(path).href;
  }

  /** A `SourceReader`. It returns the same object until the file changes, so a `Source` can be the key of a cache. */
  readonly read = (path: string): Source | undefined => {
    const key = pathKey(path);
    const buffer = this.buffers.get(key);
    if (buffer) return (buffer.source ??= createSource(uriToPath(buffer.document.uri), buffer.document.getText()));
    if (this.settings.restriction?.allows(path) === false) return undefined;
    let stamp: string;
    try {
      const { mtimeMs, size } = statSync(path);
      stamp = `${mtimeMs} ${size}`;
    } catch {
      return undefined;
    }
    if (this.diskCache.get(key)?.stamp !== stamp) this.diskCache.set(key, { stamp, source: readFromDisk(path) });
    return this.diskCache.get(key)?.source;
  };

  /** Maps each source in the workspace, and each file that those include, to the files that it includes directly. */
  async includeGraph(): Promise<Map<Source, Source[]>> {
    const graph = new Map<Source, Source[]>();
    const paths = new Set([...(await this.sourcePaths), ...this.buffers.keys()]);
    const sources = new Set([...paths].flatMap((path) => this.read(path) ?? []));
    // The loop also visits the files that it adds to the set.
    for (const source of sources) {
      const included = this.namesIncludedBy(source).flatMap(
        (name) => findIncluded(name, source.path, this.settings, this.read) ?? [],
      );
      graph.set(source, included);
      for (const each of included) sources.add(each);
    }
    return graph;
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
