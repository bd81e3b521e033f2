// Adapts what the server sends to what the client has said that it understands. The features always give their richest
// form, and life-cycle.ts passes each outgoing message through here.

import {
  type ClientCapabilities,
  type CodeAction,
  type CodeActionParams,
  type Command,
  type CompletionItem,
  CompletionItemKind,
  type CompletionList,
  type Diagnostic,
  type DocumentLink,
  type DocumentSymbol,
  type DocumentSymbolParams,
  type FoldingRange,
  type Hover,
  MarkupContent,
  type MarkupKind,
  type PublishDiagnosticsParams,
  type SignatureHelp,
  type SymbolInformation,
  SymbolKind,
  type WorkspaceEdit,
} from "vscode-languageserver/node";
import { markdownToText } from "./plain-text";

/** Applies its argument, a `WorkspaceEdit`. It carries a quick fix to a client that takes only commands. */
export const APPLY_EDIT_COMMAND = "mpc509.applyQuickFix";

/** Completion sends the same documentation again and again, so each is converted only once. */
const plainForms = new WeakMap<MarkupContent, MarkupContent>();

/** A client that lists no formats takes plain text. */
function adaptMarkup<Other>(content: MarkupContent | Other, formats?: MarkupKind[]): MarkupContent | Other {
  if (!MarkupContent.is(content) || content.kind !== "markdown") return content;
  const preferred = formats?.at(0) ?? "plaintext";
  if (preferred !== "plaintext") return content;
  const plain = plainForms.get(content) ?? { kind: "plaintext", value: markdownToText(content.value) };
  plainForms.set(content, plain);
  return plain;
}

/** Such a client may also predate `MarkupContent`, so it gets a string. */
function adaptDocumentation(content?: MarkupContent | string, formats?: MarkupKind[]): typeof content {
  const adapted = adaptMarkup(content, formats);
  return !formats && typeof adapted === "object" ? adapted.value : adapted;
}

/** A client that lists its kinds copes with any kind. One that does not knows only those up to `Array`. */
const adaptSymbolKind = (kind: SymbolKind, listed?: unknown): SymbolKind =>
  listed || kind <= SymbolKind.Array ? kind : SymbolKind.Variable;

export class ClientAdapter {
  capabilities: ClientCapabilities = {};

  /** `versionOf` gives the version of an open document. */
  constructor(private readonly versionOf: (uri: string) => number | undefined) {}

  /** Adapts the result of a request, which must not be null. */
  result(method: string, parameters: unknown, result: unknown): unknown {
    const { textDocument: client, workspace } = this.capabilities;
    switch (method) {
      case "textDocument/hover": {
        const hover = result as Hover;
        return { ...hover, contents: adaptMarkup(hover.contents, client?.hover?.contentFormat) };
      }
      case "textDocument/completion": {
        const list = result as CompletionList;
        return { ...list, items: list.items.map((item) => this.completionItem(item)) };
      }
      case "textDocument/signatureHelp":
        return this.signatureHelp(result as SignatureHelp);
      case "textDocument/documentSymbol":
        return this.documentSymbols(result as DocumentSymbol[], (parameters as DocumentSymbolParams).textDocument.uri);
      case "workspace/symbol":
        return (result as SymbolInformation[]).map((symbol) => ({
          ...symbol,
          kind: adaptSymbolKind(symbol.kind, workspace?.symbol?.symbolKind?.valueSet),
        }));
      case "textDocument/codeAction":
        return this.codeActions(result as CodeAction[], (parameters as Partial<CodeActionParams>).context?.only);
      case "textDocument/rename":
        return this.edit(result as WorkspaceEdit);
      case "textDocument/foldingRange":
        return this.foldingRanges(result as FoldingRange[]);
      case "textDocument/documentLink":
        return (result as DocumentLink[]).map((link) =>
          client?.documentLink?.tooltipSupport ? link : { ...link, tooltip: undefined },
        );
      default:
        return result;
    }
  }

  publishedDiagnostics({ uri, version, diagnostics }: PublishDiagnosticsParams): PublishDiagnosticsParams {
    return {
      uri,
      version: this.capabilities.textDocument?.publishDiagnostics?.versionSupport ? version : undefined,
      diagnostics: diagnostics.map((each) => this.diagnostic(each)),
    };
  }

  private diagnostic(diagnostic: Diagnostic): Diagnostic {
    const client = this.capabilities.textDocument?.publishDiagnostics;
    return {
      ...diagnostic,
      relatedInformation: client?.relatedInformation ? diagnostic.relatedInformation : undefined,
      tags: client?.tagSupport ? diagnostic.tags : undefined,
      codeDescription: client?.codeDescriptionSupport ? diagnostic.codeDescription : undefined,
      data: client?.dataSupport ? (diagnostic.data as unknown) : undefined,
    };
  }

  private completionItem(original: CompletionItem): CompletionItem {
    const { completionItem: client, completionItemKind } = this.capabilities.textDocument?.completion ?? {};
    const item = { ...original };
    item.documentation &&= adaptDocumentation(item.documentation, client?.documentationFormat);
    if (!completionItemKind?.valueSet && item.kind && item.kind > CompletionItemKind.Reference)
      item.kind = item.kind === CompletionItemKind.Operator ? CompletionItemKind.Keyword : CompletionItemKind.Value;
    if (!client?.labelDetailsSupport && item.labelDetails) {
      const parts = [item.labelDetails.detail, item.labelDetails.description].map((part) => part?.trim());
      item.detail = [...parts.filter((part) => part && !item.detail?.includes(part)), item.detail]
        .filter(Boolean)
        .join(": ");
      item.labelDetails = undefined;
    }
    return item;
  }

  private signatureHelp(help: SignatureHelp): SignatureHelp {
    const client = this.capabilities.textDocument?.signatureHelp?.signatureInformation;
    const takesOffsets = client?.parameterInformation?.labelOffsetSupport;
    const signatures = help.signatures.map((signature) => ({
      ...signature,
      documentation: adaptDocumentation(signature.documentation, client?.documentationFormat),
      parameters: signature.parameters?.map(({ label, ...rest }) => ({
        ...rest,
        label: takesOffsets || typeof label === "string" ? label : signature.label.slice(...label),
      })),
    }));
    return { ...help, signatures };
  }

  private documentSymbols(symbols: DocumentSymbol[], uri: string): DocumentSymbol[] | SymbolInformation[] {
    const client = this.capabilities.textDocument?.documentSymbol;
    const kindOf = ({ kind }: DocumentSymbol): SymbolKind => adaptSymbolKind(kind, client?.symbolKind?.valueSet);
    const nested = (symbol: DocumentSymbol): DocumentSymbol => ({
      ...symbol,
      kind: kindOf(symbol),
      children: symbol.children?.map(nested),
    });
    const flat = (symbol: DocumentSymbol, containerName?: string): SymbolInformation[] => [
      { name: symbol.name, kind: kindOf(symbol), location: { uri, range: symbol.range }, containerName },
      ...(symbol.children ?? []).flatMap((child) => flat(child, symbol.name)),
    ];
    return client?.hierarchicalDocumentSymbolSupport ? symbols.map(nested) : symbols.flatMap((each) => flat(each));
  }

  /** `only` lists the kinds that the client asks for. */
  private codeActions(actions: CodeAction[], only?: string[]): (CodeAction | Command)[] {
    const client = this.capabilities.textDocument?.codeAction;
    const isWanted = ({ kind = "" }: CodeAction): boolean =>
      !Array.isArray(only) || only.some((each) => each === "" || `${kind}.`.startsWith(`${each}.`));
    return actions.filter(isWanted).flatMap((action): (CodeAction | Command)[] => {
      const { title, command } = action;
      const edit = action.edit && this.edit(action.edit);
      if (client?.codeActionLiteralSupport) {
        const diagnostics = action.diagnostics?.map((each) => this.diagnostic(each));
        return [
          { ...action, edit, diagnostics, isPreferred: client.isPreferredSupport ? action.isPreferred : undefined },
        ];
      }
      if (!edit) return command ? [{ ...command, title }] : [];
      return this.capabilities.workspace?.applyEdit ? [{ title, command: APPLY_EDIT_COMMAND, arguments: [edit] }] : [];
    });
  }

  /** Adds each document's version if the client takes that, so that it can refuse a stale edit. */
  private edit(edit: WorkspaceEdit): WorkspaceEdit {
    if (!edit.changes || !this.capabilities.workspace?.workspaceEdit?.documentChanges) return edit;
    const documentChanges = Object.entries(edit.changes).map(([uri, edits]) => ({
      textDocument: { uri, version: this.versionOf(uri) ?? null },
      edits,
    }));
    return { documentChanges };
  }

  private foldingRanges(ranges: FoldingRange[]): FoldingRange[] {
    const limit = this.capabilities.textDocument?.foldingRange?.rangeLimit ?? Infinity;
    const length = ({ startLine, endLine }: FoldingRange): number => endLine - startLine;
    return ranges.length <= limit ? ranges : ranges.sort((a, b) => length(b) - length(a)).slice(0, limit);
  }
}
