// The commands of the Registers view.
import * as vscode from "vscode";
import { type Field, widthOf } from "../emulator/spec/register";
import { onAdapterEvent, sendCustomRequest } from "./adapter";
import type { DebugSessionModel } from "./debug-session-model";
import { showError } from "./notifications";
import { NUMBER_FORMATS } from "./register-format";
import { pathOf, type RegisterNode, type RegisterTree } from "./register-tree";

const BREAK_ON_ACCESS_ITEMS = [
  { label: "On write", access: "write" },
  { label: "On read", access: "read" },
  { label: "On read or write", access: "readWrite" },
  { label: "Never", access: undefined },
] as const;

/** The labels of a field's values, if they can be offered as a list. */
function valueLabels(field: Field): Field["values"] {
  return field.values ?? (widthOf(field.register, field) === 1 ? ["clear", "set"] : undefined);
}

async function promptForValue(tree: RegisterTree, node: RegisterNode): Promise<string | undefined> {
  const { register, field } = node;
  const title = `${pathOf(node)}: ${(field ?? register)?.description}`;
  const current = tree.formatValue(node);
  const labels = field && valueLabels(field);
  if (!labels) return vscode.window.showInputBox({ title, value: current, prompt: "A number, or an expression" });
  const items = Object.entries(labels).map(([value, label = ""]) => ({
    label,
    value,
    description: Number(value) === Number(current) ? `${value} (current)` : value,
  }));
  return (await vscode.window.showQuickPick(items, { title }))?.value;
}

async function findAndRevealRegister(tree: RegisterTree): Promise<void> {
  const items = tree.registerNodes.map((node) => ({
    label: pathOf(node),
    description: (node.field ?? node.register)?.description,
    node,
  }));
  const choice = await vscode.window.showQuickPick(items, {
    placeHolder: "A register or a field",
    matchOnDescription: true,
  });
  if (choice) await tree.view.reveal(choice.node, { focus: true, expand: true });
}

export function registerRegisterCommands(tree: RegisterTree, model: DebugSessionModel): vscode.Disposable[] {
  const { preferences } = tree;

  /** Replaces the adapter's data breakpoints on registers with those chosen through Break on Access. */
  function sendWatches(session = model.currentSession): void {
    const watches = Object.entries(preferences.watches).flatMap(([name, access]) => (access ? [{ name, access }] : []));
    if (session) sendCustomRequest(session, "mpc509/watchRegisters", { watches }).catch(showError);
  }

  async function togglePinned(node: RegisterNode): Promise<void> {
    const index = preferences.pinned.indexOf(pathOf(node));
    if (index < 0) preferences.pinned.push(pathOf(node));
    else preferences.pinned.splice(index, 1);
    await tree.savePreferences();
  }

  /** The commands that act on one row. For a field's row, `name` is the name of its register. */
  const rowCommands: Record<string, (node: RegisterNode, name: string) => Thenable<void>> = {
    pinRegister: togglePinned,
    unpinRegister: togglePinned,
    async copyRegister(node) {
      const value = tree.formatValue(node);
      if (value) await vscode.env.clipboard.writeText(value);
      else showError(`The value of ${pathOf(node)} is unknown.`);
    },
    async editRegister(node) {
      const value = await promptForValue(tree, node);
      if (value) await model.runInConsole(`$${pathOf(node)} = ${value}`);
    },
    async formatRegister(node) {
      const choice = await vscode.window.showQuickPick(NUMBER_FORMATS, { title: `Number format of ${pathOf(node)}` });
      const format = NUMBER_FORMATS.find((candidate) => candidate === choice);
      if (format) preferences.formats[pathOf(node)] = format;
      await tree.savePreferences();
    },
    async watchRegister({ declaration }, name) {
      if (declaration) return showError(`${name} is a device's register. Set a data breakpoint on its address.`);
      const title = `Break when firmware accesses ${name}`;
      const choice = await vscode.window.showQuickPick(BREAK_ON_ACCESS_ITEMS, { title });
      if (choice) preferences.watches[name] = choice.access;
      sendWatches();
      await tree.savePreferences();
    },
    rewindToWriter: (_node, name) => vscode.commands.executeCommand("mpc509.whoWrote", `$${name}`),
    async goToWriter({ declaration }, name) {
      if (declaration)
        return showError(`${name} is a device's register. Use Who Last Wrote This? to find its last change.`);
      const { address, source } = await model.query("mpc509/lastWriter", { name });
      if (source)
        await vscode.window.showTextDocument(vscode.Uri.file(source.file), {
          selection: new vscode.Range(source.line - 1, 0, source.line - 1, 0),
        });
      else if (address !== undefined) await vscode.commands.executeCommand("mpc509.showMemory", address, true);
      else void vscode.window.showInformationMessage(`Firmware has not written ${name} in this run.`);
    },
  };

  return [
    ...Object.entries(rowCommands).map(([command, handler]) =>
      // A key binding or the palette passes no row, so the command acts on the selected row.
      vscode.commands.registerCommand(`mpc509.${command}`, (node = tree.view.selection.at(0)) => {
        const { register } = (node ?? {}) as Partial<RegisterNode>;
        return register && handler(node as RegisterNode, register.name);
      }),
    ),
    vscode.commands.registerCommand("mpc509.findRegister", () => findAndRevealRegister(tree)),
    onAdapterEvent((event, _body, session) => {
      if (event === "initialized") sendWatches(session);
    }),
  ];
}
