// Finds what a workspace has for the debugger: launch configurations, firmware images and board files.
import { homedir } from "node:os";
import { resolve } from "node:path";
import * as vscode from "vscode";
import { isBuildFile } from "../server/common/build-files";
import { createConfinementCheck } from "../server/lsp/confinement";
import { DEBUG_TYPE } from "./adapter";

const IMAGE_EXTENSIONS = ["elf", "axf", "s19", "s28", "s37", "srec", "mot", "hex"];
const DUMP_EXTENSIONS = ["bin", "rom", "eprom", "ori"];
const globOf = (extensions: string[]): string =>
  `*.{${extensions.flatMap((each) => [each, each.toUpperCase()]).join(",")}}`;

const PROGRAM_GLOB = `**/${globOf(IMAGE_EXTENSIONS)}`;
export const FIRMWARE_GLOB = globOf([...IMAGE_EXTENSIONS, ...DUMP_EXTENSIONS]);
export const DUMP_FILE = new RegExp(`\\.(${DUMP_EXTENSIONS.join("|")})$`, "i");
export const ASSEMBLY_FILE = /\.(s|sx|asm|inc)$/i;
const MAX_PROGRAMS = 200;
export const BOARD_FILE_GLOB = "*.mpc509.json";

/** In Restricted Mode, only files within the workspace may be read. */
export function mayRead(path: string): boolean {
  const folders = vscode.workspace.workspaceFolders?.map(({ uri }) => uri.fsPath) ?? [];
  return vscode.workspace.isTrusted || createConfinementCheck(folders)(path);
}

/** The MPC509 configurations in a folder's launch.json, as they are written. */
export function readLaunchConfigurations(folder: vscode.WorkspaceFolder): vscode.DebugConfiguration[] {
  const all = vscode.workspace.getConfiguration("launch", folder).get("configurations");
  if (!Array.isArray(all)) return [];
  return (all as (vscode.DebugConfiguration | null)[]).filter(
    (each): each is vscode.DebugConfiguration => each?.type === DEBUG_TYPE,
  );
}

/** Returns undefined for a text with a variable whose value is known only at launch, such as `${input:board}`. */
function substituteVariables(text: string, folder: vscode.WorkspaceFolder): string | undefined {
  const values = new Map([
    ["workspaceFolder", folder.uri.fsPath],
    ["workspaceRoot", folder.uri.fsPath],
    ["workspaceFolderBasename", folder.name],
    ["userHome", homedir()],
    ["/", "/"],
    ["pathSeparator", "/"],
  ]);
  const result = text.replace(/\$\{(.*?)\}/g, (variable, name: string) => values.get(name) ?? variable);
  return result.includes("${") ? undefined : result;
}

/** The absolute path that a configuration gives under `key`, if that can be told before a launch. */
export function configuredPath(
  folder: vscode.WorkspaceFolder,
  configuration: vscode.DebugConfiguration,
  key: "program" | "board",
): string | undefined {
  const [cwd, path] = ([configuration.cwd ?? ".", configuration[key]] as unknown[]).map((text) =>
    typeof text === "string" ? substituteVariables(text, folder) : undefined,
  );
  if (cwd === undefined || path === undefined) return undefined;
  // This compares no path with the disk, which Restricted Mode forbids outside the workspace.
  return resolve(folder.uri.fsPath, ...[cwd, path].map((part) => part.replaceAll("\\", "/")));
}

/** Finds the firmware images in a folder, or in the whole workspace. Omits `x.s19` and the like if `x.elf` exists. */
export async function findImages(folder?: vscode.WorkspaceFolder): Promise<vscode.Uri[]> {
  const pattern = folder ? new vscode.RelativePattern(folder, PROGRAM_GLOB) : PROGRAM_GLOB;
  const found = await vscode.workspace.findFiles(pattern, "**/node_modules/**", MAX_PROGRAMS);
  const elfPathOf = ({ path }: vscode.Uri): string => path.replace(/\.\w+$/, ".elf");
  return found
    .filter((uri) => !found.some((other) => other !== uri && other.path === elfPathOf(uri)))
    .sort((a, b) => a.path.localeCompare(b.path));
}

/** Finds the images, or else the raw dumps. Beside an image, a raw file is more likely a by-product of the build. */
export async function findFirmware(folder?: vscode.WorkspaceFolder): Promise<vscode.Uri[]> {
  const images = await findImages(folder);
  if (images.length > 0) return images;
  const glob = `**/${globOf(DUMP_EXTENSIONS)}`;
  const pattern = folder ? new vscode.RelativePattern(folder, glob) : glob;
  const dumps = await vscode.workspace.findFiles(pattern, "**/{node_modules,CMakeFiles}/**", MAX_PROGRAMS);
  return dumps.sort((a, b) => a.path.localeCompare(b.path));
}

/** Returns the board file in a folder, if there is exactly one. */
export async function findOnlyBoardFile(folder: vscode.Uri, glob = BOARD_FILE_GLOB): Promise<vscode.Uri | undefined> {
  const boards = await vscode.workspace.findFiles(new vscode.RelativePattern(folder, glob), "**/node_modules/**", 2);
  return boards.length === 1 ? boards[0] : undefined;
}

/** Whether a C file, an ELF file, a linker script or a makefile beside a source suggests a larger build. */
export async function hasBuildFilesBeside(source: vscode.Uri): Promise<boolean> {
  const siblings = await vscode.workspace.fs.readDirectory(vscode.Uri.joinPath(source, ".."));
  return siblings.some(([name]) => isBuildFile(name));
}
