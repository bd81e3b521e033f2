// Typed access to the debug adapter's requests and events.
import * as vscode from "vscode";
import type { CustomRequests } from "../server/dap/custom-requests";
import type { AdapterMessage } from "./run-state";

/** The debugger's `type` in package.json and in launch.json. */
export const DEBUG_TYPE = "mpc509";

/** VS Code's active debug session, unless it belongs to another debugger. */
export function activeSession(): vscode.DebugSession | undefined {
  const session = vscode.debug.activeDebugSession;
  return session?.type === DEBUG_TYPE ? session : undefined;
}

/** Sends one of the `mpc509/*` requests, and returns the body of the response. */
export async function sendCustomRequest<Command extends keyof CustomRequests>(
  session: vscode.DebugSession,
  command: Command,
  ...args: Parameters<CustomRequests[Command]>
): Promise<ReturnType<CustomRequests[Command]>> {
  return (await session.customRequest(command, args[0])) as ReturnType<CustomRequests[Command]>;
}

/** Reports the events of every MPC509 session. Uses a tracker, because VS Code's own API reports only custom events. */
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
