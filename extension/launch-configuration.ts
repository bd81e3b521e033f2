// Makes F5 work without a launch.json, completes the configurations that a launch.json does have, and provides the
// command Debug Firmware. choose-configuration.ts decides what those two debug.
import { existsSync } from "node:fs";
import { basename } from "node:path";
import * as vscode from "vscode";
import type { AssemblerOptions } from "../server/assembler/sources";
import { resolvePortablePath } from "../server/common/files";
import { CompileCommands } from "../server/launch/compile-commands";
import { optionsForSource } from "../server/launch/source-options";
import { DEBUG_TYPE, onAdapterEvent, sendCustomRequest } from "./adapter";
import {
  activeAssemblyFile,
  configurationForFile,
  createConfiguration,
  pickConfiguration,
  pickProgram,
} from "./choose-configuration";
import type { DebugSessionModel } from "./debug-session-model";
import { activeFirmwareFile } from "./firmware/active-firmware";
import { registerF5 } from "./firmware/f5";
import { prepareLaunch } from "./firmware/prepare";
import { showError } from "./notifications";
import { ASSEMBLY_FILE, DUMP_FILE, findFirmware, readLaunchConfigurations } from "./workspace-files";

type Folder = vscode.WorkspaceFolder | undefined;

function readAssemblySettings(folder: Folder): AssemblerOptions {
  const settings = vscode.workspace.getConfiguration("mpc509.assembly", folder);
  return Object.fromEntries(["dialect", "includePaths", "defines"].map((key) => [key, settings.get(key)]));
}

/** The options that the language server assembles `program` with. */
function assemblerOptions(program: string, settings: unknown, compileCommands?: CompileCommands): AssemblerOptions {
  const folders = (vscode.workspace.workspaceFolders ?? []).map(({ name, uri }) => ({ name, path: uri.fsPath }));
  const context = { folders, settings, compileCommands, isTrusted: true };
  const { dialect, includePaths, defines, undefines, forcedIncludes } = optionsForSource(program, context);
  return { dialect, includePaths, defines, undefines, forcedIncludes };
}

/** Adds the defaults that come from the workspace and its settings. The user's own keys take precedence. */
function withDefaults(folder: Folder, configuration: vscode.DebugConfiguration): vscode.DebugConfiguration {
  const consoleOptions = configuration.terminal === true ? { internalConsoleOptions: "neverOpen" } : {};
  return {
    cwd: folder?.uri.fsPath,
    assemblySettings: readAssemblySettings(folder),
    ...consoleOptions,
    ...configuration,
  };
}

/** VS Code calls this once the user trusts the workspace and the files are saved, so it may read any of them. */
const configurationResolver: vscode.DebugConfigurationProvider = {
  async resolveDebugConfiguration(folder, { fileToDebug, ...requested }) {
    // F5 without a launch.json passes an empty configuration, which has no `request`.
    if (requested.request && typeof fileToDebug !== "string") return withDefaults(folder, requested);
    const file = typeof fileToDebug === "string" ? vscode.Uri.file(fileToDebug) : await pickProgram(folder);
    // A damaged compile_commands.json is reported by the method below.
    const options =
      file && assemblerOptions(file.fsPath, readAssemblySettings(folder), new CompileCommands(() => undefined));
    const chosen = options && (await configurationForFile(file, folder, options));
    const isChosenImage = file !== undefined && !ASSEMBLY_FILE.test(file.fsPath);
    return chosen && withDefaults(folder, { ...requested, ...chosen, isChosenImage });
  },
  // Only now is the program's path known. `assemblySettings` has come along, to have its variables substituted too.
  resolveDebugConfigurationWithSubstitutedVariables(_folder, { assemblySettings, isChosenImage, ...configuration }) {
    const { cwd, program } = configuration as { cwd?: unknown; program?: unknown };
    if (typeof program !== "string") return configuration;
    const path = resolvePortablePath(typeof cwd === "string" ? cwd : "", program);
    const compileCommands = /\.(s|sx|asm)$/i.test(path) ? new CompileCommands(showError) : undefined;
    const completed = { ...assemblerOptions(path, assemblySettings, compileCommands), ...configuration };
    // A written configuration keeps the default board, so only its dump can lack anything. A build may yet replace that.
    const isSettled = ["loadAddress", "scenario", "preLaunchTask"].some((key) => configuration[key] !== undefined);
    const mayLackSomething = (isChosenImage === true || DUMP_FILE.test(path)) && !isSettled && existsSync(path);
    return mayLackSomething ? prepareLaunch(path, completed) : completed;
  },
};

/** Offers a configuration for each program in the workspace, in the Run and Debug view's list. */
const dynamicConfigurationProvider: vscode.DebugConfigurationProvider = {
  provideDebugConfigurations: async (folder) => Promise.all((await findFirmware(folder)).map(createConfiguration)),
};

/** Asks what to do about a run that is in progress, and stops it if the user says so. Returns whether to go on. */
async function confirmNewRun(session: vscode.DebugSession): Promise<boolean> {
  const [replace, add] = ["Stop It and Start", "Start a Second Chip"];
  const question = `"${session.name}" is being debugged. Stop it first?`;
  const choice = await vscode.window.showWarningMessage(question, { modal: true }, replace, add);
  if (choice === replace) await vscode.debug.stopDebugging(session);
  return choice !== undefined;
}

/** Debugs `file`; or else the active source or firmware, a launch configuration, or a program in the workspace. */
async function debugFirmware(file = activeAssemblyFile() ?? activeFirmwareFile()): Promise<void> {
  const start = (folder: Folder, configuration: vscode.DebugConfiguration): Thenable<boolean> =>
    // The user has already been asked about any run in progress.
    vscode.debug.startDebugging(folder, { ...configuration, suppressMultipleSessionWarning: true });
  const folders = new Map(
    vscode.workspace.workspaceFolders?.flatMap((folder) =>
      readLaunchConfigurations(folder).map((configuration) => [configuration, folder] as const),
    ),
  );
  if (!file && folders.size > 0) {
    const configuration = await pickConfiguration([...folders.keys()]);
    if (configuration) await start(folders.get(configuration), configuration);
    return;
  }
  const uri = file ?? (await pickProgram());
  if (!uri) return;
  // `configurationResolver` turns `fileToDebug` into a whole configuration.
  const request = { type: DEBUG_TYPE, request: "launch", name: basename(uri.fsPath), fileToDebug: uri.fsPath };
  await start(vscode.workspace.getWorkspaceFolder(uri), request);
}

export function registerLaunchConfiguration(model: DebugSessionModel): vscode.Disposable[] {
  /** True from the command until its chip starts. A second click during the build must not start a second chip. */
  let isStarting = false;
  return [
    ...registerF5(),
    vscode.debug.registerDebugConfigurationProvider(DEBUG_TYPE, configurationResolver),
    vscode.debug.registerDebugConfigurationProvider(
      DEBUG_TYPE,
      dynamicConfigurationProvider,
      vscode.DebugConfigurationProviderTriggerKind.Dynamic,
    ),
    onAdapterEvent((event, _body, session) => {
      // After a failed `restart`, VS Code drops all of the adapter's messages. So ask the adapter never to fail one.
      if (event === "initialized") sendCustomRequest(session, "mpc509/tolerateFailedRestart").catch(showError);
    }),
    vscode.commands.registerCommand("mpc509.pickProgram", async () => (await pickProgram())?.fsPath),
    // A file's menus pass that file's URI. Other callers pass something else, or nothing.
    vscode.commands.registerCommand("mpc509.debugProgram", async (argument: unknown) => {
      if (isStarting) return;
      isStarting = true;
      try {
        if (model.currentSession && !(await confirmNewRun(model.currentSession))) return;
        await debugFirmware(argument instanceof vscode.Uri ? argument : undefined);
      } finally {
        isStarting = false;
      }
    }),
  ];
}
