// The VS Code extension, and the only folder that imports `vscode`. The debug adapter (with the emulator inside), the
// language server and scenario tests all run in other processes, so this folder only connects them to the editor.
//
// Start with `activate` below, which registers each feature. debug-session-model.ts is the data source of every view,
// views.ts lists the views, and pages/ and webview/ hold the two halves of each drawn page. What a view shows is
// computed in server/views/.
import type * as vscode from "vscode";
import { registerBuildTasks } from "./build-tasks";
import { registerDebugCommands } from "./debug-commands";
import { DebugSessionModel } from "./debug-session-model";
import { registerExportCommands } from "./export-commands";
import { registerFirmwareEditor } from "./firmware/firmware-editor";
import { registerHistoryCommands } from "./history-commands";
import { registerInlineAssembly } from "./inline-assembly";
import { AssemblyLanguageClient } from "./language-client";
import { registerLanguageDetection } from "./language-detection";
import { registerLaunchConfiguration } from "./launch-configuration";
import { registerListing } from "./listing";
import { registerNewDevice } from "./new-device";
import { registerNewProject } from "./new-project";
import { showError } from "./notifications";
import { registerProjectView } from "./project-view";
import { ScenarioTests } from "./scenario-tests";
import { UartTerminal } from "./uart-terminal";
import { registerViews } from "./views";
import { showWelcome } from "./welcome";

export function activate(context: vscode.ExtensionContext): void {
  const model = new DebugSessionModel();
  const scenarioTests = new ScenarioTests(context);
  context.subscriptions.push(
    model,
    scenarioTests,
    new AssemblyLanguageClient(context),
    new UartTerminal(),
    registerFirmwareEditor(context),
    ...registerViews(context, model),
    ...registerHistoryCommands(model),
    ...registerExportCommands(context, model, scenarioTests),
    ...registerLaunchConfiguration(model),
    ...registerDebugCommands(),
    ...registerNewProject(context),
    ...registerNewDevice(context),
    ...registerProjectView(model),
    ...registerBuildTasks(context),
    ...registerInlineAssembly(),
    ...registerListing(context),
    ...registerLanguageDetection(context),
  );
  showWelcome(context).catch(showError);
}
