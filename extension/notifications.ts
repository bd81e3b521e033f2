import * as vscode from "vscode";
import { messageOf } from "../server/common/errors";
import { withoutLinks } from "../server/views/notification";

export function showFailure(error: unknown): void {
  void vscode.window.showErrorMessage(withoutLinks(messageOf(error)));
}
