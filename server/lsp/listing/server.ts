// The language server for listings, which `mpc509 lsp --listings` runs. It is a process of its own, so that the analysis
// of a large dump delays neither the editor nor the server for assembly. It writes each page itself, and so is sent no
// text. programs.ts reads the files, navigation.ts and hover.ts answer, and protocol.ts lists the further requests.
import { basename } from "node:path";
import { fileURLToPath } from "node:url";
import {
  type CallHierarchyItem,
  createConnection,
  LSPErrorCodes,
  MessageType,
  ResponseError,
  type ServerCapabilities,
  type TextDocumentIdentifier,
  type TextDocumentPositionParams,
} from "vscode-languageserver/node";
import { segmentsContain } from "../../../emulator/core/image";
import { InputError, withErrorContext } from "../../common/errors";
import { stopRecordingInputs } from "../../common/input-record";
import { exportGhidraSymbols, exportGhidraXml } from "../../listing/ghidra";
import { pageText } from "../../listing/listing";
import { withComment, withName } from "../../listing/names";
import { updateNamesOf } from "../../listing/names-file";
import { writeSource } from "../../listing/source";
import { escapeMarkdownLinks } from "../../views/notification";
import { createConfinementCheck } from "../confinement";
import { findOperands, hover } from "./hover";
import {
  callItemAt,
  codeLenses,
  findReferences,
  findSymbols,
  incomingCalls,
  outgoingCalls,
  outline,
} from "./navigation";
import { type Cursor, type Listing, parsePageUri, Programs } from "./programs";
import type { ListingRequests, ListingSettings } from "./protocol";

const CAPABILITIES: ServerCapabilities = {
  hoverProvider: true,
  definitionProvider: true,
  referencesProvider: true,
  callHierarchyProvider: true,
  documentSymbolProvider: true,
  workspaceSymbolProvider: true,
  codeLensProvider: {},
};

type Handlers = {
  [Method in keyof ListingRequests]: (
    ...args: Parameters<ListingRequests[Method]>
  ) => Promise<ReturnType<ListingRequests[Method]>>;
};

const atCursor =
  <Request extends TextDocumentPositionParams, Result>(
    programs: Programs,
    handle: (cursor: Cursor, request: Request) => Result,
  ) =>
  async (request: Request): Promise<NonNullable<Result> | null> => {
    const cursor = await programs.cursorAt(request);
    return (cursor && handle(cursor, request)) ?? null;
  };

function createHandlers(programs: Programs, warn: (text: string) => void): Handlers {
  return {
    async "mpc509/page"({ uri, lines, loadAddress }) {
      const { program, page } = parsePageUri(uri);
      if (loadAddress !== undefined) programs.loadAddresses.set(program, loadAddress);
      else programs.loadAddresses.delete(program);
      try {
        const listing = await programs.open(program);
        if (lines) listing.livePages.set(page, lines);
        else listing.livePages.delete(page);
        return pageText(listing.lines(page));
      } catch (error) {
        // A session can show a page even if the program's file has gone.
        if (lines && error instanceof InputError) return pageText(lines);
        throw error;
      }
    },
    async "mpc509/start"({ program: path }) {
      const { program, known } = await programs.open(path);
      if (segmentsContain(known.map.segments, program.entry)) return program.entry;
      return (known.map.functions.at(0) ?? known.map.segments.at(0))?.address ?? program.entry;
    },
    "mpc509/subject": atCursor(programs, ({ listing, address, lineAddress }) => ({
      ...listing.labels.at(address),
      lineAddress,
      comment: listing.names.comments.get(lineAddress) ?? "",
    })),
    "mpc509/operands": atCursor(programs, (cursor, { position }) => findOperands(cursor, position)),
    async "mpc509/setName"({ program: path, address, text }) {
      const { program, known } = await programs.open(path);
      const findOwner = (name: string): number | undefined =>
        (program.symbols.findByName(name) ?? known.map.functions.find((each) => each.name === name))?.address;
      updateNamesOf(path, program.segments, (names) => withName(names, address, text, findOwner));
      return null;
    },
    async "mpc509/setComment"({ program: path, address, text }) {
      updateNamesOf(path, (await programs.open(path)).program.segments, (names) => withComment(names, address, text));
      return null;
    },
    async "mpc509/export"({ program: path, format }) {
      const { program, known } = await programs.open(path);
      if (format === "ghidra-xml") return exportGhidraXml(known, basename(path));
      if (format === "ghidra-symbols") return exportGhidraSymbols(known);
      const { text, warning } = withErrorContext(path, () => writeSource(program, known));
      if (warning) warn(`${path}: ${warning}`);
      return text;
    },
  };
}

export function serveListingsOnStdio(): void {
  stopRecordingInputs();
  serveListings(process.stdin, process.stdout);
}

export function serveListings(input: NodeJS.ReadableStream, output: NodeJS.WritableStream): void {
  const connection = createConnection(input, output);
  const warn = (text: string): void =>
    void connection.sendNotification("window/showMessage", {
      type: MessageType.Warning,
      message: escapeMarkdownLinks(text),
    });
  const programs = new Programs(warn);

  connection.onInitialize(({ initializationOptions, workspaceFolders }) => {
    const { trusted, loadAddresses = {} } = (initializationOptions ?? {}) as ListingSettings;
    const folders = (workspaceFolders ?? []).filter(({ uri }) => uri.startsWith("file:"));
    if (trusted === false) programs.isInside = createConfinementCheck(folders.map(({ uri }) => fileURLToPath(uri)));
    for (const [program, address] of Object.entries(loadAddresses)) programs.loadAddresses.set(program, address);
    return { capabilities: CAPABILITIES };
  });
  for (const [method, handle] of Object.entries(createHandlers(programs, warn)))
    connection.onRequest(method, (request: unknown): Promise<unknown> =>
      handle(request as never).catch((error: unknown) => {
        throw error instanceof InputError ? new ResponseError(LSPErrorCodes.RequestFailed, error.message) : error;
      }),
    );

  /** The editor makes the standard requests unasked. A program that cannot be read has been reported with its page. */
  const quietly =
    <Request, Result>(handle: (request: Request) => Promise<Result>) =>
    (request: Request): Promise<Result | null> =>
      handle(request).catch((error: unknown) => {
        if (error instanceof InputError) return null;
        throw error;
      });
  const onPage = <Result>(handle: (listing: Listing, page: number) => Result) =>
    quietly(async ({ textDocument }: { textDocument: TextDocumentIdentifier }) => {
      const { program, page } = parsePageUri(textDocument.uri);
      return handle(await programs.open(program), page);
    });
  const onItem = <Result>(handle: (listing: Listing, address: number) => Result) =>
    quietly(async ({ item }: { item: CallHierarchyItem }) =>
      handle(await programs.open(parsePageUri(item.uri).program), Number(item.data)),
    );

  connection.onHover(quietly(atCursor(programs, (cursor, { position }) => hover(cursor, position))));
  connection.onDefinition(quietly(atCursor(programs, ({ listing, span }) => span && listing.locationOf(span.address))));
  connection.onReferences((request) =>
    quietly(atCursor(programs, (cursor) => findReferences(cursor, request.context.includeDeclaration)))(request),
  );
  const { callHierarchy } = connection.languages;
  callHierarchy.onPrepare(quietly(atCursor(programs, ({ listing, address }) => [callItemAt(listing, address)])));
  callHierarchy.onIncomingCalls(onItem(incomingCalls));
  callHierarchy.onOutgoingCalls(onItem(outgoingCalls));
  connection.onDocumentSymbol(onPage(outline));
  connection.onCodeLens(onPage(codeLenses));
  connection.onWorkspaceSymbol(async ({ query }) => {
    const search = quietly(async (path: string) => findSymbols(await programs.open(path), query));
    return (await Promise.all(programs.paths.map(search))).flatMap((found) => found ?? []);
  });
  connection.listen();
}
