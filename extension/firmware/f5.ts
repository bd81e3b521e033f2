// With no launch.json, VS Code chooses a debugger by the language of the active text editor, and otherwise asks. A dump
// has no language. So package.json binds F5 to Debug Firmware while the context key here says that it can mean no other.
import { dirname } from "node:path";
import * as vscode from "vscode";
import { FIRMWARE_GLOB } from "../workspace-files";
import { activeFirmwareFile } from "./active-firmware";
import { triageFile } from "./firmware-tool";

const MAX_FILES_EXAMINED = 4;

/** Whether PowerPC firmware is at the top of a workspace folder. Another project's .bin file must not take over F5. */
async function hasFirmware(): Promise<boolean> {
  for (const folder of vscode.workspace.workspaceFolders ?? []) {
    const pattern = new vscode.RelativePattern(folder, FIRMWARE_GLOB);
    for (const { fsPath } of await vscode.workspace.findFiles(pattern, undefined, MAX_FILES_EXAMINED)) {
      const found = await triageFile(fsPath, false).catch(() => undefined);
      if (found && found.kind !== "refused") return true;
    }
  }
  return false;
}

const hasLaunchConfigurations = (): boolean =>
  [undefined, ...(vscode.workspace.workspaceFolders ?? [])].some(
    (folder) => vscode.workspace.getConfiguration("launch", folder).get<unknown[] | null>("configurations")?.length,
  );

export function registerF5(): vscode.Disposable[] {
  /** Kept until the files change. */
  let search: Promise<boolean> | undefined;
  let latestUpdate = 0;

  async function ownsF5(): Promise<boolean> {
    if (hasLaunchConfigurations()) return false;
    if (activeFirmwareFile()) return true;
    const input = vscode.window.tabGroups.activeTabGroup.activeTab?.input;
    const isOtherText = input instanceof vscode.TabInputText && !/\.mpc509(-names)?\.json$/.test(input.uri.path);
    return !isOtherText && (search ??= hasFirmware());
  }
  async function setContextKey(): Promise<void> {
    const thisUpdate = ++latestUpdate;
    const value = await ownsF5();
    if (thisUpdate === latestUpdate) await vscode.commands.executeCommand("setContext", "mpc509.ownsF5", value);
  }
  const update = (): void => void setContextKey();
  const searchAgain = (): void => {
    search = undefined;
    update();
  };

  const onFileChange = (file: vscode.Uri): void => {
    if (dirname(file.fsPath) === vscode.workspace.getWorkspaceFolder(file)?.uri.fsPath) searchAgain();
  };

  const watcher = vscode.workspace.createFileSystemWatcher(`**/${FIRMWARE_GLOB}`);
  update();
  return [
    watcher,
    ...[watcher.onDidCreate, watcher.onDidChange, watcher.onDidDelete].map((event) => event(onFileChange)),
    vscode.workspace.onDidChangeWorkspaceFolders(searchAgain),
    vscode.workspace.onDidGrantWorkspaceTrust(searchAgain),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("launch") && update()),
    vscode.window.tabGroups.onDidChangeTabs(update),
    vscode.window.tabGroups.onDidChangeTabGroups(update),
  ];
}
