import * as vscode from "vscode";
import { DidChangeConfigurationNotification, LanguageClient, TransportKind } from "vscode-languageclient/node";

export const LANGUAGE = "ppc-asm";
const SECTION = "mpc509.assembly";

/** Starts the language server when the first assembly source is opened. */
export class AssemblyLanguage implements vscode.Disposable {
  private readonly subscriptions: vscode.Disposable[];
  private client?: LanguageClient;

  constructor(private readonly context: vscode.ExtensionContext) {
    this.subscriptions = [vscode.workspace.onDidOpenTextDocument((document) => this.startFor(document))];
    for (const document of vscode.workspace.textDocuments) this.startFor(document);
  }

  dispose(): void {
    for (const subscription of this.subscriptions) subscription.dispose();
    void this.client?.dispose();
  }

  private startFor({ languageId }: vscode.TextDocument): void {
    if (this.client || languageId !== LANGUAGE) return;
    const fileEvents = vscode.workspace.createFileSystemWatcher("**/*.{s,S,sx,asm,inc,h}");
    this.subscriptions.push(
      fileEvents,
      vscode.workspace.onDidChangeConfiguration((change) => {
        // The server then asks for the settings.
        if (change.affectsConfiguration(SECTION))
          void this.client?.sendNotification(DidChangeConfigurationNotification.type, { settings: null });
      }),
    );
    this.client = new LanguageClient(
      "mpc509",
      "MPC509 assembly",
      { module: this.context.asAbsolutePath("dist/cli.js"), args: ["lsp"], transport: TransportKind.stdio },
      {
        documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: LANGUAGE })),
        initializationOptions: () => ({
          ...vscode.workspace.getConfiguration(SECTION),
          trusted: vscode.workspace.isTrusted,
        }),
        synchronize: { fileEvents },
      },
    );
    const { client } = this;
    // The client itself tells the user if the server fails to start.
    const started = client.start();
    this.subscriptions.push(vscode.workspace.onDidGrantWorkspaceTrust(() => started.then(() => client.restart())));
  }
}
