import type { TextDocument } from "vscode-languageserver-textdocument";
import {
  type CompletionItem,
  CompletionItemKind as Kind,
  type CompletionList,
  type Position,
  type TextEdit,
} from "vscode-languageserver-types";
import type { Operand } from "../../emulator/spec/operands";
import { REGISTERS } from "../../emulator/spec/registers";
import { hex } from "../../emulator/util/format";
import { PREPROCESSOR_DIRECTIVES } from "../assembler/cpp/line-reader";
import { DIRECTIVES, findDirective } from "../assembler/directives";
import type { DirectiveHelp } from "../assembler/directives/directive";
import { allForms, type Form, ZERO_OPERAND } from "../assembler/forms";
import { REGISTER_NAMES } from "../assembler/register-names";
import type { AssemblyUnit } from "../assembler/unit";
import { vendorDirectives } from "../assembler/vendor-syntax";
import { type Cursor, cursorAt } from "./cursor";
import { formatSignature } from "./descriptions";
import { rangeOf } from "./file-index";
import { listSprs } from "./spr-completion";
import { uriToPath } from "./workspace";

const MAX_SYMBOLS = 200;
/** A longer prefix gets no fuzzy matches, because the regular expression could backtrack for too long. */
const MAX_FUZZY_LENGTH = 11;
const HALF_WORD_MODIFIERS = {
  l: "The lower 16 bits",
  h: "The upper 16 bits, for ori",
  ha: "The upper 16 bits, adjusted for a signed lower half",
};

let cachedMnemonicItems: CompletionItem[] | undefined;

function operationItems(unit?: AssemblyUnit): CompletionItem[] {
  cachedMnemonicItems ??= [...allForms()]
    .filter(([, [form]]) => !form.hint)
    .map(([label, [form]]) => ({
      label,
      kind: Kind.Keyword,
      detail: formatSignature(form),
      documentation: form.instruction.summary,
    }));
  const macros = [...(unit?.macros.values() ?? [])].map(({ name, parameters }) => ({
    label: name,
    kind: Kind.Method,
    detail: `macro ${parameters.map((each) => each.name).join(", ")}`,
  }));
  return [...macros, ...cachedMnemonicItems];
}

const hasDot = ({ label }: CompletionItem): boolean => label.startsWith(".");

const directiveItems = (directives: ReadonlyMap<string, DirectiveHelp>): CompletionItem[] =>
  [...directives].map(([label, { usage, summary }]) => ({
    label,
    kind: Kind.Keyword,
    detail: `${label} ${usage}`.trim(),
    documentation: summary,
  }));

/**
 * GNU as knows few of the chip's register names, so completing one that the source has not defined also inserts an
 * `.equ` for it, below the file's header comment. Returns a function that makes that edit, if it is needed.
 */
function createDefinitionInserter(
  document: TextDocument,
  unit: AssemblyUnit | undefined,
  cursor: Position,
): (name: string, value: string) => TextEdit[] | undefined {
  const headerComment =
    /^(?:[ \t]*(?:\/\*[^]*?\*\/[ \t]*|(?:#(?![a-z])|;|\/\/).*)\r?\n)*/.exec(document.getText().slice(0, 10_000))?.[0] ??
    "";
  const line = Math.min(document.positionAt(headerComment.length).line, cursor.line);
  const isDefined = (name: string): boolean =>
    unit?.symbols.byName.get(name)?.definition !== undefined || (unit?.preprocessor.defines.table.has(name) ?? false);
  return (name, value) =>
    isDefined(name)
      ? undefined
      : [{ range: rangeOf(line, { start: 0, end: 0 }), newText: `        .equ    ${name}, ${value}\n` }];
}

type DefinitionInserter = ReturnType<typeof createDefinitionInserter>;

function sprItems(mnemonic: string, insertDefinition: DefinitionInserter, afterPercent: boolean): CompletionItem[] {
  return listSprs(mnemonic).map(({ item, number }) =>
    // The time base has one number for reading and another for writing, so a number is inserted in place of the name.
    item.label.startsWith("TB")
      ? { ...item, insertText: number }
      : { ...item, additionalTextEdits: afterPercent ? undefined : insertDefinition(item.label, number) },
  );
}

function registerItems(kind: Operand["kind"]): CompletionItem[] {
  const fits = (registerKind: string): boolean =>
    registerKind === kind.replace("-or-zero", "") || (kind === "cr-bit" && registerKind === "cr-field");
  return [...REGISTER_NAMES].flatMap(([label, register], i) =>
    // `sortText` keeps the table's order, so that r2 comes before r10.
    fits(register.kind) ? [{ label, kind: Kind.Variable, sortText: String(100 + i) }] : [],
  );
}

/**
 * Lists the symbols that start with `prefix`, then those that match it as the editor's fuzzy filter would: the same
 * first letter, and the others in order. The list is capped, so it is marked incomplete to be asked for again.
 */
function symbolItems(
  unit: AssemblyUnit | undefined,
  prefix: string,
  accepts: (isLabel: boolean) => boolean,
): { items: CompletionItem[]; isIncomplete: boolean } {
  const escapedLetters = prefix.split("").map((letter) => letter.replace(/[.$]/, "\\$&"));
  const fuzzyPattern = new RegExp(`^[._]*${escapedLetters.join(".*?")}`, "i");
  const prefixPattern = new RegExp(`^${escapedLetters.join("")}`, "i");
  const prefixMatches: CompletionItem[] = [];
  const fuzzyMatches: CompletionItem[] = [];
  const add = (label: string, kind: Kind): void => {
    if (prefixPattern.test(label)) prefixMatches.push({ label, kind });
    else if (fuzzyMatches.length < MAX_SYMBOLS && prefix.length <= MAX_FUZZY_LENGTH && fuzzyPattern.test(label))
      fuzzyMatches.push({ label, kind });
  };
  for (const { name, definition, isLabel = false } of unit?.symbols.byName.values() ?? []) {
    if (prefixMatches.length > MAX_SYMBOLS) break;
    if (definition && !/^\d/.test(name) && accepts(isLabel)) add(name, isLabel ? Kind.Function : Kind.Constant);
  }
  for (const [name, { place }] of unit?.preprocessor.defines.table ?? [])
    if (place && accepts(false)) add(name, Kind.Constant);
  const all = [...prefixMatches, ...fuzzyMatches];
  return { items: all.slice(0, MAX_SYMBOLS), isIncomplete: all.length >= MAX_SYMBOLS || prefix !== "" };
}

function mappedRegisterItems(insertDefinition: DefinitionInserter): CompletionItem[] {
  return REGISTERS.flatMap(({ name, address, description }) => {
    if (address === undefined) return [];
    const additionalTextEdits = insertDefinition(name, hex(address));
    // A name that the source defines already is listed among its symbols.
    if (!additionalTextEdits) return [];
    return [{ label: name, kind: Kind.Field, detail: `${hex(address)}: ${description}`, additionalTextEdits }];
  });
}

/** The kinds of operand that can stand at the cursor. There may be several, as when a CR field is optional. */
function expectedOperandKinds({ operandIndex, before, prefix }: Cursor, forms: readonly Form[]): Set<Operand["kind"]> {
  const inBaseRegister = /[\w)]\s*\(%?$/.test(before.slice(0, before.length - prefix.length));
  const kinds = forms
    .filter(({ operands }) => !operands.includes(ZERO_OPERAND))
    .flatMap(({ operands }) => operands.at(operandIndex)?.kind ?? []);
  return new Set(
    kinds.map((kind) => (kind === "gpr-or-zero" || (kind === "displacement" && inBaseRegister) ? "gpr" : kind)),
  );
}

/** Lists the completions at a position. `trigger` is the character whose typing caused the request, if one did. */
export function complete(
  document: TextDocument,
  position: Position,
  unit?: AssemblyUnit,
  trigger?: string,
): CompletionList {
  const cursor = cursorAt(document, position, unit);
  const { before, prefix, statement } = cursor;
  const precedingCharacter = before.at(-prefix.length - 1);
  const range = rangeOf(position.line, { start: before.length - prefix.length, end: before.length });
  const list = (items: CompletionItem[], isIncomplete = false): CompletionList => ({
    isIncomplete,
    items: items.map((item) => ({ textEdit: { range, newText: item.insertText ?? item.label }, ...item })),
  });
  // A space triggers completion only where an SPR is expected. Otherwise a list would open after every word.
  if (trigger === " " && !/\bm(tspr|fspr\s+\S+,)\s+$/i.test(before)) return list([]);
  if (/^\s*#\w*$/.test(before) && document.uri.endsWith(".S"))
    return list(PREPROCESSOR_DIRECTIVES.map((label) => ({ label, kind: Kind.Keyword })));
  if (cursor.inCommentOrString || (/^\d/.test(prefix) && !/^m[ft]spr$/.test(statement?.name ?? ""))) return list([]);
  if (!statement) {
    const own = vendorDirectives(unit?.preprocessor.files.get(uriToPath(document.uri))?.dialect);
    if (prefix.startsWith(".")) return list(directiveItems(new Map([...DIRECTIVES, ...own])).filter(hasDot));
    return list([...operationItems(unit), ...directiveItems(prefix === "" ? new Map([...DIRECTIVES, ...own]) : own)]);
  }
  if (precedingCharacter === "@")
    return list(Object.entries(HALF_WORD_MODIFIERS).map(([label, detail]) => ({ label, detail, kind: Kind.Operator })));

  const forms = unit?.macros.has(statement.name) ? undefined : allForms().get(statement.name);
  const kinds = forms
    ? expectedOperandKinds(cursor, forms)
    : new Set<Operand["kind"]>(findDirective(statement) ? ["number"] : ["number", "gpr"]);
  const insertDefinition = createDefinitionInserter(document, unit, position);
  if (kinds.has("spr")) return list(sprItems(statement.name, insertDefinition, precedingCharacter === "%"));
  const isValue = kinds.has("number") || kinds.has("displacement");
  // Only a register can follow `%`. A branch target can be a label; a value can be any symbol.
  const offersSymbols = precedingCharacter !== "%" && (isValue || kinds.has("target"));
  const symbols = symbolItems(offersSymbols ? unit : undefined, prefix, (isLabel) => isLabel || isValue);
  const addresses = isValue && precedingCharacter !== "%" ? mappedRegisterItems(insertDefinition) : [];
  return list([...[...kinds].flatMap(registerItems), ...symbols.items, ...addresses], symbols.isIncomplete);
}
