// Creates the sidebar's trees, the Memory and Memory Map pages and the status bar item, and registers their commands.
import * as vscode from "vscode";
import { hex } from "../emulator/util/format";
import { TREE_NAMES } from "../server/views/requests";
import type { DebugSessionModel } from "./debug-session-model";
import { fetchMapContent, fetchMemoryContent } from "./page-content";
import { PagePanel } from "./page-panel";
import { registerRegisterCommands } from "./register-commands";
import { RegisterTree } from "./register-tree";
import { type RowNode, RowTree } from "./row-tree";
import { createStatusBarItem } from "./status-bar";

export function registerViews(
  { extensionUri, workspaceState }: vscode.ExtensionContext,
  model: DebugSessionModel,
): vscode.Disposable[] {
  const registerTree = new RegisterTree(model, workspaceState);
  const memoryPanel = new PagePanel(extensionUri, model, {
    name: "memory",
    title: "MPC509 Memory",
    fetchContent: (query) => fetchMemoryContent(model, query),
  });
  // The palette and the title bar's button pass no address, and then the page opens at the stack pointer.
  const showMemory = (address: unknown, isCode?: boolean): void =>
    memoryPanel.show({ address: typeof address === "number" ? hex(address) : "$sp", mode: isCode ? "code" : "words" });
  const mapPanel = new PagePanel(extensionUri, model, {
    name: "map",
    title: "MPC509 Memory Map",
    fetchContent: (query) => fetchMapContent(model, query),
    async onAction({ showAddress, isCode, copyText, applyWrites = {} }) {
      if (showAddress !== undefined) showMemory(showAddress, isCode);
      if (copyText) await vscode.env.clipboard.writeText(copyText);
      for (const [name, value] of Object.entries(applyWrites)) await model.runInConsole(`$${name} = ${value}`);
    },
  });
  const runRowButtonCommand = ({ row }: RowNode): Promise<void> => model.runInConsole(`.${row.otherCommand}`);
  const { registerCommand } = vscode.commands;
  return [
    registerTree,
    memoryPanel,
    mapPanel,
    createStatusBarItem(model),
    ...TREE_NAMES.map((name) => new RowTree(model, name)),
    ...registerRegisterCommands(registerTree, model),
    registerCommand("mpc509.showMap", () => mapPanel.show({})),
    registerCommand("mpc509.showMemory", showMemory),
    registerCommand("mpc509.openRow", ({ row }: RowNode) =>
      row.command ? model.runInConsole(`.${row.command}`) : showMemory(row.address, row.isCode),
    ),
    // Two commands with one handler, because package.json gives each its own title and icon.
    registerCommand("mpc509.holdButton", runRowButtonCommand),
    registerCommand("mpc509.releasePin", runRowButtonCommand),
  ];
}
