import { setFlagsFromString } from "node:v8";
import { TextDocument } from "vscode-languageserver-textdocument";
import {
  ResponseError,
  type ServerCapabilities,
  type TextDocumentIdentifier,
  TextDocuments,
} from "vscode-languageserver/node";
import type { AssemblyUnit } from "../assembler/unit";
import { InputError, messageOf } from "../common/errors";
import { stopRecordingInputs } from "../common/input-record";
import { BackgroundAssembler } from "./background-assembler";
import { complete, signatureHelp } from "./completion";
import { diagnostics, quickFixes } from "./diagnostics";
import { type FileIndex, getFileIndex, rangeOf } from "./file-index";
import { format } from "./formatting";
import { inlayHints } from "./inlay-hints";
import { hover } from "./hover";
import { connect, handleLifeCycle } from "./life-cycle";
import { findOccurrences, findRenamableOccurrences, locationOf, rename } from "./navigation";
import { foldingRanges, includeLinks, outline, semanticTokens, TOKEN_LEGEND, workspaceSymbols } from "./structure";
import { uriToPath, Workspace } from "./workspace";

const INCREMENTAL = 2;
const REQUEST_FAILED = -32803;

const CAPABILITIES: ServerCapabilities = {
  textDocumentSync: INCREMENTAL,
  completionProvider: { triggerCharacters: [".", "%", "@", "(", " "] },
  signatureHelpProvider: { triggerCharacters: [" ", ","] },
  hoverProvider: true,
  inlayHintProvider: true,
  codeActionProvider: { codeActionKinds: ["quickfix"] },
  definitionProvider: true,
  referencesProvider: true,
  renameProvider: { prepareProvider: true },
  documentSymbolProvider: true,
  workspaceSymbolProvider: true,
  foldingRangeProvider: true,
  documentLinkProvider: {},
  semanticTokensProvider: { legend: TOKEN_LEGEND, full: true },
  documentFormattingProvider: true,
  documentRangeFormattingProvider: true,
  workspace: { workspaceFolders: { supported: true, changeNotifications: true } },
};

export function serveLanguage(): void {
  // Each analysis of a large file makes megabytes that live until the next one. Left at V8's starting size, the young
  // generation would copy them several times.
  setFlagsFromString("--semi-space-growth-factor=64");
  stopRecordingInputs();
  const connection = connect();
  const documents = new TextDocuments(TextDocument);
  const workspace = new Workspace();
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
  handleLifeCycle(connection, CAPABILITIES, workspace, assembler);
  documents.onDidChangeContent(({ document }) => {
    workspace.changed(document);
    assembler.changed(uriToPath(document.uri));
  });
  documents.onDidClose(({ document: { uri } }) => {
    workspace.closed(uri);
    assembler.closed(uriToPath(uri));
    void connection.sendDiagnostics({ uri, diagnostics: [] });
  });

  interface Asked {
    readonly textDocument: TextDocumentIdentifier;
  }
  /** Each of these makes a handler that answers null for a document that it does not have. */
  const onFile =
    <Parameters extends Asked, Result>(handle: (file: FileIndex, parameters: Parameters) => Result) =>
    async (parameters: Parameters): Promise<NonNullable<Awaited<Result>> | null> => {
      const source = workspace.read(uriToPath(parameters.textDocument.uri));
      try {
        return (source && (await handle(getFileIndex(source, workspace.settings), parameters))) ?? null;
      } catch (error) {
        throw error instanceof InputError ? new ResponseError(REQUEST_FAILED, error.message) : error;
      }
    };
  const onUnit =
    <Parameters extends Asked, Result>(
      handle: (file: FileIndex, unit: AssemblyUnit, parameters: Parameters) => Result,
    ) =>
    async (parameters: Parameters) => {
      const unit = await assembler.current(uriToPath(parameters.textDocument.uri));
      return unit ? onFile((file) => handle(file, unit, parameters))(parameters) : null;
    };
  const onTyping =
    <Parameters extends Asked, Result>(
      handle: (document: TextDocument, parameters: Parameters, unit?: AssemblyUnit) => Result,
    ) =>
    async (parameters: Parameters): Promise<NonNullable<Result> | null> => {
      const unit = await assembler.recent(uriToPath(parameters.textDocument.uri));
      const document = documents.get(parameters.textDocument.uri);
      return (document && handle(document, parameters, unit)) ?? null;
    };

  connection.onCompletion(
    onTyping((document, { position, context }, unit) => complete(document, position, unit, context?.triggerCharacter)),
  );
  connection.onSignatureHelp(onTyping((document, { position }, unit) => signatureHelp(document, position, unit)));
  connection.onHover(onUnit((file, unit, { position }) => hover(file, unit, position)));
  connection.onCodeAction(
    onUnit((file, unit, { textDocument, range }) => quickFixes(unit, file.source.path, textDocument.uri, range)),
  );
  connection.languages.inlayHint.on(
    onUnit((file, unit, { range }) => inlayHints(file, unit, range, workspace.settings.cycleHints === true)),
  );
  connection.languages.semanticTokens.on(async (parameters) => {
    const included = (unit: AssemblyUnit): FileIndex[] =>
      [...unit.preprocessor.files.values()].map(({ source }) => getFileIndex(source, workspace.settings));
    return { data: (await onUnit((file, unit) => semanticTokens(file, included(unit)))(parameters)) ?? [] };
  });
  connection.onDefinition(
    onFile(async (file, { position }) =>
      (await findOccurrences(workspace, file, position))
        .filter(({ occurrence }) => occurrence.defines)
        .map((found) => locationOf(workspace, found)),
    ),
  );
  connection.onReferences(
    onFile(async (file, { position, context }) =>
      (await findOccurrences(workspace, file, position))
        .filter(({ occurrence }) => context.includeDeclaration || !occurrence.defines)
        .map((found) => locationOf(workspace, found)),
    ),
  );
  connection.onPrepareRename(
    onFile(async (file, { position }) => {
      await findRenamableOccurrences(workspace, file, position);
      const here = file.occurrenceAt(position);
      return here && rangeOf(here.line, here);
    }),
  );
  connection.onRenameRequest(onFile((file, { position, newName }) => rename(workspace, file, position, newName)));
  connection.onDocumentSymbol(onFile(outline));
  connection.onWorkspaceSymbol(({ query }) => workspaceSymbols(workspace, query));
  connection.onFoldingRanges(onFile(foldingRanges));
  connection.onDocumentLinks(onFile((file) => includeLinks(workspace, file)));
  connection.onDocumentFormatting(onFile((file, { options }) => format(file, options)));
  connection.onDocumentRangeFormatting(onFile((file, { options, range }) => format(file, options, range)));
  documents.listen(connection);
  connection.listen();
}
