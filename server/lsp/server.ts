// The language server for PowerPC assembly, which `mpc509 lsp` runs. Start at `serveLanguage`, which routes each
// request to the file for its feature. The features draw on two views of a source:
// - A `FileIndex` (file-index.ts) is the text as written, with nothing expanded. It serves navigation, the outline and
//   formatting.
// - An `AssemblyUnit` is the result of running the real assembler, which background-assembler.ts keeps up to date. It
//   serves diagnostics, hovers, inlay hints and completion.
// workspace.ts supplies the sources and settings, and life-cycle.ts handles the connection.
// client-capabilities.ts adapts each result to the client, so a feature need not know which client it serves.

import { setFlagsFromString } from "node:v8";
import { TextDocument } from "vscode-languageserver-textdocument";
import {
  MessageType,
  ResponseError,
  type ServerCapabilities,
  type TextDocumentIdentifier,
  type TextDocumentPositionParams,
  TextDocuments,
} from "vscode-languageserver/node";
import type { Source } from "../assembler/sources";
import type { AssemblyUnit } from "../assembler/unit";
import { ADD_INCLUDE_PATH_COMMAND } from "../common/constants";
import { InputError, messageOf } from "../common/errors";
import { stopRecordingInputs } from "../common/input-record";
import { BackgroundAssembler } from "./background-assembler";
import { APPLY_EDIT_COMMAND, ClientAdapter } from "./client-capabilities";
import { complete } from "./completion";
import { diagnostics, quickFixes } from "./diagnostics";
import { describeDialect, DIALECT_REQUEST } from "./dialect-report";
import { type FileIndex, getFileIndex, rangeOf } from "./file-index";
import { format } from "./formatting";
import { hover } from "./hover";
import { EXPLAIN_INCLUDE_COMMAND, includeFolderFixes } from "./include-fixes";
import { inlayHints } from "./inlay-hints";
import { connect, handleLifeCycle, showMessage } from "./life-cycle";
import { getExpandedIndex } from "./macro-labels";
import { findOccurrences, findRenamableOccurrences, locationOf, rename } from "./navigation";
import { findOperands, OPERANDS_REQUEST } from "./operands";
import { semanticTokens, TOKEN_LEGEND } from "./semantic-tokens";
import { signatureHelp } from "./signature-help";
import { foldingRanges, includeLinks, outline, workspaceSymbols } from "./structure";
import { uriToPath, Workspace } from "./workspace";

const INCREMENTAL_SYNC = 2;
const REQUEST_FAILED = -32803;

const CAPABILITIES: ServerCapabilities = {
  // Every client must support UTF-16, whichever encodings it lists.
  positionEncoding: "utf-16",
  textDocumentSync: INCREMENTAL_SYNC,
  completionProvider: { triggerCharacters: [".", "%", "@", "(", " "] },
  signatureHelpProvider: { triggerCharacters: [" ", ","] },
  hoverProvider: true,
  inlayHintProvider: true,
  executeCommandProvider: { commands: [ADD_INCLUDE_PATH_COMMAND, APPLY_EDIT_COMMAND, EXPLAIN_INCLUDE_COMMAND] },
  definitionProvider: true,
  referencesProvider: true,
  documentSymbolProvider: true,
  workspaceSymbolProvider: true,
  foldingRangeProvider: true,
  documentLinkProvider: {},
  semanticTokensProvider: { legend: TOKEN_LEGEND, full: true },
  documentFormattingProvider: true,
  documentRangeFormattingProvider: true,
  workspace: { workspaceFolders: { supported: true, changeNotifications: true } },
};

/** Makes this process a language server on its standard input and output. */
export function serveLanguageOnStdio(): void {
  // Each assembly of a large file allocates megabytes that live until the next assembly. If V8's young generation grew
  // at its usual rate, the garbage collector would copy them several times.
  setFlagsFromString("--semi-space-growth-factor=64");
  stopRecordingInputs();
  serveLanguage(process.stdin, process.stdout);
}

export function serveLanguage(input: NodeJS.ReadableStream, output: NodeJS.WritableStream): void {
  const client = new ClientAdapter((uri) => workspace.documentAt(uriToPath(uri))?.version);
  const connection = connect(input, output, client);
  const documents = new TextDocuments(TextDocument);
  const workspace: Workspace = new Workspace(({ message }) => showMessage(connection, MessageType.Warning, message));
  const indexOf = (source: Source): FileIndex => getFileIndex(source, workspace.settingsFor(source.path));
  const assembler = new BackgroundAssembler(
    workspace,
    (path, unit) => {
      const uri = workspace.pathToUri(path);
      void connection.sendDiagnostics({
        uri,
        version: documents.get(uri)?.version,
        diagnostics: diagnostics(unit, path),
      });
    },
    (error) => connection.console.error(messageOf(error)),
  );
  handleLifeCycle(connection, CAPABILITIES, workspace, assembler, client);
  documents.onDidChangeContent(({ document }) => {
    workspace.updateBuffer(document);
    assembler.fileChanged(uriToPath(document.uri));
  });
  documents.onDidClose(({ document: { uri } }) => {
    workspace.closeBuffer(uri);
    assembler.fileClosed(uriToPath(uri));
    void connection.sendDiagnostics({ uri, diagnostics: [] });
  });

  interface DocumentRequest {
    readonly textDocument: TextDocumentIdentifier;
  }
  /** Makes a handler that needs the document's index. Like the two below, it answers null for an unknown document. */
  const withIndex =
    <Parameters extends DocumentRequest, Result>(handle: (file: FileIndex, parameters: Parameters) => Result) =>
    async (parameters: Parameters): Promise<NonNullable<Awaited<Result>> | null> => {
      const source = workspace.read(workspace.useDocument(parameters.textDocument.uri));
      try {
        return (source && (await handle(indexOf(source), parameters))) ?? null;
      } catch (error) {
        throw error instanceof InputError ? new ResponseError(REQUEST_FAILED, error.message) : error;
      }
    };
  // Makes a handler that waits until the document's present text has been assembled.
  const withCurrentUnit =
    <Parameters extends DocumentRequest, Result>(
      handle: (file: FileIndex, unit: AssemblyUnit, parameters: Parameters) => Result,
    ) =>
    async (parameters: Parameters) => {
      const unit = await assembler.currentUnit(workspace.useDocument(parameters.textDocument.uri));
      return unit ? withIndex((file) => handle(file, unit, parameters))(parameters) : null;
    };
  // Makes a handler that runs on each keystroke, and so uses the last finished assembly rather than wait.
  const withRecentUnit =
    <Parameters extends DocumentRequest, Result>(
      handle: (document: TextDocument, parameters: Parameters, unit?: AssemblyUnit) => Result,
    ) =>
    async (parameters: Parameters): Promise<NonNullable<Result> | null> => {
      const unit = await assembler.recentUnit(workspace.useDocument(parameters.textDocument.uri));
      const document = workspace.documentAt(uriToPath(parameters.textDocument.uri));
      return (document && handle(document, parameters, unit)) ?? null;
    };

  connection.onCompletion(
    withRecentUnit((document, { position, context }, unit) =>
      complete(document, position, unit, context?.triggerCharacter),
    ),
  );
  connection.onSignatureHelp(withRecentUnit((document, { position }, unit) => signatureHelp(document, position, unit)));
  connection.onHover(withCurrentUnit((file, unit, { position }) => hover(file, unit, position)));
  connection.onRequest(
    OPERANDS_REQUEST,
    withCurrentUnit((file, unit, { position }: TextDocumentPositionParams) => findOperands(file, unit, position)),
  );
  connection.onRequest(
    DIALECT_REQUEST,
    withCurrentUnit((file, unit) => describeDialect(file.source, unit)),
  );
  connection.onCodeAction(
    withCurrentUnit(async ({ source: { path } }, unit, { textDocument, range }) => [
      ...quickFixes(unit, path, textDocument.uri, range),
      ...(await includeFolderFixes(workspace, unit, path, range)),
    ]),
  );
  connection.languages.inlayHint.on(
    withCurrentUnit((file, unit, { range }) =>
      inlayHints(file, unit, range, workspace.settingsFor(file.source.path).cycleHints),
    ),
  );
  connection.languages.semanticTokens.on(async (parameters) => {
    const includedFiles = (unit: AssemblyUnit): FileIndex[] =>
      [...unit.preprocessor.files.values()].map(({ source }) => indexOf(source));
    return {
      data: (await withCurrentUnit((file, unit) => semanticTokens(file, includedFiles(unit)))(parameters)) ?? [],
    };
  });
  connection.onDefinition(
    withIndex(async (file, { position }) =>
      (await findOccurrences(workspace, file, position))
        .filter(({ occurrence }) => occurrence.defines)
        .map((found) => locationOf(workspace, found)),
    ),
  );
  connection.onReferences(
    withIndex(async (file, { position, context }) =>
      (await findOccurrences(workspace, file, position))
        .filter(({ occurrence }) => context.includeDeclaration || !occurrence.defines)
        .map((found) => locationOf(workspace, found)),
    ),
  );
  connection.onPrepareRename(
    withIndex(async (file, { position }) => {
      await findRenamableOccurrences(workspace, file, position);
      const occurrence = file.occurrenceAt(position);
      return occurrence && rangeOf(occurrence.line, occurrence);
    }),
  );
  connection.onRenameRequest(withIndex((file, { position, newName }) => rename(workspace, file, position, newName)));
  connection.onDocumentSymbol(withIndex(({ source }) => outline(getExpandedIndex(workspace, source))));
  connection.onWorkspaceSymbol(({ query }) => workspaceSymbols(workspace, query));
  connection.onFoldingRanges(withIndex(foldingRanges));
  connection.onDocumentLinks(withIndex((file) => includeLinks(workspace, file)));
  connection.onDocumentFormatting(withIndex((file, { options }) => format(file, options)));
  connection.onDocumentRangeFormatting(withIndex((file, { options, range }) => format(file, options, range)));
  documents.listen(connection);
  connection.listen();
}
