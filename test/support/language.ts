// A Language Server Protocol client for tests.
import { spawn } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { PassThrough } from "node:stream";
import { pathToFileURL } from "node:url";
import { TextDocument } from "vscode-languageserver-textdocument";
import { createMessageConnection } from "vscode-languageserver/node";
import { serveLanguage } from "../../server/lsp/server";
import { CLI, scratchFile } from "./tools";

/** The capabilities of a client that takes each result in its richest form. */
const RICH_CLIENT = {
  textDocument: {
    hover: { contentFormat: ["markdown"] },
    completion: {
      completionItem: { documentationFormat: ["markdown"], labelDetailsSupport: true, snippetSupport: true },
      completionItemKind: { valueSet: [] },
    },
    signatureHelp: { signatureInformation: { parameterInformation: { labelOffsetSupport: true } } },
    documentSymbol: { hierarchicalDocumentSymbolSupport: true },
    codeAction: { codeActionLiteralSupport: { codeActionKind: { valueSet: ["quickfix"] } }, isPreferredSupport: true },
    publishDiagnostics: { relatedInformation: true, tagSupport: { valueSet: [1, 2] }, versionSupport: true },
  },
};

/** Runs the server from source in this process, with in-memory streams. */
function inProcess() {
  const [toServer, fromServer] = [new PassThrough(), new PassThrough()];
  serveLanguage(toServer, fromServer);
  // Closing the server's input would exit this process. An idle server has no timers, so it is simply garbage collected.
  return { toServer, fromServer, stop: () => undefined };
}

/** Runs the built `dist/cli.js lsp`. For integration tests. */
export function inChildProcess() {
  const child = spawn(process.execPath, [CLI, "lsp", "--stdio"]);
  return { toServer: child.stdin, fromServer: child.stdout, stop: () => child.kill() };
}

/** Starts and initialises a language server on a new workspace folder that holds `files`. */
export async function startServer(files = {}, settings = {}, initialize = {}, start = inProcess) {
  const folder = scratchFile("work space");
  mkdirSync(folder);
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  const { fromServer, toServer, stop } = start();
  const connection = createMessageConnection(fromServer, toServer);
  const waiting = new Map();
  const logged = [];
  const shown = [];
  connection.onNotification("textDocument/publishDiagnostics", ({ uri, diagnostics }) =>
    waiting.get(uri)?.(diagnostics),
  );
  connection.onNotification("window/logMessage", ({ message }) => {
    logged.push(message);
  });
  const received = [];
  const answers = {};
  connection.onRequest((method, parameters) => {
    received.push({ method, parameters });
    return answers[method]?.(parameters) ?? null;
  });
  connection.onNotification("window/showMessage", ({ message }) => void shown.push(message));
  connection.listen();
  const uriOf = (name) => pathToFileURL(join(folder, name)).href;
  await connection.sendRequest("initialize", {
    rootUri: uriOf(""),
    capabilities: RICH_CLIENT,
    initializationOptions: settings,
    ...initialize,
  });
  await connection.sendNotification("initialized", {});
  const nextDiagnostics = (name) => new Promise((resolve) => waiting.set(uriOf(name), resolve));
  let opened = 0;

  return {
    connection,
    folder,
    logged,
    shown,
    /** The server's requests; and, by method, the functions that answer them. */
    received,
    answers,
    uriOf,
    nextDiagnostics,
    stop() {
      connection.dispose();
      stop();
    },
    /** Opens a document, and waits for its diagnostics. A ‸ in the text marks the cursor position for `request`. */
    async open(marked, name = `file${++opened}.s`) {
      const text = marked.replace("‸", "");
      const document = TextDocument.create(uriOf(name), "ppc-asm", 1, text);
      const textDocument = { uri: document.uri };
      const published = nextDiagnostics(name);
      await connection.sendNotification("textDocument/didOpen", {
        textDocument: { ...textDocument, languageId: "ppc-asm", version: 1, text },
      });
      const position = document.positionAt(marked.indexOf("‸"));
      const range = { start: document.positionAt(0), end: document.positionAt(text.length) };
      return {
        diagnostics: await published,
        textOf: (span) => document.getText(span),
        apply: (edits) => TextDocument.applyEdits(document, edits),
        request: (method, more = {}) =>
          connection.sendRequest(`textDocument/${method}`, { textDocument, position, range, ...more }),
        change(contentChanges) {
          const fresh = nextDiagnostics(name);
          void connection.sendNotification("textDocument/didChange", {
            textDocument: { ...textDocument, version: 2 },
            contentChanges,
          });
          return fresh;
        },
      };
    },
  };
}

/** Starts one server for the enclosing suite, and passes it to `use`. The other arguments are `startServer`'s. */
export function withServer(use, ...args) {
  let server;
  before(async () => use((server = await startServer(...args))));
  after(() => server?.stop());
}
