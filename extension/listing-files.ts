// Serves the pages of listings as a read-only file system, whose tabs VS Code restores after a reload. A page comes from
// the debug session that runs its program, if there is one, and otherwise from the listing's language server.
import { existsSync } from "node:fs";
import { basename, dirname, relative } from "node:path";
import * as vscode from "vscode";
import { messageOf } from "../server/common/errors";
import { resolvePortablePath } from "../server/common/files";
import type { ListingLine } from "../server/listing/listing";
import { namesPathOf, pagePath, parsePagePath } from "../server/listing/pages";
import { LISTING_SCHEME } from "../server/lsp/listing/protocol";
import { DEBUG_TYPE, onAdapterEvent } from "./adapter";
import type { ListingClient } from "./listing-client";
import { showError } from "./notifications";

export const pageUri = (program: string, address: number): vscode.Uri =>
  vscode.Uri.file(pagePath(program, address)).with({ scheme: LISTING_SCHEME });

export const pageOfUri = (uri: vscode.Uri): ReturnType<typeof parsePagePath> =>
  uri.scheme === LISTING_SCHEME ? parsePagePath(uri.fsPath) : undefined;

function programOf({ configuration: { cwd, program } }: vscode.DebugSession): string | undefined {
  if (typeof program !== "string") return undefined;
  return vscode.Uri.file(resolvePortablePath(typeof cwd === "string" ? cwd : "", program)).fsPath;
}

const breakpointsIn = (uri: vscode.Uri): vscode.SourceBreakpoint[] =>
  vscode.debug.breakpoints
    .filter((each) => each instanceof vscode.SourceBreakpoint)
    .filter(({ location }) => location.uri.toString() === uri.toString());

/**
 * VS Code reloads a file by replacing everything from the first changed line to the last, which sweeps the breakpoints
 * and the cursor between them to the end. This notes where they are, and returns a function that puts them back.
 */
function notePlaces(uri: vscode.Uri): () => void {
  const breakpoints = breakpointsIn(uri).map(({ location, enabled, condition, hitCondition, logMessage }) => {
    const start = new vscode.Location(uri, new vscode.Position(location.range.start.line, 0));
    return new vscode.SourceBreakpoint(start, enabled, condition, hitCondition, logMessage);
  });
  const views = vscode.window.visibleTextEditors
    .filter(({ document }) => document.uri.toString() === uri.toString())
    .map((editor) => ({ editor, cursor: editor.selection.active, visible: editor.visibleRanges.at(0) }));
  return () => {
    vscode.debug.removeBreakpoints(breakpointsIn(uri));
    vscode.debug.addBreakpoints(breakpoints);
    for (const { editor, cursor, visible } of views) {
      editor.selection = new vscode.Selection(cursor, cursor);
      if (visible) editor.revealRange(visible, vscode.TextEditorRevealType.InCenter);
    }
  };
}

function refuse(uri: vscode.Uri): never {
  throw vscode.FileSystemError.NoPermissions(uri);
}

export class ListingFiles implements vscode.FileSystemProvider, vscode.Disposable {
  private readonly changeEmitter = new vscode.EventEmitter<vscode.FileChangeEvent[]>();
  readonly onDidChangeFile = this.changeEmitter.event;
  /** Stands for every page's time of modification. VS Code reads a page again only if this has grown. */
  private version = Date.now();
  private readonly sessions = new Set<vscode.DebugSession>();
  private readonly watched = new Set<string>();
  private readonly restorers = new Map<string, () => void>();
  private readonly subscriptions: vscode.Disposable[];

  constructor(private readonly client: ListingClient) {
    this.subscriptions = [
      this.changeEmitter,
      vscode.workspace.registerFileSystemProvider(LISTING_SCHEME, this, {
        isCaseSensitive: process.platform === "linux",
        isReadonly: new vscode.MarkdownString("A listing cannot be edited. Press F2 to rename, or ; to comment."),
      }),
      vscode.debug.onDidStartDebugSession((session) => this.addSession(session)),
      vscode.debug.onDidTerminateDebugSession((session) => this.sessions.delete(session) && this.refresh()),
      onAdapterEvent((event, _body, session) => {
        const isNew = event === "stopped" && this.addSession(session);
        if (event === "mpc509/listingChanged" && !isNew) this.refresh();
      }),
      vscode.workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
        const page = pageOfUri(document.uri);
        if (!page || contentChanges.length === 0) return;
        this.restorers.get(document.uri.toString())?.();
        // The highlight of the stop is swept along too. This request makes VS Code fetch the stack, and draw it again.
        void this.tellSessions(page.program);
      }),
      vscode.workspace.onDidCloseTextDocument(({ uri }) => this.restorers.delete(uri.toString())),
    ];
  }

  readonly createDirectory = refuse;
  readonly writeFile = refuse;
  readonly delete = refuse;
  readonly rename = refuse;

  watch(): vscode.Disposable {
    return vscode.Disposable.from();
  }

  readDirectory(): [] {
    return [];
  }

  stat(uri: vscode.Uri): vscode.FileStat {
    const type = pageOfUri(uri) ? vscode.FileType.File : vscode.FileType.Directory;
    return { type, ctime: 0, mtime: this.version, size: 0 };
  }

  async readFile(uri: vscode.Uri): Promise<Uint8Array> {
    const parsed = pageOfUri(uri);
    if (!parsed) throw vscode.FileSystemError.FileNotFound(uri);
    const { program, page } = parsed;
    // A session that is starting or ending has no pages.
    const live: { lines: ListingLine[] } | undefined = await this.sessionsOf(program)
      .at(-1)
      ?.customRequest("mpc509/listingPage", { page })
      .then(undefined, () => undefined);
    try {
      const loadAddress = this.client.loadAddresses[program];
      const text = await this.client.request("mpc509/page", { uri: uri.toString(), lines: live?.lines, loadAddress });
      this.watchProgram(program);
      this.restorers.set(uri.toString(), notePlaces(uri));
      return Buffer.from(text);
    } catch (error) {
      // VS Code's own message for a file that it cannot read leaves out the cause.
      showError(error);
      throw vscode.FileSystemError.Unavailable(messageOf(error));
    }
  }

  /** Brings the sessions of a program, and then the open pages, up to date with its names file. */
  async reloadNames(program: string): Promise<void> {
    await this.tellSessions(program);
    this.refresh();
  }

  dispose(): void {
    for (const subscription of this.subscriptions) subscription.dispose();
  }

  /** A failure is ignored, since the language server reports a damaged names file. */
  private async tellSessions(program: string): Promise<void> {
    await Promise.allSettled(this.sessionsOf(program).map((session) => session.customRequest("mpc509/reloadNames")));
  }

  private sessionsOf(program: string): vscode.DebugSession[] {
    return [...this.sessions].filter((session) => relative(programOf(session) ?? "", program) === "");
  }

  /** Returns false if the session is known already, or is not ours. */
  private addSession(session: vscode.DebugSession): boolean {
    const program = session.type === DEBUG_TYPE ? programOf(session) : undefined;
    if (program === undefined || this.sessions.has(session)) return false;
    this.sessions.add(session);
    const address = Number(String(session.configuration.loadAddress).replaceAll("_", ""));
    this.client.rememberLoadAddress(program, Number.isInteger(address) ? address : undefined);
    this.watchProgram(program);
    this.refresh();
    return true;
  }

  private watchProgram(program: string): void {
    if (this.watched.has(program)) return;
    this.watched.add(program);
    // A file's name could be mistaken for a pattern.
    const pattern = new vscode.RelativePattern(vscode.Uri.file(dirname(program)), "*");
    const watcher = vscode.workspace.createFileSystemWatcher(pattern);
    const onChange = ({ fsPath }: vscode.Uri): void => {
      if (basename(fsPath) === basename(namesPathOf(program))) void this.reloadNames(program);
    };
    const onWrite = (uri: vscode.Uri): void =>
      basename(uri.fsPath) === basename(program) ? this.refresh() : onChange(uri);
    this.subscriptions.push(
      watcher,
      watcher.onDidChange(onWrite),
      watcher.onDidCreate(onWrite),
      watcher.onDidDelete(onChange),
    );
  }

  private refresh(): void {
    this.version++;
    // VS Code keeps a document for a while after its tab has closed, by when its program may have been deleted.
    const pages = vscode.workspace.textDocuments.filter(({ uri }) => existsSync(pageOfUri(uri)?.program ?? ""));
    this.changeEmitter.fire(pages.map(({ uri }) => ({ type: vscode.FileChangeType.Changed, uri })));
  }
}
