// Hovers and SPR completion in C and C++ files. VS Code shows them beside those of the C language server. The assembly
// language server never sees these files, so they get no diagnostics from it.
import * as vscode from "vscode";
import { completeInC, hoverInC } from "../server/lsp/inline-assembly";

const C_LANGUAGES = ["c", "cpp"];

function provideHover(document: vscode.TextDocument, position: vscode.Position): vscode.Hover | undefined {
  const found = hoverInC(document.getText(), document.offsetAt(position));
  if (!found) return undefined;
  const range = new vscode.Range(document.positionAt(found.start), document.positionAt(found.end));
  return new vscode.Hover(new vscode.MarkdownString(found.markdown), range);
}

function provideCompletionItems(document: vscode.TextDocument, position: vscode.Position): vscode.CompletionItem[] {
  return completeInC(document.getText(), document.offsetAt(position)).map(
    ({ label, labelDetails, detail, documentation, insertText }) => ({
      label: { label, ...labelDetails },
      kind: vscode.CompletionItemKind.Variable,
      detail,
      documentation: typeof documentation === "object" ? new vscode.MarkdownString(documentation.value) : documentation,
      insertText,
    }),
  );
}

export function registerInlineAssembly(): vscode.Disposable[] {
  return [
    vscode.languages.registerHoverProvider(C_LANGUAGES, { provideHover }),
    // VS Code does not suggest inside a string as one types, except after a trigger character.
    vscode.languages.registerCompletionItemProvider(C_LANGUAGES, { provideCompletionItems }, " ", ","),
  ];
}
