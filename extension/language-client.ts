import * as vscode from "vscode";
import { DidChangeConfigurationNotification, LanguageClient, TransportKind } from "vscode-languageclient/node";
import { addValuesToHovers } from "./assembly-hovers";
import { registerDialectStatus } from "./dialect-status";

export const ASSEMBLY_LANGUAGE_ID = "ppc-asm";
const SETTINGS_SECTION = "mpc509.assembly";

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
    const fileEvents = vscode.workspace.createFileSystemWatcher("**/*.{s,S,sx,asm,inc,h}");
    this.subscriptions.push(
      fileEvents,
      vscode.workspace.onDidChangeConfiguration((change) => {
        // The notification carries no settings: the server responds by requesting them.
        if (change.affectsConfiguration(SETTINGS_SECTION))
          void this.client?.sendNotification(DidChangeConfigurationNotification.type, { settings: null });
      }),
    );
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
        synchronize: { fileEvents },
        middleware: { provideHover: addValuesToHovers(() => this.client) },
      },
    );
    const { client } = this;
    // The client itself tells the user if the server fails to start.
    const started = client.start();
    // The server reads `trusted` only when it initializes, so a change of trust needs a restart.
    this.subscriptions.push(vscode.workspace.onDidGrantWorkspaceTrust(() => started.then(() => client.restart())));
  }
}
