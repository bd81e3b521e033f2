import * as vscode from "vscode";
import type { DebugSessionModel } from "../debug-session-model";
import type { PageMessages } from "../webview/shared/messages";
import { PageHost, type PageOptions } from "./page-host";

/** All pages share the editor's second column, beside the source, so that no page ever opens a third. */
const PAGE_COLUMN = vscode.ViewColumn.Two;

/**
 * VS Code opens the source of a stop in the active column, on top of any page there, unless the column is locked. So
 * this locks the pages' column when the user first works in it. It leaves alone a column that also holds sources.
 */
function lockColumnOnFirstUse(panel: vscode.WebviewPanel): void {
  const subscription = panel.onDidChangeViewState(() => {
    if (!panel.active || panel.viewColumn !== PAGE_COLUMN) return;
    subscription.dispose();
    const { tabs } = vscode.window.tabGroups.activeTabGroup;
    if (!tabs.some(({ input }) => input instanceof vscode.TabInputText))
      void vscode.commands.executeCommand("workbench.action.lockEditorGroup");
  });
}

/** In a window with no tabs, VS Code would open a page in the first column, where a source would then cover it. */
async function ensurePageColumn(): Promise<void> {
  const groups = vscode.window.tabGroups.all;
  if (groups.length > 1 || groups[0].tabs.length > 0) return;
  await vscode.commands.executeCommand("workbench.action.newGroupRight");
}

/** Shows a page in an editor tab. */
export class PagePanel<Page extends PageMessages> extends PageHost<Page, vscode.WebviewPanel> {
  private readonly title: string;

  constructor(extensionUri: vscode.Uri, model: DebugSessionModel, page: PageOptions<Page> & { title: string }) {
    super(extensionUri, model, page);
    this.title = page.title;
  }

  /** Opens or reveals the tab, without taking the keyboard focus. */
  async show(query: Page["query"]): Promise<void> {
    if (!this.container) await ensurePageColumn();
    if (this.container) this.container.reveal(undefined, true);
    else this.createPanel();
    this.setQuery(query);
  }

  override dispose(): void {
    super.dispose();
    this.container?.dispose();
  }

  private createPanel(): void {
    const panel = vscode.window.createWebviewPanel(
      `mpc509.${this.page.name}Panel`,
      this.title,
      { viewColumn: PAGE_COLUMN, preserveFocus: true },
      { retainContextWhenHidden: true },
    );
    panel.iconPath = vscode.Uri.joinPath(this.extensionUri, "media", "icon.png");
    panel.onDidChangeViewState(() => this.refresh());
    lockColumnOnFirstUse(panel);
    this.attach(panel);
  }
}
