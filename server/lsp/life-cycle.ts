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

const SECTION = "mpc509.assembly";

/** On standard input and output. The protocol has requests refused, and notifications dropped, if they are malformed or out of their time. */
export function connect(): Connection {
  const writer = new StreamMessageWriter(process.stdout);
  let phase: "not initialised" | "serving" | "shut down" = "not initialised";
  function refusalOf(method: string, parameters: unknown): ResponseMessage["error"] {
    if (method !== "exit" && phase !== (method === "initialize" ? "not initialised" : "serving")) {
      const code = phase === "not initialised" ? ErrorCodes.ServerNotInitialized : ErrorCodes.InvalidRequest;
      return { code, message: `The server is ${phase}.` };
    }
    const message = validateParameters(method, parameters);
    return message === undefined ? undefined : { code: ErrorCodes.InvalidParams, message };
  }
  const exit = (): never => process.exit(phase === "shut down" ? 0 : 1);
  process.stdin.on("close", exit);
  process.stdout.on("error", exit);
  return createConnection(new StreamMessageReader(process.stdin), writer, {
    messageStrategy: {
      handleMessage(message, next) {
        if (!Message.isRequest(message) && !Message.isNotification(message)) return next(message);
        const { method, params } = message;
        const error = refusalOf(method, params);
        if (!error && method === "initialize") phase = "serving";
        else if (!error && method === "shutdown") phase = "shut down";
        if (!error) return next(message);
        const refusal =
          Message.isRequest(message) && ({ jsonrpc: "2.0", id: message.id, error } satisfies ResponseMessage);
        return refusal ? writer.write(refusal) : undefined;
      },
    },
  });
}

/** Settings come as `initializationOptions`, in the notification of a change, or on request, as the client prefers. */
export function handleLifeCycle(
  connection: Connection,
  offered: ServerCapabilities,
  workspace: Workspace,
  assembler: BackgroundAssembler,
): void {
  let client: { asks?: boolean; refreshesHints?: boolean } = {};
  const configure = async (given?: unknown): Promise<void> => {
    const asked: unknown = given ?? (client.asks ? await connection.workspace.getConfiguration(SECTION) : undefined);
    if (!asked) return;
    workspace.configure(asked);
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
      asks: capabilities.workspace?.configuration,
      refreshesHints: capabilities.workspace?.inlayHint?.refreshSupport,
    };
    // Trust is given only here, because later settings may come from the workspace itself.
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
    return { capabilities: offered, serverInfo: { name: "mpc509" } };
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
