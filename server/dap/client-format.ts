import { existsSync } from "node:fs";
import { basename, dirname } from "node:path";
import { unescape } from "node:querystring";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { DebugProtocol } from "@vscode/debugprotocol";
import { canonicalPath, isUncPath, pathThrough } from "../launch/source-paths";
import { PAGE_BYTES, parsePagePath } from "../listing/pages";

const LISTING_SCHEME = "mpc509-listing:";

/** Spelt as VS Code spells it: a drive letter is in lower case, and all but unreserved characters are escaped. */
function toListingUri(path: string): string {
  const slashed = (process.platform === "win32" ? path.replaceAll("\\", "/") : path).replace(
    /^[a-z]:/i,
    (drive) => `/${drive.toLowerCase()}`,
  );
  const escape = (character: string): string => `%${character.charCodeAt(0).toString(16).toUpperCase()}`;
  return (
    LISTING_SCHEME +
    encodeURIComponent(slashed)
      .replaceAll("%2F", "/")
      .replace(/[!'()*]/g, escape)
  );
}

const fromListingUri = (uri: string): string =>
  unescape(uri.slice(LISTING_SCHEME.length)).replace(/^\/(?=[a-z]:)/i, "");

/** Converts lines, columns and paths to and from the formats that the client chose in its `initialize` request. */
export class ClientFormat {
  firstColumn = 1;
  /** The client's line number minus ours, which count from 1. */
  private lineOffset = 0;
  private usesUris = false;
  private isVsCode = false;
  /** The paths of the listing's pages, by the `sourceReference` that the client was given. */
  private readonly pagePaths = new Map<number, string>();
  /** The client's own paths, by `canonicalPath`. Given another path to a file, it would open a second tab. */
  private readonly clientPaths = new Map<string, string>();

  initialize(client: DebugProtocol.InitializeRequestArguments): void {
    this.lineOffset = client.linesStartAt1 === false ? -1 : 0;
    this.firstColumn = client.columnsStartAt1 === false ? 0 : 1;
    this.isVsCode = client.clientID === "vscode";
    this.usesUris = client.pathFormat === "uri";
  }

  toClientLine(line: number): number {
    return line + this.lineOffset;
  }

  fromClientLine(line: number): number {
    return line - this.lineOffset;
  }

  fromClientSource({ path = "", sourceReference = 0 }: DebugProtocol.Source): string {
    const page = path.startsWith(LISTING_SCHEME) ? fromListingUri(path) : this.pagePaths.get(sourceReference);
    if (page !== undefined) return page;
    const hasServer = /^file:\/\/(?!localhost\/)[^/]/.test(path);
    const local = path.startsWith("file:") ? fileURLToPath(path, hasServer ? { windows: true } : undefined) : path;
    this.clientPaths.set(canonicalPath(local), local);
    return local;
  }

  /** A file that does not exist on this machine is marked, so that the client greys it out. */
  toClientSource(file: string): DebugProtocol.Source {
    const page = parsePagePath(file)?.page;
    if (page !== undefined && !existsSync(file)) return this.toListingSource(file, page);
    const path = this.toClientPath(file);
    const presentationHint = existsSync(path) ? undefined : "deemphasize";
    const toUri = (): string =>
      (isUncPath(path) ? pathToFileURL(path.replaceAll("/", "\\"), { windows: true }) : pathToFileURL(path)).href;
    return { name: basename(file), path: this.usesUris ? toUri() : path, presentationHint };
  }

  /** In VS Code the extension shows the page. Any other client asks for its text with the `source` request. */
  private toListingSource(path: string, page: number): DebugProtocol.Source {
    const name = basename(path);
    if (this.isVsCode) return { name, path: toListingUri(path) };
    const sourceReference = page / PAGE_BYTES + 1;
    this.pagePaths.set(sourceReference, path);
    return { name, path: this.usesUris ? pathToFileURL(path).href : path, sourceReference };
  }

  /** A file's path as the client has given it, or else by way of the folder of another file that the client gave. */
  private toClientPath(file: string): string {
    const canonical = canonicalPath(file);
    const neighbour = [...this.clientPaths].find(([known]) => dirname(known) === dirname(canonical));
    return this.clientPaths.get(canonical) ?? (neighbour ? pathThrough(dirname(neighbour[1]), file) : file);
  }
}
