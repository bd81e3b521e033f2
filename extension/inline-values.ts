// Shows registers' values at the ends of assembly lines, at a stop. server/views/inline-values.ts chooses the values.
import * as vscode from "vscode";
import { LISTING_LANGUAGE_ID } from "../server/lsp/listing/protocol";
import { activeSession, DEBUG_TYPE, sendCustomRequest } from "./adapter";
import { ASSEMBLY_LANGUAGE_ID } from "./language-client";
import type { AdapterMessage } from "./run-state";

const LABEL = /(^|;)\s*[\w.$]+\s*:/;

/** The nearest line with a label at or above a line, counted from 1. */
function findLabelLine(document: vscode.TextDocument, from: number): number {
  let line = Math.min(from, document.lineCount - 1);
  while (line > 0 && !LABEL.test(document.lineAt(line).text)) line--;
  return line + 1;
}

export function registerInlineValues(): vscode.Disposable[] {
  /** The sources that have been edited since the program was loaded. Their lines may no longer match its code. */
  const edited = new Set<string>();

  async function provideInlineValues(
    document: vscode.TextDocument,
    _viewport: vscode.Range,
    { frameId, stoppedLocation }: vscode.InlineValueContext,
  ): Promise<vscode.InlineValue[]> {
    const session = activeSession();
    if (!session || document.isDirty || edited.has(document.uri.toString())) return [];
    const firstLine = findLabelLine(document, stoppedLocation.start.line);
    const { values } = await sendCustomRequest(session, "mpc509/inlineValues", { firstLine, frameId });
    return values.map(({ line, text }) => new vscode.InlineValueText(new vscode.Range(line - 1, 0, line - 1, 0), text));
  }

  return [
    vscode.languages.registerInlineValuesProvider([ASSEMBLY_LANGUAGE_ID, LISTING_LANGUAGE_ID], { provideInlineValues }),
    // With no expression to evaluate, VS Code shows the ordinary hover, which assembly-hovers.ts gives the values.
    // Another debugger gets the word under the pointer, as it would without a provider.
    vscode.languages.registerEvaluatableExpressionProvider([ASSEMBLY_LANGUAGE_ID, LISTING_LANGUAGE_ID], {
      provideEvaluatableExpression(document, position) {
        const range = activeSession() ? undefined : document.getWordRangeAtPosition(position);
        return range && new vscode.EvaluatableExpression(range);
      },
    }),
    vscode.workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
      if (document.languageId === ASSEMBLY_LANGUAGE_ID && contentChanges.length > 0)
        edited.add(document.uri.toString());
    }),
    vscode.debug.registerDebugAdapterTrackerFactory(DEBUG_TYPE, {
      createDebugAdapterTracker: () => ({
        onDidSendMessage({ command, success }: AdapterMessage) {
          if (success && (command === "launch" || command === "restart")) edited.clear();
        },
      }),
    }),
  ];
}
