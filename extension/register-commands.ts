import * as vscode from "vscode";
import { widthOf } from "../emulator/spec/register";
import { ask, onAdapterEvent } from "./adapter";
import type { DebugSessionModel } from "./debug-session-model";
import { showFailure } from "./notifications";
import { FORMATS } from "./register-format";
import { everyNode, pathOf, type RegisterNode, type RegisterTree, ROOTS } from "./register-tree";

const ACCESSES = [
  { label: "On write", access: "write" },
  { label: "On read", access: "read" },
  { label: "On read or write", access: "readWrite" },
  { label: "Never", access: undefined },
] as const;

async function askForValue(tree: RegisterTree, node: RegisterNode): Promise<string | undefined> {
  const { register, field } = node;
  const title = `${pathOf(node)}: ${(field ?? register)?.description}`;
  const named = field?.values ?? (field && widthOf(field.register, field) === 1 ? ["clear", "set"] : undefined);
  if (!named)
    return vscode.window.showInputBox({ title, value: tree.numberOf(node), prompt: "A number, or an expression" });
  const items = Object.entries(named).map(([value, label = ""]) => ({
    label,
    value,
    description: Number(value) === Number(tree.numberOf(node)) ? `${value}, as now` : value,
  }));
  return (await vscode.window.showQuickPick(items, { title }))?.value;
}

export function registerRegisterCommands(tree: RegisterTree, chip: DebugSessionModel): vscode.Disposable[] {
  const { choices } = tree;
  const sendWatches = (session = chip.followed): void => {
    const watches = Object.entries(choices.watches).flatMap(([name, access]) => (access ? [{ name, access }] : []));
    if (session) ask(session, "mpc509/watchRegisters", { watches }).catch(showFailure);
  };
  const togglePin = async (node: RegisterNode): Promise<void> => {
    const index = choices.pinned.indexOf(pathOf(node));
    if (index < 0) choices.pinned.push(pathOf(node));
    else choices.pinned.splice(index, 1);
    await tree.save();
  };

  const onNode: Record<string, (node: RegisterNode, name: string) => Thenable<void>> = {
    pinRegister: togglePin,
    unpinRegister: togglePin,
    async copyRegister(node) {
      const number = tree.numberOf(node);
      if (number) await vscode.env.clipboard.writeText(number);
      else showFailure(`The value of ${pathOf(node)} is unknown.`);
    },
    async editRegister(node) {
      const value = await askForValue(tree, node);
      if (value) await chip.command(`$${pathOf(node)} = ${value}`);
    },
    async formatRegister(node) {
      const choice = await vscode.window.showQuickPick(FORMATS, { title: `Show ${pathOf(node)} in` });
      choices.formats[pathOf(node)] = FORMATS.find((format) => format === choice) ?? choices.formats[pathOf(node)];
      await tree.save();
    },
    async watchRegister(_node, name) {
      const choice = await vscode.window.showQuickPick(ACCESSES, { title: `Stop when firmware reaches ${name}` });
      if (choice) choices.watches[name] = choice.access;
      sendWatches();
      await tree.save();
    },
    rewindToWriter: (_node, name) => vscode.commands.executeCommand("mpc509.whoWrote", `$${name}`),
    async goToWriter(_node, name) {
      const { address, source } = await chip.look("mpc509/lastWriter", { name });
      if (source)
        await vscode.window.showTextDocument(vscode.Uri.file(source.file), {
          selection: new vscode.Range(source.line - 1, 0, source.line - 1, 0),
        });
      else if (address !== undefined) await vscode.commands.executeCommand("mpc509.showMemory", address, true);
      else void vscode.window.showInformationMessage(`Firmware has not written ${name} in this run.`);
    },
  };

  return [
    // From the keyboard or the palette, a command has the selected row.
    ...Object.entries(onNode).map(([command, run]) =>
      vscode.commands.registerCommand(`mpc509.${command}`, (node = tree.view.selection.at(0)) => {
        const { register } = (node ?? {}) as Partial<RegisterNode>;
        return register && run(node as RegisterNode, register.name);
      }),
    ),
    vscode.commands.registerCommand("mpc509.findRegister", async () => {
      const items = everyNode(ROOTS).flatMap((node) =>
        node.register ? [{ label: pathOf(node), description: (node.field ?? node.register).description, node }] : [],
      );
      const choice = await vscode.window.showQuickPick(items, {
        placeHolder: "A register or a field",
        matchOnDescription: true,
      });
      if (choice) await tree.view.reveal(choice.node, { focus: true, expand: true });
    }),
    onAdapterEvent((event, _body, session) => event === "initialized" && sendWatches(session)),
  ];
}
