import * as vscode from "vscode";
import { asRegister, registerPath } from "../../emulator/board/device-registers";
import { findRegister } from "../../emulator/spec/registers";
import { messageOf } from "../../server/common/errors";
import { layoutOfRegister } from "../../server/views/register-layout";
import { sendCustomRequest } from "../adapter";
import { type DebugSessionModel, NOT_DEBUGGING_LABEL } from "../debug-session-model";
import { formatDeviceLocation, formatLocations } from "../register-format";
import type { RegisterNode } from "../register-tree";
import type { RegisterValues } from "../register-values";
import type { Notice, RegisterBitsPage } from "../webview/register-bits/messages";
import { PageView } from "./page-view";

/** Draws the register that is chosen in `tree`. The view stays hidden until one is, so the tree has its height. */
export function registerBitsPage(
  { extensionUri }: vscode.ExtensionContext,
  model: DebugSessionModel,
  values: RegisterValues,
  tree: vscode.TreeView<RegisterNode>,
): vscode.Disposable[] {
  let notice: Notice | undefined;
  let toggleCount = 0;
  let hasChosenRegister = false;

  const view = new PageView<RegisterBitsPage>(extensionUri, model, {
    id: "mpc509.registerBits",
    name: "register-bits",
    initialQuery: {},
    async fetchContent({ name }) {
      if (name === undefined) throw new Error("Choose a register in the tree.");
      const { data, baseline = data } = await values.read();
      const declaration = data.deviceRegisters.find((each) => registerPath(each) === name);
      const register = declaration ? asRegister(declaration) : findRegister(name)?.register;
      if (!register || !(name in data.values)) throw new Error(data.meanings[name] ?? "Choose a register in the tree.");
      const location = declaration ? formatDeviceLocation(declaration) : formatLocations(register).join(", ");
      return {
        layout: layoutOfRegister(register),
        value: data.values[name],
        changed: data.values[name] ^ baseline.values[name],
        location: model.currentSession ? location : NOT_DEBUGGING_LABEL,
        meaning: data.meanings[name],
        notice,
      };
    },
    async onAction(action) {
      let text: string | undefined;
      try {
        text = (await sendCustomRequest(model.requireSession(), "mpc509/toggleBit", action)).note;
      } catch (error) {
        text = messageOf(error);
      }
      notice = text ? { text, serial: ++toggleCount } : undefined;
    },
  });

  async function choose(node?: RegisterNode): Promise<void> {
    if (!node?.register) return;
    notice = undefined;
    view.setQuery({ name: node.register.name, field: node.field?.name });
    if (hasChosenRegister) return;
    hasChosenRegister = true;
    await vscode.commands.executeCommand("setContext", "mpc509.hasChosenRegister", true);
    // The drawing has taken the bottom of the tree, where the chosen row may have been.
    await view.reveal();
    await tree.reveal(node, { select: false });
  }

  return [view, tree.onDidChangeSelection(({ selection }) => choose(selection.at(0)))];
}
