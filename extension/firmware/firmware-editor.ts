// The extension's half of the firmware page: a read-only editor for dumps, ELF files and record files.
import { basename } from "node:path";
import * as vscode from "vscode";
import { messageOf } from "../../server/common/errors";
import { namesPathOf } from "../../server/listing/pages";
import { showError } from "../notifications";
import { createHtml } from "../pages/page-host";
import type { FirmwarePage } from "../webview/firmware/messages";
import type { PageRequest } from "../webview/shared/messages";
import { mayRead } from "../workspace-files";
import { FIRMWARE_VIEW_TYPE } from "./active-firmware";
import { inspectFile, triageFile } from "./firmware-tool";
import { askForAddress, repairFile, saveBoardFile } from "./prepare";

type Finding = FirmwarePage["content"]["finding"];

/** A build writes its output in several steps, so the page waits this long after the last. */
const SETTLE_MILLISECONDS = 200;
const { executeCommand } = vscode.commands;

async function examine({ scheme, fsPath }: vscode.Uri, signal: AbortSignal): Promise<Finding> {
  if (scheme !== "file") return { kind: "refused", reason: "only a file on disk can be examined" };
  try {
    const found = await triageFile(fsPath, false, signal);
    return "reason" in found ? found : { kind: "firmware", ...(await inspectFile(fsPath, signal)) };
  } catch (error) {
    return { kind: "refused", reason: messageOf(error).replace(`${fsPath}: `, "") };
  }
}

/** One open page. It examines its file again when that or its names change, but not while it is hidden. */
class FirmwareTab {
  private finding: Finding;
  private isStale = true;
  private analysis?: AbortController;
  private settleTimer?: NodeJS.Timeout;

  constructor(
    private readonly uri: vscode.Uri,
    private readonly panel: vscode.WebviewPanel,
  ) {
    const subscriptions = [
      ...this.watchFiles(),
      vscode.workspace.onDidGrantWorkspaceTrust(() => this.invalidate()),
      panel.onDidChangeViewState(() => void this.refresh()),
      panel.webview.onDidReceiveMessage(({ action }: PageRequest<FirmwarePage>) => {
        if (action) this.perform(action).catch(showError);
        else this.post();
      }),
    ];
    panel.onDidDispose(() => {
      clearTimeout(this.settleTimer);
      this.analysis?.abort();
      vscode.Disposable.from(...subscriptions).dispose();
    });
    void this.refresh();
  }

  private watchFiles(): vscode.Disposable[] {
    const { scheme, fsPath } = this.uri;
    if (scheme !== "file" || !mayRead(fsPath)) return [];
    // The file's own name cannot be the pattern, since it may hold characters that mean something in one.
    const pattern = new vscode.RelativePattern(vscode.Uri.joinPath(this.uri, ".."), "*");
    const watcher = vscode.workspace.createFileSystemWatcher(pattern);
    for (const event of [watcher.onDidCreate, watcher.onDidChange, watcher.onDidDelete])
      event((changed) => [fsPath, namesPathOf(fsPath)].includes(changed.fsPath) && this.invalidate());
    return [watcher];
  }

  private invalidate(): void {
    this.isStale = true;
    clearTimeout(this.settleTimer);
    this.settleTimer = setTimeout(() => void this.refresh(), SETTLE_MILLISECONDS);
  }

  private async refresh(): Promise<void> {
    if (!this.isStale || !this.panel.visible) return;
    this.isStale = false;
    this.analysis?.abort();
    const { signal } = (this.analysis = new AbortController());
    const finding = await examine(this.uri, signal);
    if (signal.aborted) return;
    this.finding = finding;
    this.post();
  }

  private post(): void {
    const content: FirmwarePage["content"] = { name: basename(this.uri.fsPath), finding: this.finding };
    void this.panel.webview.postMessage({ query: {}, content });
  }

  private async perform(action: FirmwarePage["action"]): Promise<void> {
    const { uri, finding } = this;
    if (typeof action === "number") await executeCommand("mpc509.openListing", uri, action);
    else if (action === "debug") await executeCommand("mpc509.debugProgram", uri);
    else if (action === "openAsText") await executeCommand("workbench.action.reopenTextEditor");
    else if (action === "openWith") await executeCommand("workbench.action.reopenWithEditor");
    else if (action === "saveBoard") await saveBoardFile(uri.fsPath);
    else if (action === "changeAddress" && finding?.kind === "firmware") {
      const { candidates = [], address } = finding.firmware.loadAddress ?? {};
      await askForAddress(uri.fsPath, candidates, address);
    } else if (finding?.kind === "half" || finding?.kind === "swapped") {
      const repaired = await repairFile(uri.fsPath, finding.kind);
      if (repaired) await executeCommand("vscode.openWith", vscode.Uri.file(repaired), FIRMWARE_VIEW_TYPE);
    }
  }
}

export function registerFirmwareEditor({ extensionUri }: vscode.ExtensionContext): vscode.Disposable {
  const folder = vscode.Uri.joinPath(extensionUri, "dist", "webview");
  const provider: vscode.CustomReadonlyEditorProvider = {
    openCustomDocument: (uri) => ({ uri, dispose: () => undefined }),
    resolveCustomEditor({ uri }, panel) {
      panel.webview.options = { enableScripts: true, localResourceRoots: [folder] };
      panel.webview.html = createHtml(panel.webview, folder, "firmware");
      new FirmwareTab(uri, panel);
    },
  };
  return vscode.window.registerCustomEditorProvider(FIRMWARE_VIEW_TYPE, provider, {
    supportsMultipleEditorsPerDocument: true,
    webviewOptions: { retainContextWhenHidden: true },
  });
}
