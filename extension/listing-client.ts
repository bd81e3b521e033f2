// The client of the language server in server/lsp/listing/. The server starts when it is first needed.
import * as vscode from "vscode";
import { LanguageClient, TransportKind } from "vscode-languageclient/node";
import { LISTING_SCHEME, type ListingRequests, type ListingSettings } from "../server/lsp/listing/protocol";
import { addValuesToHovers } from "./assembly-hovers";

const LOAD_ADDRESSES_KEY = "listingLoadAddresses";

export class ListingClient implements vscode.Disposable {
  private readonly client: LanguageClient;
  private started?: Promise<void>;
  private readonly subscriptions: vscode.Disposable[];

  constructor(private readonly context: vscode.ExtensionContext) {
    this.client = new LanguageClient(
      "mpc509-listing",
      "MPC509 listing",
      { module: context.asAbsolutePath("dist/cli.js"), args: ["lsp", "--listings"], transport: TransportKind.stdio },
      {
        documentSelector: [{ scheme: LISTING_SCHEME }],
        initializationOptions: (): ListingSettings => ({
          trusted: vscode.workspace.isTrusted,
          loadAddresses: this.loadAddresses,
        }),
        middleware: { provideHover: addValuesToHovers(() => this.client) },
      },
    );
    // The server learns of trust, and of the folders that confine it, only when it initializes.
    const restart = (): void => void (this.started &&= this.started.then(() => this.client.restart()));
    this.subscriptions = [
      vscode.workspace.onDidGrantWorkspaceTrust(restart),
      vscode.workspace.onDidChangeWorkspaceFolders(() => vscode.workspace.isTrusted || restart()),
    ];
  }

  /** By program, the address that its last debug session was given, so that its listing stays there afterwards. */
  get loadAddresses(): Record<string, number> {
    return this.context.workspaceState.get(LOAD_ADDRESSES_KEY, {});
  }

  rememberLoadAddress(program: string, address?: number): void {
    const others = Object.entries(this.loadAddresses).filter(([path]) => path !== program);
    const entries = address === undefined ? others : [...others, [program, address]];
    void this.context.workspaceState.update(LOAD_ADDRESSES_KEY, Object.fromEntries(entries));
  }

  async request<Method extends keyof ListingRequests>(
    method: Method,
    args: Parameters<ListingRequests[Method]>[0],
  ): Promise<ReturnType<ListingRequests[Method]>> {
    await (this.started ??= this.client.start());
    return this.client.sendRequest(method, args);
  }

  dispose(): void {
    for (const subscription of this.subscriptions) subscription.dispose();
    if (this.started) void this.client.dispose();
  }
}
