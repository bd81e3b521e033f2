import * as vscode from "vscode";
import { LanguageClient, TransportKind } from "vscode-languageclient/node";
import { ADD_INCLUDE_PATH_COMMAND } from "../server/common/constants";
import { addValuesToHovers } from "./assembly-hovers";
import { registerDialectStatus } from "./dialect-status";

export const ASSEMBLY_LANGUAGE_ID = "ppc-asm";
const SETTINGS_SECTION = "mpc509.assembly";

async function saveIncludePath(folderUri: string, path: string): Promise<void> {
  const settings = vscode.workspace.getConfiguration(SETTINGS_SECTION, vscode.Uri.parse(folderUri));
  const paths = new Set(settings.get<string[]>("includePaths")).add(path);
  await settings.update("includePaths", [...paths], vscode.ConfigurationTarget.WorkspaceFolder);
}

/** The client of the language server in server/lsp/. It starts the server when the first assembly file is opened. */
export class AssemblyLanguageClient implements vscode.Disposable {
  private readonly subscriptions: vscode.Disposable[];
  private client?: LanguageClient;

  constructor(private readonly context: vscode.ExtensionContext) {
    this.subscriptions = [vscode.workspace.onDidOpenTextDocument((document) => this.startIfAssembly(document))];
    this.subscriptions.push(...registerDialectStatus(ASSEMBLY_LANGUAGE_ID, () => this.client));
    for (const document of vscode.workspace.textDocuments) this.startIfAssembly(document);
  }

  dispose(): void {
    for (const subscription of this.subscriptions) subscription.dispose();
    void this.client?.dispose();
  }

  private startIfAssembly({ languageId }: vscode.TextDocument): void {
    if (this.client || languageId !== ASSEMBLY_LANGUAGE_ID) return;
    this.client = new LanguageClient(
      "mpc509",
      "MPC509 assembly",
      { module: this.context.asAbsolutePath("dist/cli.js"), args: ["lsp"], transport: TransportKind.stdio },
      {
        documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: ASSEMBLY_LANGUAGE_ID })),
        initializationOptions: () => ({
          ...vscode.workspace.getConfiguration(SETTINGS_SECTION),
          trusted: vscode.workspace.isTrusted,
        }),
        middleware: {
          provideHover: addValuesToHovers(() => this.client),
          // An untrusted workspace's setting would be ignored, so there the server keeps the path until it exits.
          executeCommand: (command, values: string[], next): unknown =>
            command === ADD_INCLUDE_PATH_COMMAND && vscode.workspace.isTrusted
              ? saveIncludePath(values[0], values[1])
              : next(command, values),
        },
      },
    );
    const { client } = this;
    // The client itself tells the user if the server fails to start.
    const started = client.start();
    // The server reads `trusted` only when it initializes, so a change of trust needs a restart.
    this.subscriptions.push(vscode.workspace.onDidGrantWorkspaceTrust(() => started.then(() => client.restart())));
  }
}
