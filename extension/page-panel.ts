import { randomUUID } from "node:crypto";
import * as vscode from "vscode";
import type { DebugSessionModel } from "./debug-session-model";
import { showFailure } from "./notifications";
import { Reader } from "./view-fetcher";
import type { Pages, Update } from "./webview/messages";

/** A webview that shows one page. The page says what it wants to see, and is sent that whenever the chip changes. */
export class Panel<Name extends keyof Pages> implements vscode.Disposable {
  private panel?: vscode.WebviewPanel;
  private query?: Pages[Name]["query"];
  private readonly reader = new Reader();
  private readonly subscription: vscode.Disposable;

  constructor(
    private readonly root: vscode.Uri,
    chip: DebugSessionModel,
    private readonly page: { name: Name; title: string },
    private readonly fetch: (query: Pages[Name]["query"]) => Promise<Pages[Name]["content"]>,
    private readonly act?: (action: Pages[Name]["action"]) => Thenable<unknown>,
  ) {
    this.subscription = chip.onDidChange(() => void this.refresh());
  }

  show(query: Pages[Name]["query"] | undefined = this.query): void {
    this.query = query;
    this.panel ??= this.create();
    this.panel.reveal(undefined, true);
    void this.refresh();
  }

  dispose(): void {
    this.subscription.dispose();
    this.panel?.dispose();
  }

  private create(): vscode.WebviewPanel {
    const { root, page } = this;
    const [script, style] = [
      ["dist", "webview.js"],
      ["media", "webview.css"],
    ].map((path) => vscode.Uri.joinPath(root, ...path));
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
      if (action) this.act?.(action).then(undefined, showFailure);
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
    const reading = await this.reader.read(this.fetch(query));
    if (!reading || query !== this.query) return;
    await (this.panel as vscode.WebviewPanel | undefined)?.webview.postMessage({
      query,
      ...reading,
    } satisfies Update<Name>);
  }
}
