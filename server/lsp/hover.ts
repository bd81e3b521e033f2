import type { Hover, Position } from "vscode-languageserver-types";
import { missingFeatureFor } from "../../emulator/spec/foreign-instructions";
import { BY_ADDRESS, findRegister } from "../../emulator/spec/registers";
import { hex } from "../../emulator/util/format";
import { findDirective } from "../assembler/directives";
import { allForms } from "../assembler/forms";
import { findAccessedSpr } from "../assembler/register-access";
import { findNamedRegister } from "../assembler/register-names";
import type { Dialect } from "../assembler/sources";
import type { Statement } from "../assembler/syntax";
import { isSectionOffset } from "../assembler/terms";
import type { Span, Token } from "../assembler/tokens";
import type { AssemblyUnit, PlacedInstruction } from "../assembler/unit";
import { vendorDirectives } from "../assembler/vendor-syntax";
import { codeBlock, describeInstruction, describeNumber, describeRegister } from "./descriptions";
import { type FileIndex, rangeOf } from "./file-index";
import { valueOfToken } from "./token-value";

const encodedWord = (placed?: PlacedInstruction): number | undefined =>
  placed?.resolved ? placed.section.word(placed.offset) : undefined;

function describeOperation(statement: Statement, dialect?: Dialect, placed?: PlacedInstruction): string | undefined {
  const forms = allForms().get(statement.name);
  const form =
    placed?.form ?? forms?.find(({ operandCount }) => operandCount === statement.operands.length) ?? forms?.at(0);
  if (form) return describeInstruction(form, encodedWord(placed));
  const own = vendorDirectives(dialect);
  const bareName = statement.name.replace(/^\./, "");
  // Macroassembler AS's `align` is not GNU's `.align`, but Diab's directives can be written with or without the dot.
  const directive = own.get(statement.name) ?? findDirective(statement) ?? own.get(bareName) ?? own.get(`.${bareName}`);
  if (directive)
    return `${codeBlock(`${statement.name} ${directive.usage}`.trim())}\n\n${directive.summary.replace(/[\\_]/g, "\\$&")}`;
  const missingFeature = missingFeatureFor(statement.name);
  return missingFeature && `The MPC509 traps on this, at 0x1000: it lacks ${missingFeature}.`;
}

/** Describes a `#define`, macro, symbol or literal: its definition, its value, and any register at that address. */
function describeName(unit: AssemblyUnit, token: Token, line: number, path: string): string | undefined {
  const { text, kind } = token;
  const define = unit.preprocessor.defines.table.get(text);
  const macro = unit.macros.get(text.toLowerCase());
  const definition = define
    ? `#define ${text}${define.parameters ? `(${define.parameters.join(", ")})` : ""} ${define.body}`
    : undefined;
  const value = valueOfToken(unit, token, path, line);
  const register = typeof value === "bigint" ? BY_ADDRESS.get(Number(BigInt.asUintN(32, value))) : undefined;
  const parts = [
    definition && codeBlock(definition),
    macro &&
      value === undefined &&
      codeBlock(`.macro ${macro.name} ${macro.parameters.map(({ name }) => name).join(", ")}`.trim()),
    typeof value === "bigint" &&
      codeBlock(kind === "name" && !define ? `${text} = ${describeNumber(value)}` : describeNumber(value)),
    isSectionOffset(value) && codeBlock(`${text}: ${value.section.name} + ${hex(Number(value.offset), 1)}`),
    register && describeRegister(register),
  ];
  return parts.filter(Boolean).join("\n\n") || undefined;
}

export function hover(file: FileIndex, unit: AssemblyUnit, position: Position): Hover | undefined {
  const { line, character } = position;
  const { path } = file.source;
  const containsCursor = ({ start, end }: Span): boolean => start <= character && character <= end;
  const statement = file.statementAt(position);
  const token = file.lines.at(line)?.tokens.find((each) => each.kind !== "punctuation" && containsCursor(each));
  if (!token) return undefined;
  const placed = unit.instructions.find(
    ({ site }) =>
      site.line === line &&
      site.file === path &&
      !site.macro &&
      site.statement.name === statement?.name &&
      (!site.hasExactColumns || containsCursor(site.statement)),
  );
  const word = encodedWord(placed);
  const operand = placed?.form.operands[statement?.operands.findIndex((tokens) => tokens.includes(token)) ?? -1];
  const chipRegister =
    token.kind === "name" && !findNamedRegister(token.text) ? findRegister(token.text)?.register : undefined;
  const spr = operand?.kind === "spr" && word !== undefined ? findAccessedSpr(word) : undefined;

  const isOnOperation = statement?.operation !== undefined && containsCursor(statement.operation);
  let value: string | undefined;
  if (isOnOperation && !unit.macros.has(statement.name))
    value = describeOperation(statement, unit.preprocessor.files.get(path)?.dialect, placed);
  else if (spr) value = describeRegister(spr);
  value ??= describeName(unit, token, line, path);
  // A register's name that the source does not define, if the register has an address or an SPR number.
  if (chipRegister && (chipRegister.address ?? chipRegister.readSpr ?? chipRegister.writeSpr))
    value ??= describeRegister(chipRegister);

  // The hover on a mnemonic such as `mflr` describes the SPR too.
  const movesSpr = /^m[ft](spr|tb)$/.test(placed?.form.instruction.mnemonic ?? "");
  const implied = isOnOperation && movesSpr && word !== undefined ? findAccessedSpr(word) : undefined;
  if (implied) value = `${value}\n\n---\n\n${describeRegister(implied)}`;
  return value === undefined ? undefined : { contents: { kind: "markdown", value }, range: rangeOf(line, token) };
}
