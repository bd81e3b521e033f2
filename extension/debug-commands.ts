// The commands that this extension adds to VS Code's Variables view.
import * as vscode from "vscode";
import { activeSession, sendCustomRequest } from "./adapter";

/** What VS Code passes to a command in the context menu of a variable. */
export interface VariableMenuArgument {
  readonly variable?: { readonly evaluateName?: string };
}

/** Switches one expression between hex and decimal, or all values if no expression is given. */
async function toggleHex(expression?: string): Promise<void> {
  const session = activeSession();
  if (session) await sendCustomRequest(session, "mpc509/toggleHex", { expression });
}

export function registerDebugCommands(): vscode.Disposable[] {
  return [
    vscode.commands.registerCommand("mpc509.toggleHex", () => toggleHex()),
    vscode.commands.registerCommand("mpc509.toggleVariableHex", (argument?: VariableMenuArgument) =>
      toggleHex(argument?.variable?.evaluateName ?? ""),
    ),
  ];
}
