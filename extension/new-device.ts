// The New Device command. server/export/device.ts writes the script, and works out the change to the board file.
import { existsSync } from "node:fs";
import * as vscode from "vscode";
import { createFile } from "../server/common/atomic-file";
import { InputError } from "../server/common/errors";
import {
  applyInsertions,
  type Connection,
  DeviceAdder,
  type Insertion,
  starterBoardText,
} from "../server/export/device";
import { registerGuardedCommands, showInformation } from "./notifications";
import { BOARD_FILE_GLOB, configuredPath, mayRead, readLaunchConfigurations } from "./workspace-files";

const NEW_BOARD_FILE = "board.mpc509.json";
const MAX_BOARD_FILES = 100;

/** The board files that launch configurations name. */
function configuredBoards(folders: readonly vscode.WorkspaceFolder[]): vscode.Uri[] {
  return folders
    .flatMap((folder) =>
      readLaunchConfigurations(folder).flatMap((each) => configuredPath(folder, each, "board") ?? []),
    )
    .map((path) => vscode.Uri.file(path))
    .filter((uri) => vscode.workspace.getWorkspaceFolder(uri) && existsSync(uri.fsPath));
}

/** Asks only if there is a choice. The file that it returns may not exist yet. */
async function pickBoard(folders: readonly vscode.WorkspaceFolder[]): Promise<vscode.Uri | undefined> {
  const found = await vscode.workspace.findFiles(`**/${BOARD_FILE_GLOB}`, "**/node_modules/**", MAX_BOARD_FILES);
  const usualFiles = folders.map(({ uri }) => vscode.Uri.joinPath(uri, NEW_BOARD_FILE));
  const byPath = new Map([...configuredBoards(folders), ...found].map((uri) => [uri.fsPath, uri]));
  // A folder with a board file of its own needs no second one.
  const hasBoard = (file: vscode.Uri): boolean =>
    [...byPath.values()].some((uri) => vscode.Uri.joinPath(uri, "..", NEW_BOARD_FILE).fsPath === file.fsPath);
  const items = [...byPath.values(), ...usualFiles.filter((file) => !hasBoard(file))].map((uri) => ({
    label: vscode.workspace.asRelativePath(uri),
    description: existsSync(uri.fsPath) ? undefined : "a new file, with the starter board",
    uri,
  }));
  if (items.length === 1) return items[0].uri;
  return (await vscode.window.showQuickPick(items, { title: "The board for the device" }))?.uri;
}

function describeConnection({ select, address }: Connection): vscode.QuickPickItem {
  if (address) return { label: `At ${address}`, description: "glue logic decodes it, so firmware need not map it" };
  if (select) return { label: `On ${select}`, description: "firmware maps it with that chip select" };
  return { label: "Off the bus", description: "it works through pins, as a sensor does" };
}

/** Edits the document, so that its unsaved changes are kept, and stay unsaved. */
async function insertInto(document: vscode.TextDocument, insertions: readonly Insertion[]): Promise<void> {
  const wasDirty = document.isDirty;
  const edit = new vscode.WorkspaceEdit();
  for (const { offset, text } of insertions) edit.insert(document.uri, document.positionAt(offset), text);
  if (!(await vscode.workspace.applyEdit(edit)) || !(wasDirty || (await document.save())))
    throw new InputError(`${document.uri.fsPath}: the script is written, but this board file could not be changed`);
}

/** Says what remains to be done before F5 runs with the new device. */
function nextSteps(board: vscode.Uri, isUnsaved: boolean, folders: readonly vscode.WorkspaceFolder[]): string {
  const hasConfigurations = folders.some((folder) => readLaunchConfigurations(folder).length > 0);
  const isUnused = hasConfigurations && !configuredBoards(folders).some(({ fsPath }) => fsPath === board.fsPath);
  return (
    (isUnsaved ? " The board file has unsaved changes: save it before you debug." : "") +
    (isUnused ? ' To debug with it, name that file as "board" in your launch configuration.' : "")
  );
}

async function createDevice(templatesFolder: string): Promise<void> {
  const folders = vscode.workspace.workspaceFolders;
  if (!folders?.length) throw new InputError("Open a folder first, or make one with MPC509: New Project.");
  const board = await pickBoard(folders);
  if (!board) return;
  const exists = existsSync(board.fsPath);
  // A link may lead out of the workspace.
  if (exists && !mayRead(board.fsPath))
    throw new InputError(`${board.fsPath}: this file is not within the workspace, which is in Restricted Mode`);
  const document = exists ? await vscode.workspace.openTextDocument(board) : undefined;
  const readBoard = (): DeviceAdder => new DeviceAdder(board.fsPath, document?.getText() ?? starterBoardText());

  const adder = readBoard();
  const name = await vscode.window.showInputBox({
    title: "The device's name",
    prompt: "Its script gets the same name, beside the board file.",
    validateInput: (text) => adder.checkName(text),
  });
  if (!name) return;
  const items = adder.freeConnections().map((connection) => ({ ...describeConnection(connection), connection }));
  const choice = await vscode.window.showQuickPick(items, { title: "How the device is connected" });
  if (!choice) return;

  // The board is read again, because it may have changed while the questions were open.
  const insertions = readBoard().add(templatesFolder, name, choice.connection);
  if (document) await insertInto(document, insertions);
  else if (!createFile(board.fsPath, applyInsertions(starterBoardText(), insertions)))
    throw new InputError(`${board.fsPath}: it already exists`);
  await vscode.window.showTextDocument(vscode.Uri.file(adder.scriptPath(name)), { preview: false });
  const added = `Added ${name} to ${vscode.workspace.asRelativePath(board)}.`;
  showInformation(added + nextSteps(board, document?.isDirty === true, folders));
}

export function registerNewDevice(context: vscode.ExtensionContext): vscode.Disposable[] {
  return registerGuardedCommands({ newDevice: () => createDevice(context.asAbsolutePath("templates")) });
}
