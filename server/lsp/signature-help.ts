import type { TextDocument } from "vscode-languageserver-textdocument";
import type { ParameterInformation, Position, SignatureHelp, SignatureInformation } from "vscode-languageserver-types";
import { findDirective } from "../assembler/directives";
import { allForms, type Form, operandNames, ZERO_OPERAND } from "../assembler/forms";
import type { Statement } from "../assembler/syntax";
import type { AssemblyUnit } from "../assembler/unit";
import { cursorAt } from "./cursor";

interface OperandList {
  readonly names: readonly string[];
  readonly summary?: string;
}

function findOperandLists(statement: Statement, forms: readonly Form[], unit?: AssemblyUnit): OperandList[] {
  const macro = unit?.macros.get(statement.name);
  if (macro) return [{ names: macro.parameters.map(({ name }) => name) }];
  const directive = findDirective(statement);
  if (directive) return [{ names: directive.usage.split(", "), summary: directive.summary }];
  return forms.map((form) => ({ names: operandNames(form), summary: form.instruction.summary }));
}

function createSignature(operation: string, { names, summary }: OperandList): SignatureInformation {
  // Each parameter is given as a range of characters in the label.
  const parameters: ParameterInformation[] = [];
  let start = operation.length + " ".length;
  for (const name of names) {
    parameters.push({ label: [start, start + name.length] });
    start += name.length + ", ".length;
  }
  return { label: `${operation} ${names.join(", ")}`, documentation: summary, parameters };
}

/** Shows the operands of the instruction, directive or macro being typed, and which of them the cursor is in. */
export function signatureHelp(
  document: TextDocument,
  position: Position,
  unit?: AssemblyUnit,
): SignatureHelp | undefined {
  const { statement, operandIndex, inCommentOrString } = cursorAt(document, position, unit);
  if (!statement || inCommentOrString) return undefined;
  const forms = (allForms().get(statement.name) ?? []).filter(({ operands }) => !operands.includes(ZERO_OPERAND));
  const signatures = findOperandLists(statement, forms, unit)
    .filter(({ names }) => names.join("") !== "")
    .map((list) => createSignature(statement.name, list));
  if (signatures.length === 0) return undefined;

  // If the first operand is an optional CR field and something else has been typed there, the second form applies.
  const firstOperand = (statement.operands.at(0) ?? []).map(({ text }) => text).join("");
  const omitsCrField = forms.at(0)?.operands.at(0)?.optional && !/^(%?cr)?\d$|^$/i.test(firstOperand);
  return { signatures, activeSignature: omitsCrField && signatures.length > 1 ? 1 : 0, activeParameter: operandIndex };
}
