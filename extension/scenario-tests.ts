import { type ChildProcessWithoutNullStreams, fork } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import * as vscode from "vscode";
import { InputError } from "../server/common/errors";
import { nameFromPath, readScenario } from "../server/scenario/file";
import type { Result } from "../server/scenario/run";
import { DEBUG_TYPE, onAdapterEvent } from "./adapter";
import { addCoverage, loadDetailedCoverage } from "./coverage";

const FILES = "**/*.mpc509-test.json";
const { Run, Debug, Coverage } = vscode.TestRunProfileKind;

function nameOf(path: string): string {
  // The file may be a link to one outside the workspace.
  if (!vscode.workspace.isTrusted) return nameFromPath(path);
  try {
    return readScenario(path).name;
  } catch (error) {
    if (error instanceof InputError) return nameFromPath(path);
    throw error;
  }
}

function report(
  run: vscode.TestRun,
  item: vscode.TestItem,
  { status, message = "", line = 1, output, hostSeconds }: Result,
): void {
  const explanation = new vscode.TestMessage(message);
  explanation.location = item.uri && new vscode.Location(item.uri, new vscode.Position(line - 1, 0));
  // The output goes to a terminal, which must not obey the firmware's escape sequences.
  run.appendOutput(output.replace(/[^\P{Cc}\t\n]/gu, "").replaceAll("\n", "\r\n"), undefined, item);
  if (status === "passed") run.passed(item, 1000 * hostSeconds);
  else run[status === "failed" ? "failed" : "errored"](item, explanation, 1000 * hostSeconds);
}

async function debug(run: vscode.TestRun, item: vscode.TestItem, uri: vscode.Uri): Promise<void> {
  const seen: { passed?: boolean; failure?: string } = {};
  const isOurs = ({ configuration }: vscode.DebugSession): boolean => configuration.scenario === uri.fsPath;
  const ended = new vscode.EventEmitter<void>();
  const listeners = vscode.Disposable.from(
    ended,
    vscode.debug.onDidTerminateDebugSession((session) => isOurs(session) && ended.fire()),
    onAdapterEvent((event, body, session) => {
      if (event === "mpc509/verdict" && isOurs(session)) Object.assign(seen, body);
    }),
  );
  const end = new Promise((resolve) => ended.event(resolve));
  const configuration = { type: DEBUG_TYPE, request: "launch", name: item.label, scenario: uri.fsPath };
  run.started(item);
  const hasStarted = await vscode.debug.startDebugging(vscode.workspace.getWorkspaceFolder(uri), configuration);
  if (hasStarted) await end;
  listeners.dispose();
  if (!hasStarted) run.errored(item, new vscode.TestMessage("The debug session did not start."));
  else if (seen.passed) run.passed(item);
  else if (seen.failure) run.failed(item, new vscode.TestMessage(seen.failure));
  else run.skipped(item);
}

/** The workspace's scenarios, in the Test Explorer. They run as `mpc509 test` runs them. */
export class Scenarios implements vscode.Disposable {
  private readonly controller = vscode.tests.createTestController("mpc509", "MPC509 scenarios");
  private readonly watcher = vscode.workspace.createFileSystemWatcher(FILES);
  private readonly coverage: vscode.TestRunProfile;

  constructor(private readonly context: vscode.ExtensionContext) {
    const { controller, watcher } = this;
    const profile = (label: string, kind: vscode.TestRunProfileKind): vscode.TestRunProfile =>
      controller.createRunProfile(label, kind, (request, token) => this.run(request, token, kind), true);
    profile("Run", Run);
    profile("Debug", Debug);
    this.coverage = Object.assign(profile("Coverage", Coverage), { loadDetailedCoverage });
    const discover = async (): Promise<void> =>
      controller.items.replace(
        (await vscode.workspace.findFiles(FILES, "**/node_modules/**")).map((uri) => this.itemFor(uri)),
      );
    controller.resolveHandler = controller.refreshHandler = discover;
    context.subscriptions.push(vscode.workspace.onDidGrantWorkspaceTrust(discover));
    for (const event of [watcher.onDidCreate, watcher.onDidChange])
      event((uri) => controller.items.add(this.itemFor(uri)));
    watcher.onDidDelete((uri) => controller.items.delete(uri.toString()));
  }

  /** That of a debug run. */
  showCoverage(lcov: string): void {
    const run = this.controller.createTestRun(new vscode.TestRunRequest([], [], this.coverage), "Debug run", false);
    addCoverage(run, lcov);
    run.end();
  }

  dispose(): void {
    this.watcher.dispose();
    this.controller.dispose();
  }

  private itemFor(uri: vscode.Uri): vscode.TestItem {
    const item = this.controller.createTestItem(uri.toString(), nameOf(uri.fsPath), uri);
    return Object.assign(item, {
      description: vscode.workspace.asRelativePath(uri),
      range: new vscode.Range(0, 0, 0, 0),
    });
  }

  private async run(
    request: vscode.TestRunRequest,
    token: vscode.CancellationToken,
    kind: vscode.TestRunProfileKind,
  ): Promise<void> {
    const all = request.include ?? [...this.controller.items].map(([, item]) => item);
    const items = all.filter((item) => !request.exclude?.includes(item));
    const run = this.controller.createTestRun(request);
    const folder = mkdtempSync(join(tmpdir(), "mpc509-"));
    let lcov = "";
    try {
      for (const item of items) run.enqueued(item);
      for (const [index, item] of items.entries()) {
        const file = join(folder, `${index}.lcov`);
        if (token.isCancellationRequested || !item.uri) continue;
        if (kind === Debug) await debug(run, item, item.uri);
        else await this.runCommand(run, item, [item.uri.fsPath, ...(kind === Coverage ? ["--coverage", file] : [])]);
        if (existsSync(file)) lcov += readFileSync(file, "utf8");
      }
      addCoverage(run, lcov);
    } finally {
      run.end();
      rmSync(folder, { recursive: true, force: true });
    }
  }

  private async runCommand(run: vscode.TestRun, item: vscode.TestItem, args: string[]): Promise<void> {
    const child = fork(this.context.asAbsolutePath("dist/cli.js"), ["test", "--json", ...args], {
      silent: true,
      execArgv: [],
    }) as ChildProcessWithoutNullStreams;
    const cancelling = run.token.onCancellationRequested(() => child.kill());
    run.started(item);
    const [result, complaint] = await Promise.all([text(child.stdout), text(child.stderr)]);
    cancelling.dispose();
    if (result) report(run, item, JSON.parse(result) as Result);
    else if (!run.token.isCancellationRequested)
      run.errored(item, new vscode.TestMessage(complaint || "The run ended without a result."));
  }
}
