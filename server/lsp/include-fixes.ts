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
const MAX_NAMESAKES = 5;

/** Explains why no include path finds a file. Its arguments are the included name and a file of that name. */
export const EXPLAIN_INCLUDE_COMMAND = "mpc509.explainInclude";

/** Sorts paths by how far up from `source` they branch off, and then by their depth. */
function nearestFirst(paths: readonly string[], source: string): string[] {
  return paths
    .map((path) => {
      const steps = relative(dirname(source), path).split(sep);
      return { path, up: steps.filter((step) => step === "..").length, length: steps.length };
    })
    .sort((a, b) => a.up - b.up || a.length - b.length || (a.path < b.path ? -1 : 1))
    .map(({ path }) => path);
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

  // A relative path keeps the setting valid on another machine.
  const shorten = (full: string): string =>
    isInside(own.path, full) ? relative(own.path, full).split(sep).join("/") || "." : full;
  const actions: CodeAction[] = [];
  for (const name of new Set(names)) {
    const folders = nearestFirst(await workspace.headers.foldersWith(name), path);
    for (const folder of folders.slice(0, MAX_FOLDERS_PER_FILE)) {
      const setting = shorten(folder);
      const title = `Add ${setting} to the include paths, for ${name}`;
      actions.push({
        title,
        kind: "quickfix",
        isPreferred: folders.length === 1,
        diagnostics: shown.filter(({ message }) => missingName(message) === name),
        command: { title, command: ADD_INCLUDE_PATH_COMMAND, arguments: [own.uri, setting] },
      });
    }
    // Some builds, such as eCos's, copy their headers into other folders. Then no include path leads to the original.
    const namesakes = folders.length === 0 ? nearestFirst(await workspace.headers.filesNamed(name), path) : [];
    for (const file of namesakes.slice(0, MAX_NAMESAKES).map(shorten)) {
      const title = `No folder has ${name}, but there is ${file}`;
      const command = { title, command: EXPLAIN_INCLUDE_COMMAND, arguments: [name, file] };
      actions.push({ title, kind: "quickfix", command });
    }
  }
  return actions;
}
