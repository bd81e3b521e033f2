import { randomUUID } from "node:crypto";
import * as vscode from "vscode";
import type { DebugSessionModel } from "./debug-session-model";
import { showError } from "./notifications";
import { ViewFetcher } from "./view-fetcher";
import type { Pages, PageUpdate } from "./webview/messages";

interface PageOptions<Name extends keyof Pages> {
  readonly name: Name;
  readonly title: string;
  readonly fetchContent: (query: Pages[Name]["query"]) => Promise<Pages[Name]["content"]>;
  readonly onAction?: (action: Pages[Name]["action"]) => Thenable<unknown>;
}

/**
 * The editor tab that hosts one of the pages in webview/. The page sends a query that says what to show, and the panel
 * sends it fresh content for that query whenever the chip changes. webview/messages.ts has the message types.
 */
export class PagePanel<Name extends keyof Pages> implements vscode.Disposable {
  private panel?: vscode.WebviewPanel;
  private query?: Pages[Name]["query"];
  private readonly fetcher = new ViewFetcher();
  private readonly subscription: vscode.Disposable;

  constructor(
    private readonly extensionUri: vscode.Uri,
    model: DebugSessionModel,
    private readonly page: PageOptions<Name>,
  ) {
    this.subscription = model.onDidChange(() => void this.refresh());
  }

  /** Opens or reveals the tab, without taking the keyboard focus. */
  show(query: Pages[Name]["query"]): void {
    this.query = query;
    this.panel ??= this.createPanel();
    this.panel.reveal(undefined, true);
    void this.refresh();
  }

  dispose(): void {
    this.subscription.dispose();
    this.panel?.dispose();
  }

  private createPanel(): vscode.WebviewPanel {
    const { extensionUri, page } = this;
    const script = vscode.Uri.joinPath(extensionUri, "dist", "webview.js");
    const style = vscode.Uri.joinPath(extensionUri, "media", "webview.css");
    const panel = vscode.window.createWebviewPanel(
      `mpc509.${page.name}Panel`,
      page.title,
      { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true },
      {
        enableScripts: true,
        retainContextWhenHidden: true,
        localResourceRoots: [script, style].map((file) => vscode.Uri.joinPath(file, "..")),
      },
    );
    const { webview } = panel;
    const nonce = randomUUID();
    webview.html = `<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src ${webview.cspSource}; script-src 'nonce-${nonce}'; base-uri 'none'; form-action 'none'">
<link rel="stylesheet" href="${webview.asWebviewUri(style).toString()}"></head>
<body data-page="${page.name}"><script nonce="${nonce}" src="${webview.asWebviewUri(script).toString()}"></script></body></html>`;
    webview.onDidReceiveMessage(({ query, action }: Partial<Pages[Name]>) => {
      if (action) page.onAction?.(action).then(undefined, showError);
      this.query = query ?? this.query;
      void this.refresh();
    });
    panel.onDidChangeViewState(() => void this.refresh());
    panel.onDidDispose(() => (this.panel = undefined));
    return panel;
  }

  private async refresh(): Promise<void> {
    const { query } = this;
    if (!this.panel?.visible || !query) return;
    const result = await this.fetcher.fetch(this.page.fetchContent(query));
    if (result && query === this.query) await this.post({ query, ...result });
  }

  /** Does nothing if the user closed the tab while the content was being fetched. */
  private async post(update: PageUpdate<Name>): Promise<void> {
    await this.panel?.webview.postMessage(update);
  }
}
