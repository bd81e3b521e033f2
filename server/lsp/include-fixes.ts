// The quick fix for an included file that is not found: add a folder that has it to the include paths.

import { dirname, relative, sep } from "node:path";
import type { CodeAction, Range } from "vscode-languageserver-types";
import type { AssemblyUnit } from "../assembler/unit";
import { ADD_INCLUDE_PATH_COMMAND } from "../common/constants";
import { isInside } from "../common/real-paths";
import { folderOf } from "../launch/source-options";
import { diagnostics } from "./diagnostics";
import { INCLUDE_PATTERN, type Workspace } from "./workspace";

const MISSING_FILE = /^cannot find [^"]*"([^"]+)"/;
const MAX_FOLDERS_PER_FILE = 30;

/** Sorts folders by how far up from `source` they branch off, and then by their depth. */
function nearestFirst(folders: readonly string[], source: string): string[] {
  return folders
    .map((folder) => {
      const steps = relative(dirname(source), folder).split(sep);
      return { folder, up: steps.filter((step) => step === "..").length, length: steps.length };
    })
    .sort((a, b) => a.up - b.up || a.length - b.length || (a.folder < b.folder ? -1 : 1))
    .map(({ folder }) => folder);
}

export async function includeFolderFixes(
  workspace: Workspace,
  unit: AssemblyUnit,
  path: string,
  { start, end }: Range,
): Promise<CodeAction[]> {
  const own = folderOf(workspace.folders, path);
  if (!own) return [];
  const missingName = (message: unknown): string | undefined => MISSING_FILE.exec(String(message))?.[1];
  const shown = diagnostics(unit, path).filter(
    ({ range }) => range.start.line >= start.line && range.start.line <= end.line,
  );
  let names = shown.flatMap(({ message }) => missingName(message) ?? []);
  // On an include that is found, offer what the included files lack in their turn.
  const line = unit.preprocessor.files.get(path)?.source.lines[start.line] ?? "";
  if (names.length === 0 && INCLUDE_PATTERN.test(line))
    names = unit.diagnostics.problems.flatMap(({ file, message }) =>
      file === path ? [] : (missingName(message) ?? []),
    );

  const actions: CodeAction[] = [];
  for (const name of new Set(names)) {
    const folders = nearestFirst(await workspace.headers.foldersWith(name), path);
    for (const folder of folders.slice(0, MAX_FOLDERS_PER_FILE)) {
      // A relative path keeps the setting valid on another machine.
      const setting = isInside(own.path, folder) ? relative(own.path, folder).split(sep).join("/") || "." : folder;
      const title = `Add ${setting} to the include paths, for ${name}`;
      actions.push({
        title,
        kind: "quickfix",
        isPreferred: folders.length === 1,
        diagnostics: shown.filter(({ message }) => missingName(message) === name),
        command: { title, command: ADD_INCLUDE_PATH_COMMAND, arguments: [own.uri, setting] },
      });
    }
  }
  return actions;
}
