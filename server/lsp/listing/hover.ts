// Describes what is under the cursor in a listing, and tells a debugger which values belong there.
import { type Hover, type Position, Range } from "vscode-languageserver-types";
import { BY_ADDRESS } from "../../../emulator/spec/registers";
import { hex } from "../../../emulator/util/format";
import { findSyntax } from "../../assembler/disassembler";
import { allForms } from "../../assembler/forms";
import { findAccessedSpr } from "../../assembler/register-access";
import { toOneLine } from "../../listing/names";
import type { SourceOperand } from "../../views/operand-values";
import { codeBlock, describeInstruction, describeNumber, describeRegister } from "../descriptions";
import type { OperandsAtPosition } from "../operands";
import type { Cursor } from "./programs";

/** A line up to its notes: the label, address and word, the mnemonic, and the operands. */
const INSTRUCTION = /^(.*?\b[\dA-F]{8} {2}([\dA-F]{8}) {2})[a-z]\S* *([^\s#/]*)/;

interface Token {
  readonly text: string;
  readonly range: Range;
  readonly word: number;
  readonly isMnemonic: boolean;
  readonly operands: string;
  /** True for either part of `d(rA)`. */
  readonly isInAddress: boolean;
}

function findToken({ text }: Cursor, { line, character }: Position): Token | undefined {
  const match = INSTRUCTION.exec(text);
  if (!match) return undefined;
  const [whole, before, digits, operands] = match;
  for (const { 0: found, index } of whole.slice(before.length).matchAll(/-?[\w.]+(?:[+-](?= |$))?/g)) {
    const [start, end] = [before.length + index, before.length + index + found.length];
    if (character < start || character > end) continue;
    const range = Range.create(line, start, line, end);
    const isInAddress = text[start - 1] === "(" || text[end] === "(";
    return { text: found, range, word: parseInt(digits, 16) | 0, isMnemonic: !index, operands, isInAddress };
  }
  return undefined;
}

function describeAddress({ listing, address }: Cursor): string {
  const { map, names } = listing.known;
  const references = map.referencesTo(address, 1);
  const counts = (["call", "jump", "read", "write", "address"] as const)
    .map((kind) => [kind === "address" ? "pointer" : kind, references.filter((each) => each.kind === kind).length])
    .filter(([, count]) => count !== 0)
    .map(([kind, count]) => `${count} ${kind}${count === 1 ? "" : "s"}`);
  const comment = names.comments.get(address);
  const register = BY_ADDRESS.get(address);
  return [
    codeBlock(`${listing.labels.at(address).name} = ${hex(address)}${comment ? `  // ${toOneLine(comment)}` : ""}`),
    `Analysis found ${counts.join(", ") || "no references"}.`,
    ...(register ? [describeRegister(register)] : []),
  ].join("\n\n");
}

function describeToken({ text, word, isMnemonic, operands }: Token): string | undefined {
  const spr = /^m[ft](spr|tb)$/.test(findSyntax(word, 0)?.instruction.mnemonic ?? "") && findAccessedSpr(word);
  if (isMnemonic) {
    const forms = allForms().get(text);
    const count = operands ? operands.split(",").length : 0;
    const form = forms?.find(({ operandCount }) => operandCount === count) ?? forms?.at(0);
    return form && describeInstruction(form, word) + (spr ? `\n\n---\n\n${describeRegister(spr)}` : "");
  }
  if (spr && !/^r\d+$/.test(text)) return describeRegister(spr);
  const number = /^(-?)(\d+|0x[\da-f]+)$/i.exec(text);
  return number ? codeBlock(describeNumber(BigInt(number[2]) * (number[1] ? -1n : 1n))) : undefined;
}

export function hover(cursor: Cursor, position: Position): Hover | undefined {
  const { span } = cursor;
  const token = span ? undefined : findToken(cursor, position);
  const value = span ? describeAddress(cursor) : token && describeToken(token);
  const range = span ? Range.create(position.line, span.start, position.line, span.end) : token?.range;
  return value ? { contents: { kind: "markdown", value }, range } : undefined;
}

export function findOperands(cursor: Cursor, position: Position): OperandsAtPosition | undefined {
  const { span } = cursor;
  if (span) {
    const register = BY_ADDRESS.get(span.address);
    const name = cursor.text.slice(span.start, span.end);
    const range = Range.create(position.line, span.start, position.line, span.end);
    return { range, operands: [register ? { kind: "register", name: register.name } : { kind: "symbol", name }] };
  }
  const token = findToken(cursor, position);
  const syntax = token && findSyntax(token.word, cursor.lineAddress);
  if (!token || !syntax) return undefined;
  const { text, word, range } = token;
  const { mnemonic } = syntax.instruction;
  const operands: SourceOperand[] = [];
  const spr = /^m[ft](spr|tb)$/.test(mnemonic) && findAccessedSpr(word);
  if (/^(r|f|cr)\d+$/.test(text)) operands.push({ kind: "register", name: text });
  else if (spr) operands.push({ kind: "register", name: spr.name });
  else if (/^m[ft](msr|cr)$/.test(text)) operands.push({ kind: "register", name: text.slice(2).toUpperCase() });
  const index = syntax.operands.findIndex(({ kind }) => kind === "displacement");
  if (token.isInAddress && index >= 0) {
    const [offset, base] = syntax.operands.slice(index).map(({ read }) => read(word));
    operands.push({ kind: "memory", base: base === 0 ? undefined : base, offset, mnemonic });
  }
  return operands.length > 0 ? { range, operands } : undefined;
}
