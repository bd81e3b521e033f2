// The extension's half of the drawn pages. Each other file here supplies one page with content and carries out its
// actions. The page itself is in the folder of the same name in ../webview/.
import { randomUUID } from "node:crypto";
import * as vscode from "vscode";
import { messageOf } from "../../server/common/errors";
import type { DebugSessionModel } from "../debug-session-model";
import { showError } from "../notifications";
import type { PageMessages, PageRequest, PageUpdate } from "../webview/shared/messages";

export interface PageOptions<Page extends PageMessages> {
  /** The page's folder in ../webview/. */
  readonly name: string;
  readonly fetchContent: (query: Page["query"]) => Promise<Page["content"]>;
  readonly onAction?: (action: Page["action"]) => Thenable<unknown>;
  /** How often to refresh while the chip runs, for a page that needs more than the model's rate. */
  readonly pollMilliseconds?: number;
}

export function createHtml(webview: vscode.Webview, folder: vscode.Uri, name: string): string {
  const url = (file: string): string => webview.asWebviewUri(vscode.Uri.joinPath(folder, file)).toString();
  const nonce = randomUUID();
  const policy = [
    "default-src 'none'",
    `style-src ${webview.cspSource}`,
    `script-src 'nonce-${nonce}'`,
    `font-src ${webview.cspSource}`,
    // Lit sets computed positions through the `style` attribute.
    "style-src-attr 'unsafe-inline'",
    "base-uri 'none'",
    "form-action 'none'",
  ];
  // <vscode-icon> finds the icon font by the id of its style sheet.
  return `<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy.join("; ")}">
<link rel="stylesheet" href="${url("codicon.css")}" id="vscode-codicon-stylesheet">
<link rel="stylesheet" href="${url("shared.css")}">
<link rel="stylesheet" href="${url(`${name}.css`)}"></head>
<body data-page="${name}"><script type="module" nonce="${nonce}" src="${url(`${name}.js`)}"></script></body></html>`;
}

/**
 * Keeps a page up to date while it is visible: sends it fresh content for its query whenever the chip changes. The
 * subclasses decide where the page appears.
 */
export abstract class PageHost<Page extends PageMessages, Container extends vscode.WebviewPanel | vscode.WebviewView> {
  protected container?: Container;
  protected readonly subscriptions: vscode.Disposable[];
  private query?: Page["query"];
  private isFetching = false;
  private isStale = false;

  constructor(
    protected readonly extensionUri: vscode.Uri,
    private readonly model: DebugSessionModel,
    protected readonly page: PageOptions<Page>,
  ) {
    this.subscriptions = [model.onDidChange(() => this.refresh())];
  }

  get isVisible(): boolean {
    return this.container?.visible === true;
  }

  /** Changes what the page shows, without revealing it. */
  setQuery(query: Page["query"]): void {
    this.query = query;
    this.refresh();
  }

  /** One request is in progress at a time, so that a slow page cannot build up a queue in the debug adapter. */
  refresh(): void {
    this.isStale = true;
    if (!this.isFetching) void this.updateWhileStale();
  }

  dispose(): void {
    vscode.Disposable.from(...this.subscriptions).dispose();
  }

  /** Loads the page into a tab or a view that has just been created. */
  protected attach(container: Container): void {
    const { extensionUri, model, page } = this;
    const { webview } = container;
    const folder = vscode.Uri.joinPath(extensionUri, "dist", "webview");
    this.container = container;
    webview.options = { enableScripts: true, localResourceRoots: [folder] };
    webview.html = createHtml(webview, folder, page.name);
    webview.onDidReceiveMessage(({ query, action }: PageRequest<Page>) => {
      if (action) page.onAction?.(action).then(() => this.refresh(), showError);
      this.query = query ?? this.query;
      this.refresh();
    });
    const poll = (): void => {
      if (model.isRunning) this.refresh();
    };
    const timer = page.pollMilliseconds && setInterval(poll, page.pollMilliseconds);
    container.onDidDispose(() => {
      clearInterval(timer);
      this.container = undefined;
    });
  }

  private async updateWhileStale(): Promise<void> {
    this.isFetching = true;
    while (this.isStale && this.isVisible && this.query) {
      this.isStale = false;
      const { query } = this;
      const update: PageUpdate<Page> = await this.page.fetchContent(query).then(
        (content) => ({ query, content }),
        (error: unknown) => ({ query, error: messageOf(error) }),
      );
      // The user may have closed the page meanwhile.
      void this.container?.webview.postMessage(update);
    }
    this.isFetching = false;
  }
}
