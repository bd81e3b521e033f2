// The commands behind the CodeLenses that run one routine of a listing, or debug the call.
import { fork } from "node:child_process";
import { basename } from "node:path";
import { text } from "node:stream/consumers";
import * as vscode from "vscode";
import { hex } from "../emulator/util/format";
import { InputError } from "../server/common/errors";
import { splitArguments } from "../server/listing/call-arguments";
import type { Routine } from "../server/lsp/listing/protocol";
import { escapeMarkdownLinks } from "../server/views/notification";
import { DEBUG_TYPE } from "./adapter";
import type { ListingClient } from "./listing-client";
import { registerGuardedCommands } from "./notifications";

const REPORTS_URI = vscode.Uri.from({ scheme: "mpc509-calls", path: "/Calls" });

export function registerListingCalls(context: vscode.ExtensionContext, client: ListingClient): vscode.Disposable[] {
  /** The newest comes first. */
  let reports = "";
  const reportEmitter = new vscode.EventEmitter<vscode.Uri>();

  async function askForArguments({ program, address, name }: Routine): Promise<string[] | undefined> {
    const key = `callArguments ${hex(address)} ${program}`;
    const answer = await vscode.window.showInputBox({
      title: `Arguments of ${name}`,
      prompt: 'C expressions with commas between them, such as 0x10, 2.5, "text". Leave it empty for none.',
      value: context.workspaceState.get(key, ""),
    });
    if (answer === undefined) return undefined;
    await context.workspaceState.update(key, answer);
    return splitArguments(answer);
  }

  async function runRoutine(routine: Routine): Promise<void> {
    if (!vscode.workspace.isTrusted) throw new InputError("Trust this workspace to run its firmware.");
    const values = await askForArguments(routine);
    if (!values) return;
    const { program, address, name } = routine;
    const loadAddress = client.loadAddresses[program] as number | undefined;
    const flags = loadAddress === undefined ? [] : ["--load-address", hex(loadAddress)];
    const args = ["call", ...flags, "--", program, hex(address), ...values];
    // The child must not inherit the extension host's Node flags, such as --inspect.
    const child = fork(context.asAbsolutePath("dist/cli.js"), args, { silent: true, execArgv: [] });
    const title = escapeMarkdownLinks(`Running ${name}`);
    const report = await vscode.window.withProgress(
      { location: vscode.ProgressLocation.Notification, title, cancellable: true },
      (_progress, token) => {
        token.onCancellationRequested(() => child.kill());
        return Promise.all([child.stdout, child.stderr].map(async (stream) => (stream ? text(stream) : "")));
      },
    );
    reports = `> ${name}(${values.join(", ")})\n${child.killed ? "Cancelled.\n" : report.join("")}\n${reports}`;
    reportEmitter.fire(REPORTS_URI);
    await vscode.window.showTextDocument(REPORTS_URI, { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true });
  }

  async function debugRoutine(routine: Routine): Promise<void> {
    const values = await askForArguments(routine);
    if (!values) return;
    const { program, address, name } = routine;
    await vscode.debug.startDebugging(vscode.workspace.getWorkspaceFolder(vscode.Uri.file(program)), {
      type: DEBUG_TYPE,
      request: "launch",
      name: `${name} in ${basename(program)}`,
      program,
      loadAddress: client.loadAddresses[program],
      call: { routine: hex(address), arguments: values },
    });
  }

  return [
    reportEmitter,
    vscode.workspace.registerTextDocumentContentProvider(REPORTS_URI.scheme, {
      onDidChange: reportEmitter.event,
      provideTextDocumentContent: () => reports,
    }),
    ...registerGuardedCommands({ runRoutine, debugRoutine }),
  ];
}
