import * as vscode from "vscode";
import { parsePagePath } from "../../server/listing/pages";

export const FIRMWARE_VIEW_TYPE = "mpc509.firmware";

/** The program whose firmware page or listing is in the active editor. */
export function activeFirmwareFile(): vscode.Uri | undefined {
  const input = vscode.window.tabGroups.activeTabGroup.activeTab?.input;
  if (input instanceof vscode.TabInputCustom && input.viewType === FIRMWARE_VIEW_TYPE) return input.uri;
  if (!(input instanceof vscode.TabInputText) || input.uri.scheme !== "mpc509-listing") return undefined;
  const page = parsePagePath(input.uri.with({ scheme: "file" }).fsPath);
  return page && vscode.Uri.file(page.program);
}
