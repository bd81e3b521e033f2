// The commands that write a file from a debug session: a snapshot, a profile, coverage, a VCD waveform or a trace.
// Each runs a Debug Console command, and the adapter writes the file.
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import * as vscode from "vscode";
import type { ReportKind } from "../server/common/constants";
import type { ExportedEvent } from "../server/debugger/report-writer";
import type { DebugSessionModel } from "./debug-session-model";
import { registerGuardedCommands } from "./notifications";
import type { ScenarioTests } from "./scenario-tests";

/** Quotes a path as an argument of a Debug Console command. */
const quotePath = (path: string): string => `"${path.replace(/["\\]/g, "\\$&")}"`;

/**
 * Has the adapter write a report, and waits until the file is complete. The adapter replays the run in the background,
 * and sends `mpc509/exported` when it has finished.
 */
async function writeReport(model: DebugSessionModel, kind: ReportKind, path: string): Promise<void> {
  const session = model.requireSession();
  let listeners: vscode.Disposable | undefined;
  const finished = new Promise<Partial<ExportedEvent>>((resolve) => {
    listeners = vscode.Disposable.from(
      vscode.debug.onDidTerminateDebugSession((terminated) => {
        if (terminated === session) resolve({ error: "The run ended before the report was finished." });
      }),
      vscode.debug.onDidReceiveDebugSessionCustomEvent(({ event, body }: { event: string; body?: ExportedEvent }) => {
        if (event === "mpc509/exported" && body?.path === path) resolve(body);
      }),
    );
  });
  try {
    await model.sendRequest("evaluate", { expression: `.${kind} ${quotePath(path)}`, context: "repl" });
    const result = await vscode.window.withProgress(
      { location: vscode.ProgressLocation.Notification, title: "Replaying the run" },
      () => finished,
    );
    if (result.error) throw new Error(result.error);
  } finally {
    listeners?.dispose();
  }
}

export function registerExportCommands(
  context: vscode.ExtensionContext,
  model: DebugSessionModel,
  scenarioTests: ScenarioTests,
): vscode.Disposable[] {
  /** A path in the extension's own storage, for a report that is only shown. */
  function storagePath(name: string): string {
    mkdirSync(context.globalStorageUri.fsPath, { recursive: true });
    return join(context.globalStorageUri.fsPath, name);
  }

  async function promptForPath(defaultName: string): Promise<string | undefined> {
    const folder = model.requireSession().workspaceFolder?.uri;
    const defaultUri = folder && vscode.Uri.joinPath(folder, defaultName);
    return (await vscode.window.showSaveDialog({ defaultUri }))?.fsPath;
  }

  async function writeAndOpenReport(kind: ReportKind, path: string): Promise<void> {
    await writeReport(model, kind, path);
    await vscode.commands.executeCommand("vscode.open", vscode.Uri.file(path));
  }

  return registerGuardedCommands({
    async saveSnapshot() {
      const path = await promptForPath("chip.snapshot");
      if (path) await model.runInConsole(`.snapshot ${quotePath(path)}`);
    },
    showProfile: () => writeAndOpenReport("profile", storagePath("run.cpuprofile")),
    async exportVcd() {
      const path = await promptForPath("run.vcd");
      // The file is not opened, because VS Code has no waveform viewer.
      if (path) await writeReport(model, "vcd", path);
    },
    async exportTrace() {
      const path = await promptForPath("trace.txt");
      if (path) await writeAndOpenReport("trace", path);
    },
    async showCoverage() {
      const path = storagePath("run.lcov");
      await writeReport(model, "coverage", path);
      scenarioTests.showCoverage(readFileSync(path, "utf8"));
    },
  });
}
