// Adds to a file's index the names that its macro calls define and use, such as the label of `ENTRY(main)`.

import { findDirective } from "../assembler/directives";
import { findNamedRegister } from "../assembler/register-names";
import { findIncluded, type Source } from "../assembler/sources";
import type { Statement } from "../assembler/syntax";
import type { Token } from "../assembler/tokens";
import { definedKind, FileIndex, getFileIndex, type MacroNames, type NameKind } from "./file-index";
import { MacroSet } from "./macro-expansion";
import { INCLUDE_PATTERN, type Workspace } from "./workspace";

/** What the names of macros conventionally say, for a macro whose header is missing. */
const STARTS_ROUTINE = /entry|func|proc|routine|leaf|label|globa?l|(^|_)(begin|start|fn)(_|$)/i;
const ONLY_MENTIONS = /end($|_|f|p)|exit|size|extern|import|public|export|call|jump|branch|load|addr|_ref|got_|table/i;
const EXPORTS = /public|export|globa?l/i;
const IS_LOCAL = /local|static/i;

const namesIn = (tokens: readonly Token[]): Token[] => tokens.filter(({ kind }) => kind === "name");

/** Records what a call of a known macro defines, exports and pastes together. */
function addExpandedNames(
  found: MacroNames,
  call: Statement,
  line: number,
  macros: MacroSet,
  isDefinedInText: (name: string) => boolean,
): void {
  const { statements, bodyWords } = macros.expand(call);
  const written = call.tokens.filter(({ kind }) => kind !== "punctuation");
  const defined = new Map<string, NameKind>();
  const used = new Set<string>();
  for (const statement of statements) {
    const operands = namesIn(statement.tokens).map(({ text }) => text);
    const kind = definedKind(statement);
    if (kind && kind !== "macro") defined.set(operands[0], kind);
    for (const { text } of namesIn(statement.labels)) defined.set(text, "label");
    for (const name of operands) used.add(name);
    if (/^\.(globl|weak|comm)$/.test(findDirective(statement)?.names[0] ?? "")) found.globals.push(...operands);
  }
  for (const { text } of call.labels) defined.delete(text);
  for (const name of new Set([...defined.keys(), ...used])) {
    const defines = defined.get(name);
    const token = written.find(({ text }) => text === name);
    if (token) {
      if (defines) found.occurrences.push({ name, line, start: token.start, end: token.end, defines });
      continue;
    }
    if (bodyWords.has(name) && (!defines || isDefinedInText(name))) continue;
    const parts = bodyWords.has(name) ? [] : written.filter(({ text }) => name.includes(text.replaceAll('"', "")));
    const { start, end } = parts.at(0) ?? call.operation ?? call;
    const macro = `the macro call on line ${line + 1}`;
    const renameRefusal = `${macro} makes this name, without spelling it out`;
    found.occurrences.push({ name, line, start, end, defines, renameRefusal });
    for (const part of namesIn(parts))
      found.renameRefusals.set(`${line}:${part.start}`, `${macro} makes the name ${name} from it`);
  }
}

/** Guesses the label of a call of an unknown macro: from a colon after the call, the macro's name, or a `.globl`. */
function addGuessedLabel(found: MacroNames, file: FileIndex, call: Statement, line: number): void {
  const { operation, tokens } = call;
  const macro = operation?.text ?? "";
  const [argument, next] = tokens.slice(tokens.at(0)?.text === "(" ? 1 : 0) as (Token | undefined)[];
  if (argument?.kind !== "name" || findNamedRegister(argument.text) || !/^[,)]?$/.test(next?.text ?? "")) return;
  const { text: name, start, end } = argument;
  const hasColon = next?.text === ")" && tokens.at(3)?.text === ":";
  if (EXPORTS.test(macro)) found.globals.push(name);
  const earlier = found.occurrences.findIndex((each) => each.name === name && each.defines);
  if (hasColon) {
    // `GLOBAL(name)` followed by `SYM(name):` only exported the name.
    if (earlier >= 0 && EXPORTS.test(file.source.lines[found.occurrences[earlier].line]))
      found.occurrences.splice(earlier, 1);
  } else {
    if (earlier >= 0 || file.definitions.has(name) || ONLY_MENTIONS.test(macro)) return;
    if (!STARTS_ROUTINE.test(macro) && !file.globals.has(name)) return;
    if (!IS_LOCAL.test(macro)) found.globals.push(name);
  }
  const renameRefusal = `the macro ${macro} seems to define it, but the macro's own definition was not found`;
  found.occurrences.push({ name, line, start, end, defines: "label", renameRefusal });
}

function findMacroNames(file: FileIndex, headers: readonly FileIndex[]): MacroNames {
  const found: MacroNames = { occurrences: [], globals: [], renameRefusals: new Map() };
  const files = [...headers, file];
  const macros = new MacroSet(files);
  const isDefinedInText = (name: string): boolean => files.some(({ definitions }) => definitions.has(name));
  const { functionNames } = macros;
  for (const { name, line, start } of functionNames.size > 0 ? file.occurrences : []) {
    const statement = functionNames.has(name) ? file.statementAt({ line, character: start }) : undefined;
    if (statement && statement.operation?.start !== start && !file.lines[line].continued)
      addExpandedNames(found, statement, line, macros, isDefinedInText);
  }
  for (const [call, line] of file.calls) {
    if (macros.has(call.operation?.text ?? "")) addExpandedNames(found, call, line, macros, isDefinedInText);
    else addGuessedLabel(found, file, call, line);
  }
  return found;
}

const cache = new WeakMap<FileIndex, { headers: readonly FileIndex[]; index: FileIndex }>();

/**
 * Returns a source's index with the names that its macro calls make. It is cached until the source or a file that it
 * includes changes. `includeGraph` saves looking for those files, if the caller has it.
 */
export function getExpandedIndex(
  workspace: Workspace,
  source: Source,
  includeGraph?: ReadonlyMap<Source, readonly Source[]>,
): FileIndex {
  const { read } = workspace;
  const settings = workspace.settingsFor(source.path);
  const includedBy = ({ lines, path }: Source): Source[] =>
    lines.flatMap((line) => {
      const match = INCLUDE_PATTERN.exec(line);
      return (match?.[1].toLowerCase() === "include" && findIncluded(match[2], path, settings, read)) || [];
    });
  const sources = new Set([source]);
  for (const each of sources) for (const other of includeGraph?.get(each) ?? includedBy(each)) sources.add(other);
  const [file, ...headers] = [...sources].map((each) => getFileIndex(each, settings));
  const cached = cache.get(file);
  if (cached?.headers.length === headers.length && cached.headers.every((each, i) => each === headers[i]))
    return cached.index;
  const names = findMacroNames(file, headers);
  const index = names.occurrences.length + names.globals.length > 0 ? new FileIndex(source, settings, names) : file;
  cache.set(file, { headers, index });
  return index;
}
