// The connection to the client: its phases from `initialize` to `exit`, and changes of settings, folders and files.

import {
  type Connection,
  createConnection,
  DidChangeWorkspaceFoldersNotification,
  ErrorCodes,
  Message,
  type ResponseMessage,
  type ServerCapabilities,
  StreamMessageReader,
  StreamMessageWriter,
} from "vscode-languageserver/node";
import { messageOf } from "../common/errors";
import type { BackgroundAssembler } from "./background-assembler";
import { validateParameters } from "./parameters";
import type { Workspace } from "./workspace";

const SETTINGS_SECTION = "mpc509.assembly";

/**
 * Connects over a pair of streams. As the protocol requires, a request that is malformed, or that comes before
 * `initialize` or after `shutdown`, gets an error, and such a notification is dropped.
 */
export function connect(input: NodeJS.ReadableStream, output: NodeJS.WritableStream): Connection {
  const writer = new StreamMessageWriter(output);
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
): void {
  let client: { providesConfiguration?: boolean; refreshesHints?: boolean } = {};
  const configure = async (pushed?: unknown): Promise<void> => {
    const settings: unknown =
      pushed ??
      (client.providesConfiguration ? await connection.workspace.getConfiguration(SETTINGS_SECTION) : undefined);
    if (!settings) return;
    workspace.configure(settings);
    assembler.restartAll();
    if (client.refreshesHints) await connection.languages.inlayHint.refresh();
  };
  const log = (error: unknown): void => connection.console.error(messageOf(error));

  connection.onInitialize((parameters) => {
    const { workspaceFolders, capabilities } = parameters;
    // Older clients give only a root.
    const { rootUri }: { rootUri: string | null } = parameters;
    const uris = workspaceFolders?.map(({ uri }) => uri) ?? (rootUri ? [rootUri] : []);
    client = {
      providesConfiguration: capabilities.workspace?.configuration,
      refreshesHints: capabilities.workspace?.inlayHint?.refreshSupport,
    };
    // Trust is read only at initialisation, because later settings may come from the untrusted workspace itself.
    const options = parameters.initializationOptions as { trusted?: unknown } | null | undefined;
    workspace.isTrusted = (options?.trusted ?? true) === true;
    workspace.changeFolders(uris);
    workspace.configure(options);
    // Registered this late to replace the library's own handler, which it installs on `initialize`.
    connection.onNotification(DidChangeWorkspaceFoldersNotification.type, ({ event: { added, removed } }) => {
      workspace.changeFolders(
        added.map(({ uri }) => uri),
        removed.map(({ uri }) => uri),
      );
      assembler.restartAll();
    });
    return { capabilities: serverCapabilities, serverInfo: { name: "mpc509" } };
  });
  connection.onInitialized(() => void configure().catch(log));
  connection.onDidChangeConfiguration(
    ({ settings }) =>
      void configure((settings as { mpc509?: { assembly?: unknown } } | null)?.mpc509?.assembly).catch(log),
  );
  connection.onDidChangeWatchedFiles(() => {
    workspace.scan();
    assembler.restartAll();
  });
}
