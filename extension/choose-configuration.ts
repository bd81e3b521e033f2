// Decides what to debug when no launch configuration has been chosen: for F5 without a launch.json, and for the
// command Debug Firmware.
import { existsSync } from "node:fs";
import { basename, dirname, relative, sep } from "node:path";
import * as vscode from "vscode";
import { includesFile } from "../server/assembler/recognize";
import type { AssemblerOptions } from "../server/assembler/sources";
import { ignoreInputError, InputError } from "../server/common/errors";
import { readInput } from "../server/common/files";
import { readProgram } from "../server/program/program";
import { DEBUG_TYPE } from "./adapter";
import { activeFirmwareFile } from "./firmware/active-firmware";
import { ASSEMBLY_LANGUAGE_ID } from "./language-client";
import {
  ASSEMBLY_FILE,
  configuredPath,
  DUMP_FILE,
  findFirmware,
  findImages,
  findOnlyBoardFile,
  hasBuildFilesBeside,
  readLaunchConfigurations,
} from "./workspace-files";

type Configuration = vscode.DebugConfiguration;
type Folder = vscode.WorkspaceFolder | undefined;

const MAX_SYMBOLS_NAMED = 3;

/** The assembly file in the active editor, if it has been saved. */
export function activeAssemblyFile(): vscode.Uri | undefined {
  const document = vscode.window.activeTextEditor?.document;
  return document?.languageId === ASSEMBLY_LANGUAGE_ID && !document.isUntitled ? document.uri : undefined;
}

/** Chooses the program to debug. Prompts the user only if there is no single obvious candidate. */
export async function pickProgram(folder?: Folder): Promise<vscode.Uri | undefined> {
  const shown = activeFirmwareFile();
  if (shown) return shown;
  const source = activeAssemblyFile();
  if (source && !(await hasBuildFilesBeside(source))) return source;
  const programs = await (source ? findImages(folder) : findFirmware(folder));
  if (programs.length === 0 && source) return source;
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
      : "This workspace has no ELF, S-record or Intel HEX file, and no dump. Build one, or browse for it.";
  const choice = await vscode.window.showQuickPick(items, { placeHolder });
  if (!choice) return undefined;
  return choice.uri ?? (await vscode.window.showOpenDialog({ title: "The firmware to debug" }))?.[0];
}

/** Prompts the user only if there are several. */
export async function pickConfiguration(configurations: Configuration[]): Promise<Configuration | undefined> {
  if (configurations.length === 1) return configurations[0];
  const items = configurations.map((configuration) => ({ label: configuration.name, configuration }));
  return (await vscode.window.showQuickPick(items, { placeHolder: "The configuration to debug" }))?.configuration;
}

/**
 * Makes a launch configuration for a program. It names a board file if there is exactly one in the program's folder, or
 * else exactly one at the root of its workspace folder.
 */
export async function createConfiguration(program: vscode.Uri): Promise<Configuration> {
  const root = vscode.workspace.getWorkspaceFolder(program)?.uri;
  const board =
    (await findOnlyBoardFile(vscode.Uri.joinPath(program, ".."))) ?? (root && (await findOnlyBoardFile(root)));
  return {
    type: DEBUG_TYPE,
    request: "launch",
    name: basename(program.fsPath),
    program: program.fsPath,
    ...(board && { board: board.fsPath }),
    stopOnEntry: true,
    speed: "realtime",
  };
}

/** Assembles a source alone. Returns undefined if that works, and otherwise the symbols that it lacks, if any. */
function findMissingSymbols(source: string, options: AssemblerOptions): string[] | undefined {
  try {
    readProgram(source, undefined, options);
    return undefined;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return [...new Set([...error.message.matchAll(/error: undefined symbol ([\w.$]+)/g)].map(([, name]) => name))];
  }
}

/** Whether a program is made from a source: an ELF file's debug information names it, or another source includes it. */
function isMadeFrom(program: string, source: string): boolean {
  const bytes = Buffer.from(ignoreInputError(() => readInput(program)) ?? []);
  const name = basename(source);
  if (ASSEMBLY_FILE.test(program)) return includesFile(bytes.toString(), name);
  return ["\0", "/", "\\"].some((before) => bytes.includes(`${before}${name}\0`));
}

/** A program, with the launch configuration that debugs it if there is one. */
interface Project {
  readonly program: string;
  readonly configuration?: Configuration;
}

/** Several programs may each have a start.S. Keeps those whose folders are the fewest levels up from the source. */
function keepNearest(projects: Project[], source: string): Project[] {
  const levelsUp = ({ program }: Project): number =>
    relative(dirname(source), dirname(program))
      .split(sep)
      .filter((name) => name === "..").length;
  const fewest = Math.min(...projects.map(levelsUp));
  return projects.filter((project) => levelsUp(project) === fewest);
}

function configuredProjects(folder: Folder): Project[] {
  if (!folder) return [];
  return readLaunchConfigurations(folder).flatMap((configuration) => {
    const program = configuredPath(folder, configuration, "program");
    return program ? [{ program, configuration }] : [];
  });
}

async function pickProject(projects: Project[]): Promise<Configuration | undefined> {
  const configurations = projects.map(
    async ({ program, configuration }) => configuration ?? createConfiguration(vscode.Uri.file(program)),
  );
  return pickConfiguration(await Promise.all(configurations));
}

/**
 * The configuration that debugs a file. An assembly source that is not a whole program stands for the program that it
 * is part of. Returns undefined if the user cancels, and throws an `InputError` if that program cannot be found.
 */
export async function configurationForFile(
  file: vscode.Uri,
  folder: Folder,
  options: AssemblerOptions,
): Promise<Configuration | undefined> {
  const source = file.fsPath;
  const isImage = !ASSEMBLY_FILE.test(source);
  // The Explorer's menu debugs an ELF or record file as it is. From its own page, it gets its launch configuration.
  if (isImage && !DUMP_FILE.test(source) && activeFirmwareFile()?.fsPath !== source) return createConfiguration(file);
  const configured = configuredProjects(folder);
  const ownProjects = configured.filter(({ program }) => relative(program, source) === "");
  if (ownProjects.length > 0) return pickProject(ownProjects);
  if (isImage) return createConfiguration(file);

  const isInclude = /\.inc$/i.test(source);
  const missingSymbols = isInclude ? [] : findMissingSymbols(source, options);
  if (!missingSymbols) return createConfiguration(file);

  const isPart = isInclude || (missingSymbols.length > 0 && (await hasBuildFilesBeside(file)));
  const unconfigured = (await findImages(folder))
    .map(({ fsPath }) => ({ program: fsPath }))
    .filter((image) => !configured.some(({ program }) => relative(program, image.program) === ""));
  // A program that has not been built yet cannot say what it is made from.
  const projects = [...configured, ...unconfigured].filter(({ program, configuration }: Project) =>
    existsSync(program) ? isMadeFrom(program, source) : isPart && configuration?.preLaunchTask !== undefined,
  );
  if (projects.length > 0 && (isInclude || missingSymbols.length > 0))
    return pickProject(keepNearest(projects, source));
  // The source is a whole program with mistakes in it, which the launch will list.
  if (!isPart) return createConfiguration(file);

  const symbols = missingSymbols.slice(0, MAX_SYMBOLS_NAMED).join(", ");
  const reason = isInclude ? "it is an include file" : `it uses symbols that it does not define (${symbols})`;
  throw new InputError(
    `${basename(source)} cannot run by itself: ${reason}. No program in the workspace is known to be made from it. ` +
      "Build the whole program with -g, or open its main source, and try again.",
  );
}
