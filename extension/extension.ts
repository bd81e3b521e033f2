import type * as vscode from "vscode";
import { registerDebugCommands } from "./debug-commands";
import { DebugSessionModel } from "./debug-session-model";
import { registerHistoryCommands } from "./history-commands";
import { AssemblyLanguage } from "./language-client";
import { registerLaunching } from "./launch-configuration";
import { registerNewProject } from "./new-project";
import { Scenarios } from "./scenario-tests";
import { UartTerminal } from "./uart-terminal";
import { registerViews } from "./views";

export function activate(context: vscode.ExtensionContext): void {
  const chip = new DebugSessionModel();
  const scenarios = new Scenarios(context);
  context.subscriptions.push(
    chip,
    scenarios,
    new AssemblyLanguage(context),
    new UartTerminal(),
    ...registerViews(context, chip),
    ...registerHistoryCommands(context, chip, scenarios),
    ...registerLaunching(),
    ...registerDebugCommands(),
    ...registerNewProject(context),
  );
}
