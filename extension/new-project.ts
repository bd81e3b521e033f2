import * as vscode from "vscode";
import { writeProject } from "../server/export/project";
import { showFailure } from "./notifications";

const KINDS = [
  { label: "Assembly", detail: "Needs no toolchain", language: "assembly", main: "main.s" },
  { label: "C", detail: "Needs a PowerPC GCC", language: "c", main: "main.c" },
] as const;

async function pickFolder(): Promise<vscode.Uri | undefined> {
  const open = (vscode.workspace.workspaceFolders ?? []).map(({ name, uri }) => ({
    label: name,
    description: uri.fsPath,
    uri,
  }));
  const title = "The folder for the project";
  const choice = await vscode.window.showQuickPick<vscode.QuickPickItem & { uri?: vscode.Uri }>(
    [...open, { label: "Browse…" }],
    { title },
  );
  return (
    choice &&
    (choice.uri ?? (await vscode.window.showOpenDialog({ title, canSelectFolders: true, canSelectFiles: false }))?.[0])
  );
}

async function newProject(templates: string): Promise<void> {
  const kind = await vscode.window.showQuickPick(KINDS, { title: "The project's language" });
  const folder = kind && (await pickFolder());
  if (!kind || !folder) return;
  try {
    const kept = writeProject(templates, kind.language, folder.fsPath);
    if (kept.length > 0)
      void vscode.window.showWarningMessage(`These files were there already, and are unchanged: ${kept.join(", ")}`);
  } catch (error) {
    return showFailure(error);
  }
  if (vscode.workspace.getWorkspaceFolder(folder)?.uri.path === folder.path)
    await vscode.window.showTextDocument(vscode.Uri.joinPath(folder, kind.main));
  else
    await vscode.commands.executeCommand("vscode.openFolder", folder, {
      forceNewWindow: !!vscode.workspace.workspaceFolders,
    });
}

export function registerNewProject(context: vscode.ExtensionContext): vscode.Disposable[] {
  return [
    vscode.commands.registerCommand("mpc509.newProject", () => newProject(context.asAbsolutePath("templates"))),
    // For build tasks, which have neither on their PATH.
    vscode.commands.registerCommand("mpc509.nodePath", () => process.execPath),
    vscode.commands.registerCommand("mpc509.cliPath", () => context.asAbsolutePath("dist/cli.js")),
  ];
}
