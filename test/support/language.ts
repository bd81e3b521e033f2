import { spawn } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { TextDocument } from "vscode-languageserver-textdocument";
import { createMessageConnection } from "vscode-languageserver/node";
import { CLI, scratchFile } from "./tools";

/** The real language server, in its own process, on a new folder with these files. */
export async function startServer(files = {}, settings = {}, initialize = {}) {
  const folder = scratchFile("work space");
  mkdirSync(folder);
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  const child = spawn(process.execPath, [CLI, "lsp", "--stdio"]);
  const connection = createMessageConnection(child.stdout, child.stdin);
  const waiting = new Map();
  const logged = [];
  connection.onNotification("textDocument/publishDiagnostics", ({ uri, diagnostics }) =>
    waiting.get(uri)?.(diagnostics),
  );
  connection.onNotification("window/logMessage", ({ message }) => void logged.push(message));
  connection.listen();
  const uriOf = (name) => pathToFileURL(join(folder, name)).href;
  await connection.sendRequest("initialize", {
    rootUri: uriOf(""),
    capabilities: {},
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
    uriOf,
    nextDiagnostics,
    stop: () => (connection.dispose(), child.kill()),
    /** A ‸ in the text marks the position that requests are about. */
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
        ask: (method, more = {}) =>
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

/** One server for the enclosing suite. */
export function withServer(use, files?, settings?) {
  let server;
  before(async () => use((server = await startServer(files, settings))));
  after(() => server?.stop());
}
