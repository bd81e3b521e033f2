// Makes F5 work without a launch.json, and completes the configurations that a launch.json does have.
import { basename, dirname } from "node:path";
import * as vscode from "vscode";
import { DEBUG_TYPE, onAdapterEvent, sendCustomRequest } from "./adapter";
import { ASSEMBLY_LANGUAGE_ID } from "./language-client";
import { showError } from "./notifications";

const PROGRAM_GLOB = "**/*.{elf,axf,s19,s28,s37,srec,mot,hex,ELF,S19,MOT,HEX}";
const MAX_PROGRAMS = 200;

/** Finds the firmware images in a folder, or in the whole workspace. Omits `x.s19` and the like if `x.elf` exists. */
async function findPrograms(folder?: vscode.WorkspaceFolder): Promise<vscode.Uri[]> {
  const pattern = folder ? new vscode.RelativePattern(folder, PROGRAM_GLOB) : PROGRAM_GLOB;
  const found = await vscode.workspace.findFiles(pattern, "**/node_modules/**", MAX_PROGRAMS);
  const elfPathOf = ({ path }: vscode.Uri): string => path.replace(/\.\w+$/, ".elf");
  return found
    .filter((uri) => !found.some((other) => other !== uri && other.path === elfPathOf(uri)))
    .sort((a, b) => a.path.localeCompare(b.path));
}

/**
 * Returns the assembly file in the active editor if it looks like a whole program. A C file, an ELF file, a linker
 * script or a makefile in the same folder suggests that it is only one part of a larger build.
 */
async function findStandaloneSource(): Promise<vscode.Uri | undefined> {
  const document = vscode.window.activeTextEditor?.document;
  if (document?.languageId !== ASSEMBLY_LANGUAGE_ID || document.isUntitled) return undefined;
  const siblings = await vscode.workspace.fs.readDirectory(vscode.Uri.joinPath(document.uri, ".."));
  const isStandalone = !siblings.some(([name]) => /\.(c|cc|cpp|elf|axf|ld)$|^makefile$/i.test(name));
  return isStandalone ? document.uri : undefined;
}

/** Chooses the program to debug. Prompts the user only if there is no single obvious candidate. */
async function pickProgram(folder?: vscode.WorkspaceFolder): Promise<vscode.Uri | undefined> {
  const source = await findStandaloneSource();
  if (source) return source;
  const programs = await findPrograms(folder);
  const active = vscode.window.activeTextEditor?.document;
  if (programs.length === 0 && active?.languageId === ASSEMBLY_LANGUAGE_ID && !active.isUntitled) return active.uri;
  if (programs.length === 1) return programs[0];
  const items: (vscode.QuickPickItem & { uri?: vscode.Uri })[] = [
    ...programs.map((uri) => ({
      label: basename(uri.fsPath),
      description: vscode.workspace.asRelativePath(dirname(uri.fsPath)),
      uri,
    })),
    { label: "Browse…" },
  ];
  const placeHolder =
    programs.length > 0
      ? "The firmware to debug"
      : "This workspace has no ELF, S-record or Intel HEX file. Build one, or browse for it.";
  const choice = await vscode.window.showQuickPick(items, { placeHolder });
  if (!choice) return undefined;
  return choice.uri ?? (await vscode.window.showOpenDialog({ title: "The firmware to debug" }))?.[0];
}

/**
 * Makes a launch configuration for a program. It names a board file if there is exactly one in the program's folder, or
 * else exactly one at the root of its workspace folder.
 */
async function createConfiguration(program: vscode.Uri): Promise<vscode.DebugConfiguration> {
  const configuration = {
    type: DEBUG_TYPE,
    request: "launch",
    name: basename(program.fsPath),
    program: program.fsPath,
    stopOnEntry: true,
  };
  for (const folder of [vscode.Uri.joinPath(program, ".."), vscode.workspace.getWorkspaceFolder(program)?.uri]) {
    if (!folder) continue;
    const boards = await vscode.workspace.findFiles(new vscode.RelativePattern(folder, "*.mpc509.json"), null, 2);
    if (boards.length === 1) return { ...configuration, board: boards[0].fsPath };
  }
  return configuration;
}

/** Fills in the defaults that come from the workspace and its settings. The user's own keys take precedence. */
const configurationResolver: vscode.DebugConfigurationProvider = {
  async resolveDebugConfiguration(folder, userConfiguration) {
    const settings = vscode.workspace.getConfiguration("mpc509.assembly", folder);
    const assembly = Object.fromEntries(["dialect", "includePaths", "defines"].map((key) => [key, settings.get(key)]));
    const consoleOptions = userConfiguration.terminal === true ? { internalConsoleOptions: "neverOpen" } : {};
    const configuration = { cwd: folder?.uri.fsPath, ...assembly, ...consoleOptions, ...userConfiguration };
    // F5 without a launch.json passes an empty configuration, which has no `request`.
    if (userConfiguration.request) return configuration;
    const program = await pickProgram(folder);
    return program && { ...configuration, ...(await createConfiguration(program)) };
  },
};

/** Offers a configuration for each program in the workspace, in the Run and Debug view's list. */
const dynamicConfigurationProvider: vscode.DebugConfigurationProvider = {
  provideDebugConfigurations: async (folder) => Promise.all((await findPrograms(folder)).map(createConfiguration)),
};

/** A file's context menu passes that file's URI. Other callers pass something else, or nothing. */
async function debugProgram(argument: unknown): Promise<void> {
  const program = argument instanceof vscode.Uri ? argument : await pickProgram();
  if (program)
    await vscode.debug.startDebugging(vscode.workspace.getWorkspaceFolder(program), await createConfiguration(program));
}

export function registerLaunchConfiguration(): vscode.Disposable[] {
  return [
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
    vscode.commands.registerCommand("mpc509.debugProgram", debugProgram),
  ];
}
