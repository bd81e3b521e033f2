// Opens *.inc and *.asm files as PowerPC assembly when that is what they hold, so that they take breakpoints. Many
// languages use these extensions, so package.json cannot claim them.
import { basename } from "node:path";
import * as vscode from "vscode";
import { includesFile, looksLikePowerPcAssembly } from "../server/assembler/recognize";
import { ASSEMBLY_LANGUAGE_ID } from "./language-client";

/** The workspace state's list of the URIs for which the user has chosen Plain Text. */
const PLAIN_TEXT_KEY = "plainTextFiles";

const isCandidate = ({ languageId, uri }: vscode.TextDocument): boolean =>
  languageId === "plaintext" && /\.(inc|asm)$/i.test(uri.path);

/** Whether the setting `files.associations` names a language for a document. */
function hasAssociation(document: vscode.TextDocument): boolean {
  const associations = vscode.workspace.getConfiguration("files", document).get<object>("associations", {});
  // A pattern without a slash applies to the file's name alone.
  return Object.keys(associations).some(
    (glob) => vscode.languages.match({ pattern: glob.includes("/") ? glob : `**/${glob}` }, document) > 0,
  );
}

/** Whether a document includes a file from its own folder that holds PowerPC assembly. */
async function includesAssembly(document: vscode.TextDocument): Promise<boolean> {
  const { fs } = vscode.workspace;
  const directives = document
    .getText()
    .match(/^[ \t]*[.#]?include\b.*/gim)
    ?.join("\n");
  if (!directives) return false;
  const folder = vscode.Uri.joinPath(document.uri, "..");
  for (const [name, type] of await fs.readDirectory(folder)) {
    if (type !== vscode.FileType.File || !/\.(s|inc|asm)$/i.test(name) || !includesFile(directives, name)) continue;
    const content = await fs.readFile(vscode.Uri.joinPath(folder, name));
    if (looksLikePowerPcAssembly(Buffer.from(content).toString("latin1"))) return true;
  }
  return false;
}

/** A file with only constants or data could be for any processor, unless an include ties it to PowerPC assembly. */
async function isAssembly(document: vscode.TextDocument): Promise<boolean> {
  return (
    looksLikePowerPcAssembly(document.getText()) ||
    vscode.workspace.textDocuments.some(
      (other) =>
        other.languageId === ASSEMBLY_LANGUAGE_ID && includesFile(other.getText(), basename(document.fileName)),
    ) ||
    includesAssembly(document)
  );
}

export function registerLanguageDetection({ workspaceState }: vscode.ExtensionContext): vscode.Disposable[] {
  const plainTextFiles = new Set(workspaceState.get<string[]>(PLAIN_TEXT_KEY, []));
  /** VS Code reports a change of language by closing a document and opening the same object again. */
  const openedBefore = new WeakSet<vscode.TextDocument>();

  function detect(document: vscode.TextDocument): void {
    if (!isCandidate(document) || plainTextFiles.has(document.uri.toString()) || hasAssociation(document)) return;
    // This fails if the document has been closed meanwhile, or its folder cannot be read. It then stays plain text.
    isAssembly(document)
      .then(async (found) => {
        if (found && isCandidate(document))
          await vscode.languages.setTextDocumentLanguage(document, ASSEMBLY_LANGUAGE_ID);
      })
      .catch(() => undefined);
  }

  function rememberChoice(document: vscode.TextDocument): void {
    const key = document.uri.toString();
    if (isCandidate(document) && !hasAssociation(document)) plainTextFiles.add(key);
    else if (!plainTextFiles.delete(key)) return;
    void workspaceState.update(PLAIN_TEXT_KEY, [...plainTextFiles]);
  }

  function onOpen(document: vscode.TextDocument): void {
    if (openedBefore.has(document)) return rememberChoice(document);
    openedBefore.add(document);
    detect(document);
  }

  vscode.workspace.textDocuments.forEach(onOpen);
  // A new file is empty when it opens, so it is judged again when it is saved.
  return [vscode.workspace.onDidOpenTextDocument(onOpen), vscode.workspace.onDidSaveTextDocument(detect)];
}
