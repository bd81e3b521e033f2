// The status bar item that shows the active source's dialect, and the command that changes the dialect.
import * as vscode from "vscode";
import type { LanguageClient } from "vscode-languageclient/node";
import { DIALECTS } from "../server/common/constants";
import { DIALECT_NAMES } from "../server/common/dialect-names";
import type { DIALECT_REQUEST, DialectReport } from "../server/lsp/dialect-report";

const COMMAND = "mpc509.selectDialect";
const SECTION = "mpc509.assembly";
/** Spelt again, so that the extension's bundle does not take in the server's code. */
const REQUEST: typeof DIALECT_REQUEST = "mpc509/dialect";

function tooltipFor({ dialect, isSet, reason, rivals }: DialectReport): string {
  const how = isSet ? `set by ${SECTION}.dialect` : `detected: ${reason ?? "nothing speaks against it"}`;
  const doubt =
    rivals.length > 0 ? ` It could also be ${rivals.map((rival) => DIALECT_NAMES[rival]).join(" or ")}.` : "";
  return `Assembly dialect: ${DIALECT_NAMES[dialect]}, ${how}.${doubt} Click to change it.`;
}

/** Changes the setting, which both the language server and F5 read. */
async function selectDialect(): Promise<void> {
  const settings = vscode.workspace.getConfiguration(SECTION);
  const current = settings.get<string>("dialect");
  const inWorkspace = vscode.workspace.workspaceFolders !== undefined;
  const picked = await vscode.window.showQuickPick(
    DIALECTS.map((dialect) => ({
      dialect,
      label: dialect === "auto" ? "Detect for each file" : DIALECT_NAMES[dialect],
      description: dialect === current ? `${dialect} (current)` : dialect,
    })),
    {
      placeHolder: `The dialect of all assembly sources${inWorkspace ? " in this workspace" : ""}`,
      matchOnDescription: true,
    },
  );
  const { Workspace, Global } = vscode.ConfigurationTarget;
  if (picked) await settings.update("dialect", picked.dialect, inWorkspace ? Workspace : Global);
}

export function registerDialectStatus(
  languageId: string,
  getClient: () => LanguageClient | undefined,
): vscode.Disposable[] {
  const item = vscode.window.createStatusBarItem("mpc509.dialect", vscode.StatusBarAlignment.Right, 100);
  item.name = "MPC509 Assembly Dialect";
  item.command = COMMAND;
  let latestRequest = 0;

  async function refresh(): Promise<void> {
    const request = ++latestRequest;
    const document = vscode.window.activeTextEditor?.document;
    const client = getClient();
    if (document?.languageId !== languageId || !client?.isRunning()) return item.hide();
    const textDocument = { uri: client.code2ProtocolConverter.asUri(document.uri) };
    // The request fails if the server stops meanwhile.
    const report = await client.sendRequest<DialectReport | null>(REQUEST, { textDocument }).catch(() => null);
    if (request !== latestRequest) return;
    if (!report) return item.hide();
    item.text = `${DIALECT_NAMES[report.dialect]} (${report.isSet ? "set" : "detected"})`;
    item.tooltip = tooltipFor(report);
    item.show();
  }

  return [
    item,
    vscode.commands.registerCommand(COMMAND, selectDialect),
    vscode.window.onDidChangeActiveTextEditor(refresh),
    // A change of language closes the document and opens it again.
    vscode.workspace.onDidOpenTextDocument(refresh),
    // The server publishes diagnostics after each assembly: at its start, after an edit, and when a setting changes.
    vscode.languages.onDidChangeDiagnostics(({ uris }) => {
      const active = vscode.window.activeTextEditor?.document.uri.toString();
      if (uris.some((uri) => uri.toString() === active)) void refresh();
    }),
  ];
}
