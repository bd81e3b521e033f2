// The board that the views show while nothing is being debugged: the project's own, just after reset.
import { statSync } from "node:fs";
import { basename, dirname } from "node:path";
import * as vscode from "vscode";
import type { Board } from "../emulator/board/board";
import { BUILT_IN_BOARDS, STARTER } from "../emulator/board/built-in";
import { Machine } from "../emulator/machine";
import { attachScripts, scriptsBeside } from "../server/board/board-scripts";
import { BOARD_SCHEMA } from "../server/board/schema";
import { InputError } from "../server/common/errors";
import { readJsonFile } from "../server/common/json-file";
import { createTarget } from "../server/launch/target";
import { Overlays } from "../server/program/overlays";
import { Symbols } from "../server/program/symbols";
import { createViewHandlers, type ViewRequests } from "../server/views/requests";
import { DEBUG_TYPE } from "./adapter";
import {
  BOARD_FILE_GLOB,
  configuredPath,
  findOnlyBoardFile,
  mayRead,
  readLaunchConfigurations,
} from "./workspace-files";

/** A board file if there is a `path`, and otherwise the built-in board called `name`. */
interface BoardChoice {
  readonly name: string;
  readonly path?: string;
}

/** The board `auto` is guessed only at launch. Until then the views show the default board, and say so. */
const GUESSED_CHOICE: BoardChoice = { name: "auto" };
const builtInChoice = (name = "starter"): BoardChoice => ({ name });
const fileChoice = (path: string): BoardChoice => ({ name: vscode.workspace.asRelativePath(path), path });

/** Undefined if the configuration's board is known only at launch. */
function boardOf(folder: vscode.WorkspaceFolder, configuration: vscode.DebugConfiguration): BoardChoice | undefined {
  const board: unknown = configuration.board;
  if (configuration.scenario !== undefined) return undefined;
  if (board === undefined) return builtInChoice();
  if (typeof board === "string" && BUILT_IN_BOARDS.has(board.toLowerCase())) return builtInChoice(board.toLowerCase());
  if (typeof board === "string" && board.toLowerCase() === "auto") return GUESSED_CHOICE;
  const path = configuredPath(folder, configuration, "board");
  return path === undefined ? undefined : fileChoice(path);
}

/** The board of the named launch configuration, or else of the first; or else the workspace's only board file. */
async function chooseBoard(configurationName?: string): Promise<BoardChoice> {
  const folders = vscode.workspace.workspaceFolders ?? [];
  const configured = folders.flatMap((folder) =>
    readLaunchConfigurations(folder).flatMap((configuration) => {
      const board = boardOf(folder, configuration);
      return board ? [{ board, name: configuration.name }] : [];
    }),
  );
  if (configured.length > 0) return (configured.find(({ name }) => name === configurationName) ?? configured[0]).board;
  for (const glob of [BOARD_FILE_GLOB, `**/${BOARD_FILE_GLOB}`])
    for (const { uri } of folders) {
      const file = await findOnlyBoardFile(uri, glob);
      if (file) return fileChoice(file.fsPath);
    }
  return builtInChoice();
}

/** Reads the wiring only. No idle view shows what is in memory, so the devices' images are left unread. */
function readBoard({ name, path }: BoardChoice): Board {
  if (path === undefined) return BUILT_IN_BOARDS.get(name) ?? STARTER;
  if (!mayRead(path)) throw new InputError(`${path}: no such file in the workspace, which is not trusted`);
  // Reading a pipe would block every extension.
  if (statSync(path, { throwIfNoEntry: false })?.isFIFO()) throw new InputError(`${path}: this is a pipe, not a file`);
  return attachScripts(readJsonFile(path, BOARD_SCHEMA).value, scriptsBeside(path, mayRead));
}

function createHandlers(choice: BoardChoice): ViewRequests {
  const loaded = {
    machine: new Machine(readBoard(choice)),
    symbols: new Symbols(),
    overlays: new Overlays(),
    symbolSources: [],
    extents: [],
  };
  const target = createTarget(loaded, () => undefined);
  return createViewHandlers(() => target);
}

/** Answers the views' requests in this process, from a machine with no program. It follows changes to the board. */
export class IdleBoard implements vscode.Disposable {
  private readonly subscriptions: vscode.Disposable;
  private choice?: Promise<BoardChoice>;
  private handlers?: Promise<ViewRequests>;
  /** Watches the chosen file, which may have any name and be outside the workspace. */
  private fileWatcher?: vscode.Disposable;
  /** VS Code does not tell which configuration is selected, so the one that ran last stands for it. */
  private lastConfigurationName?: string;

  constructor(private readonly onChange: () => void) {
    const reset = (): void => this.reset();
    this.subscriptions = vscode.Disposable.from(
      this.watch(`**/${BOARD_FILE_GLOB}`),
      vscode.workspace.onDidChangeWorkspaceFolders(reset),
      vscode.workspace.onDidGrantWorkspaceTrust(reset),
      vscode.workspace.onDidChangeConfiguration((change) => {
        if (change.affectsConfiguration("launch")) reset();
      }),
      vscode.debug.onDidStartDebugSession(({ type, configuration }) => {
        if (type !== DEBUG_TYPE || configuration.name === this.lastConfigurationName) return;
        this.lastConfigurationName = configuration.name;
        reset();
      }),
    );
  }

  /** Says which board this is, in a few words. */
  async describe(): Promise<string> {
    const choice = await this.getChoice();
    if (choice === GUESSED_CHOICE) return "starter board, until a run guesses one";
    const { name, path } = choice;
    return path === undefined ? `${name} board (built in)` : name;
  }

  /** Rejects with a message for the user if the board file cannot be read. */
  getHandlers(): Promise<ViewRequests> {
    return (this.handlers ??= this.getChoice().then(createHandlers));
  }

  dispose(): void {
    this.subscriptions.dispose();
    this.fileWatcher?.dispose();
  }

  private getChoice(): Promise<BoardChoice> {
    return (this.choice ??= chooseBoard(this.lastConfigurationName).then((choice) => {
      const { path } = choice;
      this.fileWatcher?.dispose();
      if (path !== undefined && mayRead(path))
        this.fileWatcher = this.watch(new vscode.RelativePattern(vscode.Uri.file(dirname(path)), basename(path)));
      return choice;
    }));
  }

  private watch(pattern: vscode.GlobPattern): vscode.Disposable {
    const watcher = vscode.workspace.createFileSystemWatcher(pattern);
    for (const event of [watcher.onDidCreate, watcher.onDidChange, watcher.onDidDelete]) event(() => this.reset());
    return watcher;
  }

  private reset(): void {
    this.choice = this.handlers = undefined;
    this.onChange();
  }
}
