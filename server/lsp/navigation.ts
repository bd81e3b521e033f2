// Go to Definition, Find References and Rename.

import type { Location, Position, TextEdit, WorkspaceEdit } from "vscode-languageserver-types";
import { findNamedRegister } from "../assembler/register-names";
import type { Source } from "../assembler/sources";
import { isTemporaryLabel } from "../assembler/symbol-table";
import { NAME_PATTERN } from "../assembler/tokens";
import { InputError } from "../common/errors";
import { type FileIndex, type Occurrence, rangeOf } from "./file-index";
import { getExpandedIndex } from "./macro-labels";
import type { Workspace } from "./workspace";

interface FileOccurrence {
  readonly file: FileIndex;
  readonly occurrence: Occurrence;
}

function transitiveClosure(start: readonly Source[], next: (source: Source) => readonly Source[]): Source[] {
  const all = new Set(start);
  for (const source of all) for (const other of next(source)) all.add(other);
  return [...all];
}

/** Returns the files in which `name` refers to the same symbol as it does in `file`. */
async function findFilesInScope(workspace: Workspace, file: FileIndex, name: string): Promise<FileIndex[]> {
  const graph = await workspace.includeGraph();
  const indexes = new Map([[file.source, file]]);
  const indexOf = (source: Source): FileIndex => {
    const index = indexes.get(source) ?? getExpandedIndex(workspace, source, graph);
    indexes.set(source, index);
    return index;
  };
  const includers = new Map<Source, Source[]>();
  for (const [source, included] of graph)
    for (const each of included) includers.set(each, [...(includers.get(each) ?? []), source]);
  /**
   * The files that can be in one assembly with `source`: its includers, and everything that they or `source` include.
   */
  const assembledWith = (source: Source): FileIndex[] =>
    transitiveClosure(
      transitiveClosure([source], (each) => includers.get(each) ?? []),
      (each) => graph.get(each) ?? [],
    ).map(indexOf);
  const defines = ({ definitions }: FileIndex): boolean => definitions.has(name);
  const definesLocally = (files: FileIndex[]): boolean =>
    files.some(defines) && !files.some(({ globals }) => globals.has(name));

  const companions = assembledWith(file.source);
  if (definesLocally(companions))
    return [...new Set(companions.filter(defines).flatMap(({ source }) => assembledWith(source)))];
  if (isTemporaryLabel(name)) return companions;
  // The name is global, so it is shared by every file that has no local symbol of that name.
  return [...graph.keys()].filter((source) => !definesLocally(assembledWith(source))).map(indexOf);
}

/**
 * Finds the definition of a numeric label. `1f` is the next `1:`, `1b` is the previous `1:`, and `1$` is the first
 * `1$:` after the last named label.
 */
function resolveNumericLabel({ occurrences }: FileIndex, occurrence: Occurrence): Occurrence | undefined {
  if (occurrence.defines) return occurrence;
  const at = occurrences.indexOf(occurrence);
  const isWanted = ({ name, defines }: Occurrence): boolean =>
    defines === "label" && name === occurrence.name.replace(/[bf]$/, "");
  if (occurrence.name.endsWith("b")) return occurrences.findLast((each, i) => i < at && isWanted(each));
  const from = occurrence.name.endsWith("f")
    ? at
    : occurrences.findLastIndex(({ name, defines }, i) => i < at && defines === "label" && !/^\d/.test(name));
  return occurrences.find((each, i) => i > from && isWanted(each));
}

/** Returns every definition and use of the name at a position. */
export async function findOccurrences(
  workspace: Workspace,
  { source }: FileIndex,
  position: Position,
): Promise<FileOccurrence[]> {
  const file = getExpandedIndex(workspace, source);
  const here = file.occurrenceAt(position);
  if (!here) return [];
  if (/^\d/.test(here.name)) {
    const label = resolveNumericLabel(file, here);
    const sameNumber = file.occurrences.filter(({ name }) => parseInt(name) === parseInt(here.name));
    return sameNumber
      .filter((each) => label && resolveNumericLabel(file, each) === label)
      .map((occurrence) => ({ file, occurrence }));
  }
  const files = await findFilesInScope(workspace, file, here.name);
  return files.flatMap((each) =>
    each.occurrences.filter(({ name }) => name === here.name).map((occurrence) => ({ file: each, occurrence })),
  );
}

export function locationOf(workspace: Workspace, { file, occurrence }: FileOccurrence): Location {
  return { uri: workspace.pathToUri(file.source.path), range: rangeOf(occurrence.line, occurrence) };
}

/** As `findOccurrences`, but throws an `InputError` if the name cannot be renamed. */
export async function findRenamableOccurrences(
  workspace: Workspace,
  file: FileIndex,
  position: Position,
): Promise<FileOccurrence[]> {
  const found = await findOccurrences(workspace, file, position);
  if (!found.some(({ occurrence }) => occurrence.defines))
    throw new InputError("Only a name that an assembly source defines can be renamed.");
  if (/^\d/.test(found[0].occurrence.name)) throw new InputError("A numeric label cannot be renamed.");
  for (const {
    file: { source },
    occurrence: { name, renameRefusal },
  } of found)
    if (renameRefusal) throw new InputError(`${name} cannot be renamed: in ${source.path}, ${renameRefusal}.`);
  return found;
}

export async function rename(
  workspace: Workspace,
  file: FileIndex,
  position: Position,
  newName: string,
): Promise<WorkspaceEdit> {
  const found = await findRenamableOccurrences(workspace, file, position);
  if (NAME_PATTERN.exec(newName)?.[0] !== newName || findNamedRegister(newName))
    throw new InputError(`"${newName}" cannot be the name of a symbol.`);
  const changes: Record<string, TextEdit[]> = {};
  for (const each of found) {
    if (each.file.definitions.has(newName) && newName !== each.occurrence.name)
      throw new InputError(`${newName} is already defined in ${each.file.source.path}.`);
    const { uri, range } = locationOf(workspace, each);
    (changes[uri] ??= []).push({ range, newText: newName });
  }
  return { changes };
}
