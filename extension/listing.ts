// The listing of code that has no source: the commands that open it, rename and comment in it, and export it.
// listing-files.ts serves its pages, listing-client.ts runs its language server, and listing-calls.ts runs routines.
import * as vscode from "vscode";
import { hex } from "../emulator/util/format";
import { InputError } from "../server/common/errors";
import { findNameProblem } from "../server/listing/names";
import { lineOfAddress } from "../server/listing/pages";
import type { ListingRequests, Routine } from "../server/lsp/listing/protocol";
import { escapeMarkdownLinks } from "../server/views/notification";
import { ASSEMBLY_LANGUAGE_ID } from "./language-client";
import { registerListingCalls } from "./listing-calls";
import { ListingClient } from "./listing-client";
import { ListingFiles, pageOfUri, pageUri } from "./listing-files";
import { registerGuardedCommands, showError } from "./notifications";

type Subject = NonNullable<ReturnType<ListingRequests["mpc509/subject"]>> & { program: string };

/** The program that a command was given, or that of the listing in the active editor, or one that the user picks. */
async function chooseProgram(given?: unknown): Promise<string | undefined> {
  if (given instanceof vscode.Uri) return pageOfUri(given)?.program ?? given.fsPath;
  const active = vscode.window.activeTextEditor?.document.uri;
  const shown = active && pageOfUri(active)?.program;
  return shown ?? (await vscode.window.showOpenDialog({ title: "Choose the firmware" }))?.at(0)?.fsPath;
}

async function showAddress({ program, address }: Omit<Routine, "name">): Promise<void> {
  const line = lineOfAddress(address) - 1;
  await vscode.window.showTextDocument(pageUri(program, address), { selection: new vscode.Range(line, 0, line, 0) });
}

export function registerListing(context: vscode.ExtensionContext): vscode.Disposable[] {
  const client = new ListingClient(context);
  const files = new ListingFiles(client);

  async function openListing(given?: unknown, at?: unknown): Promise<void> {
    const program = await chooseProgram(given);
    if (program === undefined) return;
    const address = typeof at === "number" ? at : await client.request("mpc509/start", { program });
    await showAddress({ program, address });
  }

  async function findSubject(): Promise<Subject> {
    const editor = vscode.window.activeTextEditor;
    const page = editor && pageOfUri(editor.document.uri);
    if (!page) throw new InputError("Open a listing first.");
    const { line, character } = editor.selection.active;
    const textDocument = { uri: editor.document.uri.toString() };
    const subject = await client.request("mpc509/subject", { textDocument, position: { line, character } });
    if (!subject) throw new InputError("Put the cursor on a line below the header.");
    return { ...subject, program: page.program };
  }

  // VS Code turns its own Rename Symbol off in a read-only editor.
  async function renameAddress(): Promise<void> {
    const { program, address, name } = await findSubject();
    const text = await vscode.window.showInputBox({
      title: `Rename ${hex(address)}`,
      prompt: "Leave it empty to remove your name.",
      value: name,
      validateInput(value) {
        const problem = value === name || value.trim() === "" ? undefined : findNameProblem(value.trim(), address);
        return problem && escapeMarkdownLinks(problem);
      },
    });
    if (text === undefined || text === name) return;
    await client.request("mpc509/setName", { program, address, text });
    await files.reloadNames(program);
  }

  async function commentLine(): Promise<void> {
    const { program, lineAddress: address, comment } = await findSubject();
    const prompt = "Leave it empty to remove the comment.";
    const text = await vscode.window.showInputBox({ title: `Comment on ${hex(address)}`, prompt, value: comment });
    if (text === undefined || text === comment) return;
    await client.request("mpc509/setComment", { program, address, text });
    await files.reloadNames(program);
  }

  async function exportForGhidra(given?: unknown): Promise<void> {
    const program = await chooseProgram(given);
    if (program === undefined) return;
    const target = await vscode.window.showSaveDialog({
      defaultUri: vscode.Uri.file(`${program}.ghidra.xml`),
      filters: { "Names and comments, for Add To Program": ["xml"], "Names, for ImportSymbolsScript": ["txt"] },
    });
    if (!target) return;
    if (!/\.(xml|txt)$/i.test(target.path)) throw new InputError(`${target.fsPath}: it must end in .xml or .txt`);
    const format = /\.xml$/i.test(target.path) ? "ghidra-xml" : "ghidra-symbols";
    await vscode.workspace.fs.writeFile(
      target,
      Buffer.from(await client.request("mpc509/export", { program, format })),
    );
  }

  async function openAsSource(given?: unknown): Promise<void> {
    const program = await chooseProgram(given);
    if (program === undefined) return;
    const content = await client.request("mpc509/export", { program, format: "source" });
    const document = await vscode.workspace.openTextDocument({ language: ASSEMBLY_LANGUAGE_ID, content });
    await vscode.window.showTextDocument(document);
  }

  return [
    client,
    files,
    vscode.commands.registerCommand("mpc509.openListing", (given, at) => openListing(given, at).catch(showError)),
    ...registerGuardedCommands({ renameAddress, commentLine, exportForGhidra, openAsSource, turnPage: showAddress }),
    ...registerListingCalls(context, client),
  ];
}
