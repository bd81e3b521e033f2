// Arranges the window for the first run in a workspace: the sidebar, the source, and the board beside it. Later runs
// leave the layout as the user has it.
import * as vscode from "vscode";
import { DEBUG_TYPE, onAdapterEvent } from "./adapter";
import { DUMP_FILE } from "./workspace-files";

const HAS_RUN_KEY = "hasRun";
const { executeCommand } = vscode.commands;

/** The debugger opens sources in the active editor column, so this leaves the source's column active. */
async function showBoardBesideSource(): Promise<void> {
  const editor = vscode.window.activeTextEditor;
  await executeCommand("mpc509.showBoard");
  if (editor?.viewColumn) await vscode.window.showTextDocument(editor.document, editor.viewColumn);
  else await executeCommand("workbench.action.focusFirstEditorGroup");
}

const revealSidebar = (): Thenable<unknown> => executeCommand("mpc509.registers.focus", { preserveFocus: true });

/** `sidebarView` is a view that is visible whenever the MPC509 sidebar is. */
export function registerFirstRun(
  { workspaceState }: vscode.ExtensionContext,
  sidebarView: Pick<vscode.TreeView<unknown>, "visible" | "onDidChangeVisibility">,
): vscode.Disposable[] {
  const isFirstRun = (): boolean => !workspaceState.get(HAS_RUN_KEY, false);
  let firstSessionId: string | undefined;
  let isRevealing = false;
  /** True while VS Code is about to replace the sidebar with Run and Debug, as by default it does at a breakpoint. */
  let isSwitchExpected = false;

  return [
    // The board opens before the launch, so that it cannot race with the first stop for the focus.
    vscode.debug.registerDebugConfigurationProvider(DEBUG_TYPE, {
      async resolveDebugConfigurationWithSubstitutedVariables(_folder, configuration) {
        // A dump stops in its listing, which needs the whole width.
        if (isFirstRun() && !DUMP_FILE.test(String(configuration.program))) await showBoardBesideSource();
        return configuration;
      },
    }),
    // This event follows a successful launch, and any switch to Run and Debug that the user has set for its start.
    vscode.debug.onDidStartDebugSession(({ type, id }) => {
      if (type !== DEBUG_TYPE || !isFirstRun()) return;
      firstSessionId = id;
      void workspaceState.update(HAS_RUN_KEY, true);
      isRevealing = true;
      void revealSidebar().then(() => (isRevealing = false));
    }),
    onAdapterEvent((event, body, { id }) => {
      if (event !== "stopped" || !(isFirstRun() || id === firstSessionId)) return;
      isSwitchExpected =
        (body as { reason: string }).reason === "breakpoint" &&
        vscode.workspace.getConfiguration("debug").get("openDebug") === "openOnDebugBreak" &&
        // An early breakpoint may come before the sidebar has appeared.
        (sidebarView.visible || isRevealing || isFirstRun());
    }),
    sidebarView.onDidChangeVisibility(({ visible }) => {
      if (visible || !isSwitchExpected) return;
      isSwitchExpected = false;
      void revealSidebar();
    }),
    vscode.debug.onDidTerminateDebugSession(({ id }) => {
      if (id === firstSessionId) isSwitchExpected = false;
    }),
  ];
}
