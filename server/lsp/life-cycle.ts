// The connection to the client: its phases from `initialize` to `exit`, and changes of settings, folders and files.

import {
  type Connection,
  createConnection,
  DidChangeConfigurationNotification,
  DidChangeWatchedFilesNotification,
  DidChangeWorkspaceFoldersNotification,
  ErrorCodes,
  FileChangeType,
  Message,
  MessageType,
  type PublishDiagnosticsParams,
  type RequestMessage,
  ResponseError,
  type ResponseMessage,
  type ServerCapabilities,
  ShowMessageNotification,
  StreamMessageReader,
  StreamMessageWriter,
} from "vscode-languageserver/node";
import { ADD_INCLUDE_PATH_COMMAND } from "../common/constants";
import { messageOf } from "../common/errors";
import { DATABASE_NAME } from "../launch/compile-commands";
import { escapeMarkdownLinks } from "../views/notification";
import type { BackgroundAssembler } from "./background-assembler";
import { APPLY_EDIT_COMMAND, type ClientAdapter } from "./client-capabilities";
import { EXPLAIN_INCLUDE_COMMAND } from "./include-fixes";
import { validateParameters } from "./parameters";
import type { Workspace } from "./workspace";

const SETTINGS_SECTION = "mpc509.assembly";
const WATCHED_FILES = ["**/*.{s,S,sx,SX,asm,ASM,inc,INC,h,H}", `**/${DATABASE_NAME}`];

/** Passes the server's answers and diagnostics through a `ClientAdapter`. */
class AdaptingWriter extends StreamMessageWriter {
  /** The requests that have not been answered yet, by their ids. */
  readonly pending = new Map<ResponseMessage["id"], RequestMessage>();

  constructor(
    output: NodeJS.WritableStream,
    private readonly client: ClientAdapter,
  ) {
    super(output);
  }

  override write(message: Message): Promise<void> {
    let adapted = {};
    if (Message.isResponse(message)) {
      const request = this.pending.get(message.id);
      this.pending.delete(message.id);
      if (request && message.result)
        adapted = { result: this.client.result(request.method, request.params, message.result) };
    } else if (Message.isNotification(message) && message.method === "textDocument/publishDiagnostics")
      adapted = { params: this.client.publishedDiagnostics(message.params as PublishDiagnosticsParams) };
    return super.write({ ...message, ...adapted });
  }
}

/**
 * Connects over a pair of streams. As the protocol requires, a request that is malformed, or that comes before
 * `initialize` or after `shutdown`, gets an error, and such a notification is dropped.
 */
export function connect(
  input: NodeJS.ReadableStream,
  output: NodeJS.WritableStream,
  client: ClientAdapter,
): Connection {
  const writer = new AdaptingWriter(output, client);
  let phase: "not initialised" | "serving" | "shut down" = "not initialised";
  function findRejection(method: string, parameters: unknown): ResponseMessage["error"] {
    if (method !== "exit" && phase !== (method === "initialize" ? "not initialised" : "serving")) {
      const code = phase === "not initialised" ? ErrorCodes.ServerNotInitialized : ErrorCodes.InvalidRequest;
      return { code, message: `The server is ${phase}.` };
    }
    const message = validateParameters(method, parameters);
    return message === undefined ? undefined : { code: ErrorCodes.InvalidParams, message };
  }
  const exit = (): never => process.exit(phase === "shut down" ? 0 : 1);
  input.on("close", exit);
  output.on("error", exit);
  return createConnection(new StreamMessageReader(input), writer, {
    messageStrategy: {
      handleMessage(message, next) {
        if (!Message.isRequest(message) && !Message.isNotification(message)) return next(message);
        const { method, params } = message;
        const error = findRejection(method, params);
        if (!error && method === "initialize") phase = "serving";
        else if (!error && method === "shutdown") phase = "shut down";
        if (!error && Message.isRequest(message)) writer.pending.set(message.id, message);
        if (!error) return next(message);
        if (!Message.isRequest(message)) return undefined;
        const response: ResponseMessage = { jsonrpc: "2.0", id: message.id, error };
        return writer.write(response);
      },
    },
  });
}

/**
 * Keeps the workspace in step with the client. Settings can come in `initializationOptions`, in a
 * `didChangeConfiguration` notification, or in answer to a `workspace/configuration` request.
 */
export function handleLifeCycle(
  connection: Connection,
  serverCapabilities: ServerCapabilities,
  workspace: Workspace,
  assembler: BackgroundAssembler,
  client: ClientAdapter,
): void {
  const log = (error: unknown): void => connection.console.error(messageOf(error));
  /** Brings up to date all that the client shows, after a change outside the open documents. */
  const refresh = (): void => {
    assembler.restartAll();
    const { inlayHint, semanticTokens } = client.capabilities.workspace ?? {};
    if (inlayHint?.refreshSupport) connection.languages.inlayHint.refresh().catch(log);
    if (semanticTokens?.refreshSupport) connection.sendRequest("workspace/semanticTokens/refresh").catch(log);
  };
  let requestCount = 0;
  const pullSettings = async (): Promise<void> => {
    if (!client.capabilities.workspace?.configuration) return;
    const request = ++requestCount;
    const uris = workspace.folders.map(({ uri }) => uri);
    const items = [undefined, ...uris].map((scopeUri) => ({ scopeUri, section: SETTINGS_SECTION }));
    const [shared, ...own] = (await connection.workspace.getConfiguration(items)) as unknown[];
    if (request !== requestCount) return;
    workspace.configure(shared, new Map(uris.map((uri, i) => [uri, own[i]])));
    refresh();
  };

  connection.onInitialize((parameters) => {
    const { workspaceFolders, capabilities } = parameters;
    // Older clients give only a root.
    const { rootUri }: { rootUri: string | null } = parameters;
    client.capabilities = capabilities;
    // Trust is read only at initialisation, because later settings may come from the untrusted workspace itself.
    const options = parameters.initializationOptions as { trusted?: unknown } | null | undefined;
    workspace.isTrusted = (options?.trusted ?? true) === true;
    workspace.changeFolders(workspaceFolders ?? (rootUri ? [{ uri: rootUri }] : []));
    workspace.configure(options);
    // Registered this late to replace the library's own handler, which it installs on `initialize`.
    connection.onNotification(DidChangeWorkspaceFoldersNotification.type, ({ event: { added, removed } }) => {
      workspace.changeFolders(added, removed);
      refresh();
      pullSettings().catch(log);
    });
    // These two options may be given only to a client that has announced the matching capability.
    const { codeAction, rename } = capabilities.textDocument ?? {};
    const negotiated: ServerCapabilities = {
      codeActionProvider: codeAction?.codeActionLiteralSupport ? { codeActionKinds: ["quickfix"] } : true,
      renameProvider: rename?.prepareSupport ? { prepareProvider: true } : true,
    };
    return { capabilities: { ...serverCapabilities, ...negotiated }, serverInfo: { name: "mpc509" } };
  });
  connection.onInitialized(() => {
    const { didChangeWatchedFiles, didChangeConfiguration } = client.capabilities.workspace ?? {};
    const watchers = WATCHED_FILES.map((globPattern) => ({ globPattern }));
    if (didChangeWatchedFiles?.dynamicRegistration)
      connection.client.register(DidChangeWatchedFilesNotification.type, { watchers }).catch(log);
    if (didChangeConfiguration?.dynamicRegistration)
      connection.client.register(DidChangeConfigurationNotification.type, { section: SETTINGS_SECTION }).catch(log);
    pullSettings().catch(log);
  });
  connection.onDidChangeConfiguration(({ settings }) => {
    const pushed = (settings as { mpc509?: { assembly?: unknown } } | null)?.mpc509?.assembly;
    if (pushed) {
      workspace.configure(pushed);
      refresh();
    }
    pullSettings().catch(log);
  });
  connection.onDidChangeWatchedFiles(({ changes }) => {
    if (changes.some(({ type }) => type !== FileChangeType.Changed)) workspace.scan();
    workspace.reloadCompileCommands();
    refresh();
  });
  connection.onExecuteCommand(async ({ command, arguments: values = [] }) => {
    const [first, second] = values as unknown[];
    if (command === APPLY_EDIT_COMMAND && first) await connection.workspace.applyEdit(first);
    else if (command === EXPLAIN_INCLUDE_COMMAND && typeof first === "string" && typeof second === "string")
      showMessage(
        connection,
        MessageType.Info,
        `No include path makes ${first} lead to ${second}. If the build copies that file, add the folder that it fills to the setting ${SETTINGS_SECTION}.includePaths.`,
      );
    else if (command === ADD_INCLUDE_PATH_COMMAND && typeof first === "string" && typeof second === "string") {
      // The protocol has no way to change a setting. The VS Code client saves the path itself.
      workspace.addIncludePath(first, second);
      refresh();
      showMessage(
        connection,
        MessageType.Info,
        `To keep ${second}, add it to the setting ${SETTINGS_SECTION}.includePaths.`,
      );
    } else throw new ResponseError(ErrorCodes.InvalidParams, `${command}: unknown command, or wrong arguments`);
    return null;
  });
}

export function showMessage(connection: Connection, type: MessageType, text: string): void {
  void connection.sendNotification(ShowMessageNotification.type, { type, message: escapeMarkdownLinks(text) });
}
