import * as vscode from "vscode";
import type { CustomRequests } from "../server/dap/custom-requests";
import type { AdapterMessage } from "./run-state";

export const DEBUG_TYPE = "mpc509";

export function activeSession(): vscode.DebugSession | undefined {
  const session = vscode.debug.activeDebugSession;
  return session?.type === DEBUG_TYPE ? session : undefined;
}

export async function ask<Command extends keyof CustomRequests>(
  session: vscode.DebugSession,
  command: Command,
  ...args: Parameters<CustomRequests[Command]>
): Promise<ReturnType<CustomRequests[Command]>> {
  return (await session.customRequest(command, args[0])) as ReturnType<CustomRequests[Command]>;
}

export function onAdapterEvent(
  listener: (event: string, body: unknown, session: vscode.DebugSession) => void,
): vscode.Disposable {
  return vscode.debug.registerDebugAdapterTrackerFactory(DEBUG_TYPE, {
    createDebugAdapterTracker: (session) => ({
      onDidSendMessage({ event, body }: AdapterMessage) {
        if (event) listener(event, body, session);
      },
    }),
  });
}
