import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import * as vscode from "vscode";
import type { ReportKind } from "../server/common/constants";
import type { Exported } from "../server/debugger/report-writer";
import { ask } from "./adapter";
import type { DebugSessionModel } from "./debug-session-model";
import { showFailure } from "./notifications";
import { Panel } from "./page-panel";
import type { Scenarios } from "./scenario-tests";

/** What the menus pass: an expression, a row of the Variables view, or the editor's file. */
type Subject = string | { variable?: { evaluateName?: string } } | vscode.Uri | undefined;

const quoted = (path: string): string => `"${path.replace(/["\\]/g, "\\$&")}"`;

async function expressionFor(subject: Subject): Promise<string | undefined> {
  if (typeof subject === "string") return subject;
  const editor = vscode.window.activeTextEditor;
  const word = editor?.selection.isEmpty
    ? editor.document.getWordRangeAtPosition(editor.selection.active, /(\w+(\.|->|::))*\w+/)
    : editor?.selection;
  const value = word && editor?.document.getText(word);
  const given = subject instanceof vscode.Uri ? value : subject?.variable?.evaluateName;
  return (
    given ??
    vscode.window.showInputBox({
      title: "Who last wrote this?",
      prompt: "A variable, an address, or a register such as $r3",
      value,
    })
  );
}

/** Going back in time, and what is made from a run's history. */
export function registerHistoryCommands(
  context: vscode.ExtensionContext,
  chip: DebugSessionModel,
  scenarios: Scenarios,
): vscode.Disposable[] {
  const timeline = new Panel(
    context.extensionUri,
    chip,
    { name: "timeline", title: "MPC509 Timeline" },
    async (query) => ask(chip.session, "mpc509/timeline", query),
    async (mark) => ask(chip.session, "mpc509/goTo", mark),
  );

  async function write(kind: ReportKind, path: string): Promise<void> {
    const { session } = chip;
    let listeners: vscode.Disposable | undefined;
    const ended = new Promise<Partial<Exported>>((resolve) => {
      listeners = vscode.Disposable.from(
        vscode.debug.onDidTerminateDebugSession(
          (other) => other === session && resolve({ error: "The run ended before the report was finished." }),
        ),
        vscode.debug.onDidReceiveDebugSessionCustomEvent(
          ({ event, body }: { event: string; body?: Exported }) =>
            event === "mpc509/exported" && body?.path === path && resolve(body),
        ),
      );
    });
    try {
      await chip.request("evaluate", { expression: `.${kind} ${quoted(path)}`, context: "repl" });
      const result = await vscode.window.withProgress(
        { location: vscode.ProgressLocation.Notification, title: "Replaying the run" },
        () => ended,
      );
      if (result.error) throw new Error(result.error);
    } finally {
      listeners?.dispose();
    }
  }
  function scratch(name: string): string {
    mkdirSync(context.globalStorageUri.fsPath, { recursive: true });
    return join(context.globalStorageUri.fsPath, name);
  }
  async function askForPath(name: string): Promise<string | undefined> {
    const folder = chip.session.workspaceFolder?.uri;
    return (await vscode.window.showSaveDialog({ defaultUri: folder && vscode.Uri.joinPath(folder, name) }))?.fsPath;
  }
  async function open(kind: ReportKind, path?: string): Promise<void> {
    if (!path) return;
    await write(kind, path);
    if (kind !== "vcd") await vscode.commands.executeCommand("vscode.open", vscode.Uri.file(path));
  }

  const commands: Record<string, (subject: Subject) => Promise<void> | void> = {
    showTimeline: () => timeline.show({}),
    async whoWrote(subject) {
      const expression = await expressionFor(subject);
      const focus = vscode.debug.activeStackItem;
      const frameId = focus instanceof vscode.DebugStackFrame ? focus.frameId : undefined;
      if (expression) await ask(chip.session, "mpc509/goToWrite", { expression, frameId });
    },
    async saveSnapshot() {
      const path = await askForPath("chip.snapshot");
      if (path) await chip.command(`.snapshot ${quoted(path)}`);
    },
    showProfile: () => open("profile", scratch("run.cpuprofile")),
    exportVcd: async () => open("vcd", await askForPath("run.vcd")),
    exportTrace: async () => open("trace", await askForPath("trace.txt")),
    async showCoverage() {
      const path = scratch("run.lcov");
      await write("coverage", path);
      scenarios.showCoverage(readFileSync(path, "utf8"));
    },
  };
  return [
    timeline,
    ...Object.entries(commands).map(([name, run]) =>
      vscode.commands.registerCommand(`mpc509.${name}`, async (subject: Subject) => {
        try {
          await run(subject);
        } catch (error) {
          showFailure(error);
        }
      }),
    ),
  ];
}
