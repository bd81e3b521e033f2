import { basename, dirname } from "node:path";
import * as vscode from "vscode";
import { ask, DEBUG_TYPE, onAdapterEvent } from "./adapter";
import { LANGUAGE } from "./language-client";
import { showFailure } from "./notifications";

const PROGRAMS = "**/*.{elf,axf,s19,s28,s37,srec,mot,hex,ELF,S19,MOT,HEX}";
const MAX_PROGRAMS = 200;

/** The programs in a folder, less those that are another format of an ELF file beside them. */
async function findPrograms(folder?: vscode.WorkspaceFolder): Promise<vscode.Uri[]> {
  const pattern = folder ? new vscode.RelativePattern(folder, PROGRAMS) : PROGRAMS;
  const found = await vscode.workspace.findFiles(pattern, "**/node_modules/**", MAX_PROGRAMS);
  const elfTwin = ({ path }: vscode.Uri): string => path.replace(/\.\w+$/, ".elf");
  return found
    .filter((uri) => !found.some((other) => other !== uri && other.path === elfTwin(uri)))
    .sort((a, b) => a.path.localeCompare(b.path));
}

/** The assembly source in the active editor, unless it has C or a built program beside it, and so is part of more. */
async function loneSource(): Promise<vscode.Uri | undefined> {
  const document = vscode.window.activeTextEditor?.document;
  if (document?.languageId !== LANGUAGE || document.isUntitled) return undefined;
  const beside = await vscode.workspace.fs.readDirectory(vscode.Uri.joinPath(document.uri, ".."));
  const isAlone = !beside.some(([name]) => /\.(c|cc|cpp|elf|axf|ld)$|^makefile$/i.test(name));
  return isAlone ? document.uri : undefined;
}

/** Asks only when the answer is not plain. */
async function pickProgram(folder?: vscode.WorkspaceFolder): Promise<vscode.Uri | undefined> {
  const source = await loneSource();
  if (source) return source;
  const programs = await findPrograms(folder);
  const active = vscode.window.activeTextEditor?.document;
  if (programs.length === 0 && active?.languageId === LANGUAGE && !active.isUntitled) return active.uri;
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
  return choice && (choice.uri ?? (await vscode.window.showOpenDialog({ title: "The firmware to debug" }))?.[0]);
}

/** The board is the only board file beside the program, or else the only one at the top of its workspace folder. */
async function configurationFor(program: vscode.Uri): Promise<vscode.DebugConfiguration> {
  const configuration = {
    type: DEBUG_TYPE,
    request: "launch",
    name: basename(program.fsPath),
    program: program.fsPath,
    stopOnEntry: true,
  };
  for (const place of [vscode.Uri.joinPath(program, ".."), vscode.workspace.getWorkspaceFolder(program)?.uri]) {
    const boards = place
      ? await vscode.workspace.findFiles(new vscode.RelativePattern(place, "*.mpc509.json"), null, 2)
      : [];
    if (boards.length === 1) return { ...configuration, board: boards[0].fsPath };
  }
  return configuration;
}

const resolver: vscode.DebugConfigurationProvider = {
  async resolveDebugConfiguration(folder, given) {
    const settings = vscode.workspace.getConfiguration("mpc509.assembly", folder);
    const assembly = Object.fromEntries(["dialect", "includePaths", "defines"].map((key) => [key, settings.get(key)]));
    const console = given.terminal === true ? { internalConsoleOptions: "neverOpen" } : {};
    const configuration = { cwd: folder?.uri.fsPath, ...assembly, ...console, ...given };
    // F5 without a launch.json gives no request.
    if (given.request) return configuration;
    const program = await pickProgram(folder);
    return program && { ...configuration, ...(await configurationFor(program)) };
  },
};

const lister: vscode.DebugConfigurationProvider = {
  provideDebugConfigurations: async (folder) => Promise.all((await findPrograms(folder)).map(configurationFor)),
};

async function debugProgram(chosen: unknown): Promise<void> {
  const program = chosen instanceof vscode.Uri ? chosen : await pickProgram();
  if (program)
    await vscode.debug.startDebugging(vscode.workspace.getWorkspaceFolder(program), await configurationFor(program));
}

export function registerLaunching(): vscode.Disposable[] {
  return [
    vscode.debug.registerDebugConfigurationProvider(DEBUG_TYPE, resolver),
    vscode.debug.registerDebugConfigurationProvider(
      DEBUG_TYPE,
      lister,
      vscode.DebugConfigurationProviderTriggerKind.Dynamic,
    ),
    onAdapterEvent((event, _body, session) => {
      if (event === "initialized") ask(session, "mpc509/tolerateFailedRestart").catch(showFailure);
    }),
    vscode.commands.registerCommand("mpc509.pickProgram", async () => (await pickProgram())?.fsPath),
    vscode.commands.registerCommand("mpc509.debugProgram", debugProgram),
  ];
}
