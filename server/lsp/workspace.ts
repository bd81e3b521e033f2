import { statSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { TextDocument } from "vscode-languageserver-textdocument";
import { type AssemblerOptions, findIncluded, readFromDisk, type Source, sourceOf } from "../assembler/sources";
import { DIALECTS } from "../common/constants";
import { createConfinementCheck } from "./confinement";
import { findSources } from "./find-sources";

export interface Settings extends AssemblerOptions {
  readonly cycleHints?: boolean;
}

const UNTRUSTED = "the workspace is not trusted, so files outside it are not read";

export const INCLUDE_PATTERN = /^\s*[.#]?\s*(include|incbin)\s*["<]([^">]+)[">]/i;

/** A document that is no file of this machine keeps its URI as its path. */
export function uriToPath(uri: string): string {
  try {
    return fileURLToPath(uri);
  } catch {
    return uri;
  }
}

/** Equal for all spellings of a path. Windows ignores case, and VS Code gives drive letters in lower case. */
export const pathKey = (path: string): string => (process.platform === "win32" ? path.toLowerCase() : path);

/** The sources that the server can see: the editor's buffers, and behind them the disk. */
export class Workspace {
  settings: Settings = {};
  /** Without trust, nothing on disk is read outside the folders. Set before the folders are. */
  isTrusted = true;
  private folders: readonly string[] = [];
  private givenSettings: unknown;
  private found: Promise<string[]> = Promise.resolve([]);
  private readonly buffers = new Map<string, { document: TextDocument; source?: Source }>();
  private readonly onDisk = new Map<string, { stamp: string; source?: Source }>();
  private readonly includedNames = new WeakMap<Source, string[]>();

  /** Takes whatever the client sends as `mpc509.assembly`. */
  configure(given: unknown): void {
    this.givenSettings = given;
    const { dialect, includePaths, defines, cycleHints } = (given ?? {}) as Record<string, unknown>;
    const texts = (list: unknown): string[] =>
      Array.isArray(list) ? list.filter((item) => typeof item === "string") : [];
    const bases = this.folders.length > 0 ? this.folders : ["."];
    this.settings = {
      dialect: DIALECTS.find((each) => each === dialect),
      includePaths: texts(includePaths)
        .flatMap((folder) => bases.map((base) => resolve(base, folder)))
        .concat(this.folders),
      defines: texts(defines).filter((define) => /^[A-Za-z_]\w*(=|$)/.test(define)),
      cycleHints: cycleHints === true,
      restriction: this.isTrusted ? undefined : { allows: createConfinementCheck(this.folders), reason: UNTRUSTED },
    };
  }

  /** Takes the folders' URIs. */
  changeFolders(added: readonly string[], removed: readonly string[] = []): void {
    const paths = (uris: readonly string[]): string[] =>
      uris.filter((uri) => uri.startsWith("file:")).map((uri) => resolve(uriToPath(uri)));
    this.folders = [...this.folders.filter((folder) => !paths(removed).includes(folder)), ...paths(added)];
    this.configure(this.givenSettings);
    this.scan();
  }

  scan(): void {
    this.found = findSources(this.folders);
  }

  changed(document: TextDocument): void {
    this.buffers.set(pathKey(uriToPath(document.uri)), { document });
  }

  closed(uri: string): void {
    this.buffers.delete(pathKey(uriToPath(uri)));
  }

  pathToUri(path: string): string {
    return this.buffers.get(pathKey(path))?.document.uri ?? pathToFileURL(path).href;
  }

  readonly read = (path: string): Source | undefined => {
    const key = pathKey(path);
    const buffer = this.buffers.get(key);
    if (buffer) return (buffer.source ??= sourceOf(uriToPath(buffer.document.uri), buffer.document.getText()));
    if (this.settings.restriction?.allows(path) === false) return undefined;
    let stamp: string;
    try {
      const { mtimeMs, size } = statSync(path);
      stamp = `${mtimeMs} ${size}`;
    } catch {
      return undefined;
    }
    if (this.onDisk.get(key)?.stamp !== stamp) this.onDisk.set(key, { stamp, source: readFromDisk(path) });
    return this.onDisk.get(key)?.source;
  };

  /** Every source, and every file that one includes, each with what it includes itself. */
  async includeGraph(): Promise<Map<Source, Source[]>> {
    const graph = new Map<Source, Source[]>();
    const paths = new Set([...(await this.found), ...this.buffers.keys()]);
    const sources = new Set([...paths].flatMap((path) => this.read(path) ?? []));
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
