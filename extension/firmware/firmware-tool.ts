// This folder opens firmware that has no source. firmware-editor.ts is the page that a double click shows, f5.ts makes
// F5 debug a lone dump, and prepare.ts asks for what a dump lacks. This file runs the analyses for them, each in a child
// process, so that no file can stall the extension host.
import { type ChildProcessWithoutNullStreams, fork } from "node:child_process";
import { closeSync, lstatSync, openSync, readSync, statSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import * as vscode from "vscode";
import { decodeText } from "../../server/common/decode-text";
import { InputError } from "../../server/common/errors";
import type { FirmwareDescription } from "../../server/dump/describe";
import type { Triage } from "../../server/launch/triage";
import { namesPathOf } from "../../server/listing/pages";
import { isElf } from "../../server/program/elf-headers";
import { SNIFFED_BYTES } from "../../server/program/program";
import { detectRecordFormat } from "../../server/program/srec-ihex";
import { ASSEMBLY_FILE, mayRead } from "../workspace-files";

/** The bundle of the `mpc509` command is beside the extension's. */
const CLI_PATH = join(__dirname, "cli.js");

/** Whether the command might try to assemble a file, and so read whatever files that one includes. */
function mayBeSource(path: string): boolean {
  const buffer = Buffer.alloc(SNIFFED_BYTES);
  const descriptor = openSync(path, "r");
  try {
    const start = buffer.subarray(0, readSync(descriptor, buffer));
    const head = decodeText(start);
    if (isElf(start) || detectRecordFormat(head)) return false;
    return ASSEMBLY_FILE.test(path) || !head.includes("\0");
  } finally {
    closeSync(descriptor);
  }
}

/** Throws for a pipe, and for a file that would lead outside the workspace in Restricted Mode. */
export function checkMayOpen(path: string): void {
  const refuse = (reason: string): never => {
    throw new InputError(`${reason}. Trust the workspace to have it read`);
  };
  if (!mayRead(path)) refuse("this file is not within the workspace, which is in Restricted Mode");
  if (statSync(path, { throwIfNoEntry: false })?.isFile() !== true) throw new InputError("there is no such file");
  if (vscode.workspace.isTrusted) return;
  const names = namesPathOf(path);
  if (lstatSync(names, { throwIfNoEntry: false }) && !mayRead(names)) refuse("its names file is outside the workspace");
  if (mayBeSource(path)) refuse("this file may be assembly text, which could include files outside the workspace");
}

/** Runs `mpc509`, and returns its output and its warnings. Rejects with its message if it fails. */
export async function runTool(args: string[], signal?: AbortSignal): Promise<{ output: string; warnings: string[] }> {
  // The child must not inherit the extension host's Node flags, such as --inspect.
  const child = fork(CLI_PATH, args, { silent: true, execArgv: [], signal }) as ChildProcessWithoutNullStreams;
  const ended = new Promise<number | null>((resolve, reject) => child.on("error", reject).on("exit", resolve));
  const [output, errors, exitCode] = await Promise.all([text(child.stdout), text(child.stderr), ended]);
  const lines = errors.split("\n").flatMap((line) => (line ? [line.replace(/^mpc509: (warning: )?/, "")] : []));
  if (exitCode !== 0) throw new InputError(lines.join("\n") || "the analysis ended early, perhaps for lack of memory");
  return { output, warnings: lines };
}

export async function triageFile(path: string, isForLaunch: boolean, signal?: AbortSignal): Promise<Triage> {
  checkMayOpen(path);
  return JSON.parse((await runTool(["triage", path, ...(isForLaunch ? ["--launch"] : [])], signal)).output) as Triage;
}

export async function inspectFile(
  path: string,
  signal?: AbortSignal,
): Promise<{ firmware: FirmwareDescription; warnings: string[] }> {
  checkMayOpen(path);
  const { output, warnings } = await runTool(["inspect", path, "--json"], signal);
  return { firmware: JSON.parse(output) as FirmwareDescription, warnings };
}
