import type { TextDocument } from "vscode-languageserver-textdocument";
import {
  type CompletionItem,
  CompletionItemKind as Kind,
  type CompletionList,
  type Position,
  type SignatureHelp,
  type TextEdit,
} from "vscode-languageserver-types";
import type { Operand } from "../../emulator/spec/operands";
import { REGISTERS } from "../../emulator/spec/registers";
import { hex } from "../../emulator/util/format";
import { DIRECTIVES, findDirective } from "../assembler/directives";
import { allForms, type Form, operandNames, ZERO } from "../assembler/forms";
import { PREPROCESSOR_DIRECTIVES } from "../assembler/preprocessor";
import { REGISTER_NAMES, sprNumber } from "../assembler/register-names";
import type { AssemblyUnit } from "../assembler/unit";
import { type Cursor, cursorAt } from "./cursor";
import { describeRegister, formatSignature } from "./descriptions";
import { rangeOf } from "./file-index";

const MAX_SYMBOLS = 200;
const HALVES = {
  l: "The lower 16 bits",
  h: "The upper 16 bits, for ori",
  ha: "The upper 16 bits, adjusted for a signed lower half",
};

let operationItems: CompletionItem[] | undefined;

function operations(unit?: AssemblyUnit): CompletionItem[] {
  operationItems ??= [...allForms()]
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
  return [...macros, ...operationItems];
}

const directives = (): CompletionItem[] =>
  [...DIRECTIVES].map(([label, { usage, summary }]) => ({
    label,
    kind: Kind.Keyword,
    detail: `${label} ${usage}`.trim(),
    documentation: summary,
  }));

/** GNU as knows few of the chip's names, so one that the source lacks comes with its definition, below any opening comment. */
function definitionFor(
  document: TextDocument,
  unit: AssemblyUnit | undefined,
  cursor: Position,
): (name: string, value: string) => TextEdit[] | undefined {
  const opening =
    /^(?:[ \t]*(?:\/\*[^]*?\*\/[ \t]*|(?:#(?![a-z])|;|\/\/).*)\r?\n)*/.exec(document.getText().slice(0, 10_000))?.[0] ??
    "";
  const line = Math.min(document.positionAt(opening.length).line, cursor.line);
  const isDefined = (name: string): boolean =>
    unit?.symbols.byName.get(name)?.definition !== undefined || (unit?.preprocessor.defines.table.has(name) ?? false);
  return (name, value) =>
    isDefined(name)
      ? undefined
      : [{ range: rangeOf(line, { start: 0, end: 0 }), newText: `        .equ    ${name}, ${value}\n` }];
}

type Define = ReturnType<typeof definitionFor>;

function sprs(mnemonic: string, define: Define, afterPercent: boolean): CompletionItem[] {
  const writing = mnemonic === "mtspr";
  return REGISTERS.flatMap((register): CompletionItem[] => {
    const { name, readSpr, writeSpr, access, description } = register;
    if (writing ? writeSpr === undefined || access === "read-only" : readSpr === undefined) return [];
    if (mnemonic === "mftb" && !name.startsWith("TB")) return [];
    const number = String(sprNumber(register, writing));
    const item = {
      label: name,
      kind: Kind.Variable,
      detail: `SPR ${number}: ${description}`,
      labelDetails: { description: number },
      documentation: { kind: "markdown" as const, value: describeRegister(register) },
    };
    // The time base has two numbers, which one name cannot stand for.
    if (name.startsWith("TB")) return [{ ...item, insertText: number }];
    return [{ ...item, additionalTextEdits: afterPercent ? undefined : define(name, number) }];
  });
}

function registers(kind: Operand["kind"]): CompletionItem[] {
  const fits = (own: string): boolean =>
    own === kind.replace("-or-zero", "") || (kind === "cr-bit" && own === "cr-field");
  return [...REGISTER_NAMES].flatMap(([label, register], i) =>
    fits(register.kind) ? [{ label, kind: Kind.Variable, sortText: String(100 + i) }] : [],
  );
}

/** As the editor filters: the letters in order, from the start of the name. */
function symbols(
  unit: AssemblyUnit | undefined,
  prefix: string,
  wanted: (isLabel: boolean) => boolean,
): { items: CompletionItem[]; isIncomplete: boolean } {
  const pattern = new RegExp(
    `^[._]*${prefix
      .split("")
      .map((letter) => letter.replace(/[.$]/, "\\$&"))
      .join(".*?")}`,
    "i",
  );
  const isPrefix = new RegExp(`^${prefix.replace(/[.$]/g, "\\$&")}`, "i");
  const [best, others]: CompletionItem[][] = [[], []];
  const add = (label: string, kind: Kind): void => {
    const list = isPrefix.test(label)
      ? best
      : others.length < MAX_SYMBOLS && prefix.length < 12 && pattern.test(label)
        ? others
        : undefined;
    list?.push({ label, kind });
  };
  for (const { name, definition, isLabel = false } of unit?.symbols.byName.values() ?? []) {
    if (best.length > MAX_SYMBOLS) break;
    if (definition && !/^\d/.test(name) && wanted(isLabel)) add(name, isLabel ? Kind.Function : Kind.Constant);
  }
  for (const [name, { place }] of unit?.preprocessor.defines.table ?? [])
    if (place && wanted(false)) add(name, Kind.Constant);
  const all = [...best, ...others];
  return { items: all.slice(0, MAX_SYMBOLS), isIncomplete: all.length >= MAX_SYMBOLS || prefix !== "" };
}

function chipRegisters(define: Define): CompletionItem[] {
  return REGISTERS.flatMap(({ name, address, description }) => {
    const additionalTextEdits = address === undefined ? undefined : define(name, hex(address));
    return address === undefined || !additionalTextEdits
      ? []
      : [{ label: name, kind: Kind.Field, detail: `${hex(address)}: ${description}`, additionalTextEdits }];
  });
}

/** The kinds of operand that the cursor could be in: a first operand may be an optional CR field, or what follows it. */
function expectedAt({ operand, before, prefix }: Cursor, forms: readonly Form[]): Set<Operand["kind"]> {
  const inBase = /[\w)]\s*\(%?$/.test(before.slice(0, before.length - prefix.length));
  const own = forms
    .filter(({ operands }) => !operands.includes(ZERO))
    .flatMap(({ operands }) => operands.at(operand)?.kind ?? []);
  return new Set(
    own.map((kind) => (kind === "displacement" && inBase ? "gpr" : kind === "gpr-or-zero" ? "gpr" : kind)),
  );
}

export function complete(
  document: TextDocument,
  position: Position,
  unit?: AssemblyUnit,
  trigger?: string,
): CompletionList {
  const cursor = cursorAt(document, position, unit);
  const { before, prefix, statement } = cursor;
  const mark = before.at(-prefix.length - 1);
  const range = rangeOf(position.line, { start: before.length - prefix.length, end: before.length });
  const list = (items: CompletionItem[], isIncomplete = false): CompletionList => ({
    isIncomplete,
    items: items.map(({ insertText, ...item }) => ({
      ...item,
      textEdit: { range, newText: insertText ?? item.label },
    })),
  });
  // A space asks for nothing but SPRs, or a list would open after every word.
  if (trigger === " " && !/\bm(tspr|fspr\s+\S+,)\s+$/i.test(before)) return list([]);
  if (/^\s*#\w*$/.test(before) && document.uri.endsWith(".S"))
    return list(PREPROCESSOR_DIRECTIVES.map((label) => ({ label, kind: Kind.Keyword })));
  if (cursor.inComment || (/^\d/.test(prefix) && !/^m[ft]spr$/.test(statement?.name ?? ""))) return list([]);
  if (!statement)
    return prefix.startsWith(".")
      ? list(directives())
      : list(prefix === "" ? [...operations(unit), ...directives()] : operations(unit));
  if (mark === "@")
    return list(Object.entries(HALVES).map(([label, detail]) => ({ label, detail, kind: Kind.Operator })));

  const forms = unit?.macros.has(statement.name) ? undefined : allForms().get(statement.name);
  const kinds = forms
    ? expectedAt(cursor, forms)
    : new Set<Operand["kind"]>(findDirective(statement) ? ["number"] : ["number", "gpr"]);
  const define = definitionFor(document, unit, position);
  if (kinds.has("spr")) return list(sprs(statement.name, define, mark === "%"));
  const isValue = kinds.has("number") || kinds.has("displacement");
  const own = symbols(
    mark === "%" || !(isValue || kinds.has("target")) ? undefined : unit,
    prefix,
    (isLabel) => isLabel || isValue,
  );
  return list(
    [...[...kinds].flatMap(registers), ...own.items, ...(isValue && mark !== "%" ? chipRegisters(define) : [])],
    own.isIncomplete,
  );
}

export function signatureHelp(
  document: TextDocument,
  position: Position,
  unit?: AssemblyUnit,
): SignatureHelp | undefined {
  const { statement, operand, inComment } = cursorAt(document, position, unit);
  if (!statement || inComment) return undefined;
  const { name } = statement;
  const macro = unit?.macros.get(name);
  const directive = findDirective(statement);
  const forms = (allForms().get(name) ?? []).filter(({ operands }) => !operands.includes(ZERO));
  const lists = macro
    ? [{ names: macro.parameters.map((parameter) => parameter.name), summary: undefined }]
    : directive
      ? [{ names: directive.usage.split(", "), summary: directive.summary }]
      : forms.map((form) => ({ names: operandNames(form), summary: form.instruction.summary }));
  const signatures = lists
    .filter(({ names }) => names.join("") !== "")
    .map(({ names, summary }) => ({
      label: `${name} ${names.join(", ")}`,
      documentation: summary,
      parameters: names.map((parameter, i) => {
        const start = `${name} ${names
          .slice(0, i)
          .map((each) => `${each}, `)
          .join("")}`.length;
        return { label: [start, start + parameter.length] as [number, number] };
      }),
    }));
  // An optional CR field counts only if it has been written.
  const skipsField =
    forms.at(0)?.operands.at(0)?.optional &&
    !/^(%?cr)?\d$|^$/i.test(
      statement.operands
        .at(0)
        ?.map(({ text }) => text)
        .join("") ?? "",
    );
  return signatures.length === 0
    ? undefined
    : { signatures, activeSignature: skipsField && signatures.length > 1 ? 1 : 0, activeParameter: operand };
}
