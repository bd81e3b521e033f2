// Asks the user for what a dump lacks: its address, its other half, or its bytes in the right order.
import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, dirname, join, parse } from "node:path";
import * as vscode from "vscode";
import { ADDRESS_LIMIT } from "../../emulator/util/bits";
import { hex } from "../../emulator/util/format";
import { InputError } from "../../server/common/errors";
import { readInput } from "../../server/common/files";
import type { AddressCandidate } from "../../server/dump/load-address";
import { updateNamesOf } from "../../server/listing/names-file";
import { namesPathOf } from "../../server/listing/pages";
import { escapeMarkdownLinks } from "../../server/views/notification";
import { showInformation } from "../notifications";
import { mayRead } from "../workspace-files";
import { checkMayOpen, runTool, triageFile } from "./firmware-tool";

/** Reads a hexadecimal address, with or without `0x`. Returns a message if a dump of `size` bytes cannot go there. */
function parseAddress(text: string, size: number): number | string {
  const digits = /^(?:0x|\$)?([\da-f]{1,8})$/i.exec(text.replace(/[\s_]/g, ""))?.[1];
  if (digits === undefined) return "Give an address in hexadecimal, such as 0xFFF00000";
  const address = parseInt(digits, 16);
  if (address % 4 !== 0) return "The address must be a multiple of 4";
  return address + size > ADDRESS_LIMIT ? `${size} bytes there would run past the end of the address space` : address;
}

/** Asks for a dump's address, and saves it in the names file. Returns false if the user cancels. */
export async function askForAddress(
  path: string,
  candidates: readonly AddressCandidate[],
  initial = candidates.at(0)?.address ?? 0,
): Promise<boolean> {
  checkMayOpen(path);
  const bytes = readInput(path);
  const guesses = candidates.slice(0, 3).map(({ address, evidence }) => `${hex(address)} (${evidence.join("; ")})`);
  const saving = `Your answer is saved in ${basename(namesPathOf(path))}.`;
  const answer = await vscode.window.showInputBox({
    title: `Load address of ${basename(path)}`,
    prompt: escapeMarkdownLinks(guesses.length > 0 ? `Guesses: ${guesses.join(", ")}. ${saving}` : saving),
    value: hex(initial),
    ignoreFocusOut: true,
    validateInput(text) {
      const result = parseAddress(text, bytes.length);
      return typeof result === "string" ? result : undefined;
    },
  });
  const address = answer === undefined ? undefined : parseAddress(answer, bytes.length);
  if (typeof address !== "number") return false;
  const { names, comments } = updateNamesOf(path, [{ address, bytes }], (old) => ({ ...old, loadAddress: address }));
  if (address !== initial && names.size + comments.size > 0)
    showInformation("Your names and comments stay at the addresses that they had. They have not moved with the dump.");
  return true;
}

/** Offers the files of the same size beside one half of a pair. */
async function pickOtherHalf(path: string): Promise<string | undefined> {
  const { size } = statSync(path);
  const siblings = readdirSync(dirname(path))
    .map((name) => join(dirname(path), name))
    .filter((other) => other !== path && mayRead(other) && existsSync(other))
    .filter((other) => statSync(other).isFile() && statSync(other).size === size);
  const items: (vscode.QuickPickItem & { path?: string })[] = [
    ...siblings.map((other) => ({ label: basename(other), path: other })),
    { label: "Browse…" },
  ];
  const title = `The other half of ${basename(path)}`;
  const choice = await vscode.window.showQuickPick(items, { placeHolder: title, ignoreFocusOut: true });
  if (!choice) return undefined;
  return choice.path ?? (await vscode.window.showOpenDialog({ title }))?.[0].fsPath;
}

/** A path beside `path` that no file has yet, such as `u12-joined.bin` or `u12-2-joined.bin`. */
function unusedPath(path: string, ending: string): string {
  const { dir, name } = parse(path);
  for (let count = 1; ; count++) {
    const candidate = join(dir, `${name}${count === 1 ? "" : `-${count}`}${ending}`);
    if (!existsSync(candidate)) return candidate;
  }
}

/** Joins or swaps a dump into a new file beside it, and returns that file's path unless the user cancels. */
export async function repairFile(path: string, kind: "half" | "swapped"): Promise<string | undefined> {
  checkMayOpen(path);
  const other = kind === "half" ? await pickOtherHalf(path) : undefined;
  if (kind === "half" && other === undefined) return undefined;
  if (other !== undefined && !mayRead(other))
    throw new InputError(`${other}: this file is not within the workspace, which is in Restricted Mode`);
  const repaired = unusedPath(path, kind === "half" ? "-joined.bin" : "-swapped.bin");
  const flags = other === undefined ? ["--swap"] : ["--join", other];
  showInformation((await runTool(["inspect", path, ...flags, "-o", repaired])).output.trim());
  return repaired;
}

/** Writes the guessed board to a new file beside the firmware, where F5 finds it, and opens that file. */
export async function saveBoardFile(path: string): Promise<void> {
  checkMayOpen(path);
  const board = unusedPath(path, ".mpc509.json");
  await runTool(["inspect", path, "--write-board", board]);
  await vscode.window.showTextDocument(vscode.Uri.file(board));
}

/**
 * Completes a configuration whose program is at `path`. Returns undefined if the user cancels. A file that cannot run is
 * let through, for the debug adapter to explain.
 */
export async function prepareLaunch(
  path: string,
  configuration: vscode.DebugConfiguration,
): Promise<vscode.DebugConfiguration | undefined> {
  const progress = { location: vscode.ProgressLocation.Window, title: "Examining the firmware" };
  const found = await vscode.window.withProgress(progress, () => triageFile(path, true));
  if (found.kind === "refused") return configuration;
  if (found.kind === "ready") return found.board ? { board: found.board, ...configuration } : configuration;
  if (found.kind === "addressInDoubt") return (await askForAddress(path, found.candidates)) ? configuration : undefined;
  const offer = found.kind === "half" ? "Join into a New File" : "Swap into a New File";
  const choice = await vscode.window.showWarningMessage(`${basename(path)}: ${found.reason}.`, { modal: true }, offer);
  const program = choice && (await repairFile(path, found.kind));
  if (!program) return undefined;
  const name = configuration.name === basename(path) ? basename(program) : configuration.name;
  return prepareLaunch(program, { ...configuration, name, program });
}
