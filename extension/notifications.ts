import * as vscode from "vscode";
import { messageOf } from "../server/common/errors";
import { escapeMarkdownLinks } from "../server/views/notification";

export function showError(error: unknown): void {
  void vscode.window.showErrorMessage(escapeMarkdownLinks(messageOf(error)));
}

/** Registers each handler as the command `mpc509.NAME`, and shows whatever a handler throws as a notification. */
export function registerGuardedCommands(
  handlers: Record<string, (argument: never) => Promise<void> | void>,
): vscode.Disposable[] {
  return Object.entries(handlers).map(([name, handler]) =>
    vscode.commands.registerCommand(`mpc509.${name}`, async (argument: never) => {
      try {
        await handler(argument);
      } catch (error) {
        showError(error);
      }
    }),
  );
}
