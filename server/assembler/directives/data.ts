import { emitBytes, emitFill, emitNumber } from "../emit";
import { evaluate, evaluateOptional, resolveSize } from "../evaluate";
import { leb128 } from "../output/bytes";
import { fail } from "../problems";
import { findIncluded, readIncluded } from "../sources";
import { type Statement, textOf } from "../syntax";
import { decodeLiteral, spanOf, type Token } from "../tokens";
import type { AssemblyUnit } from "../unit";
import { type Directive, directive, expectString, parsePath } from "./directive";

function emitString(unit: AssemblyUnit, token: Token): void {
  emitBytes(unit, decodeLiteral(expectString(token), unit.preprocessor.files.get(unit.site.file)?.source.encoding));
}

const numbers =
  (size: number): Directive["run"] =>
  (unit, { operands }) => {
    for (const tokens of operands) {
      if (size === 1 && tokens.length === 1 && tokens[0].kind === "string") emitString(unit, tokens[0]);
      else emitNumber(unit, evaluate(unit, tokens), size, undefined, spanOf(tokens));
    }
  };

const strings =
  (closed: boolean): Directive["run"] =>
  (unit, { operands }) => {
    for (const tokens of operands) {
      for (const token of tokens) emitString(unit, token);
      if (closed) unit.sections.reserve(1);
    }
  };

const floats =
  (size: 4 | 8): Directive["run"] =>
  (unit, statement) => {
    for (const tokens of statement.operands) {
      const text = textOf(statement, tokens)
        .replace(/\s/g, "")
        .replace(/^0[fdr]/i, "")
        .replace(/inf(inity)?$/i, "Infinity");
      const isNan = /^[+-]?nan$/i.test(text);
      if (!isNan && !/^[+-]?(Infinity|(\d+\.?\d*|\.\d+)(e[+-]?\d+)?)$/i.test(text))
        fail("expected a decimal number", spanOf(tokens));
      const bytes = Buffer.alloc(size, 0xff);
      if (isNan) bytes[0] = text[0] === "-" ? 0xff : 0x7f;
      else if (size === 4) bytes.writeFloatBE(Number(text));
      else bytes.writeDoubleBE(Number(text));
      emitBytes(unit, bytes);
    }
  };

const variableLength =
  (signed: boolean): Directive["run"] =>
  (unit, { operands }) => {
    for (const tokens of operands) {
      const value = resolveSize(unit, evaluate(unit, tokens));
      emitBytes(unit, Uint8Array.from(leb128(signed ? value : BigInt.asUintN(64, value), signed)));
    }
  };

export const parseFillByte = (unit: AssemblyUnit, tokens?: readonly Token[]): Uint8Array =>
  Uint8Array.of(Number((evaluateOptional(unit, tokens) ?? 0n) & 0xffn));

const space =
  (size: number): Directive["run"] =>
  (unit, { operands }) =>
    emitFill(
      unit,
      size * Number(resolveSize(unit, evaluate(unit, operands.at(0)))),
      parseFillByte(unit, operands.at(1)),
    );

function fillWithValues(unit: AssemblyUnit, { operands }: Statement): void {
  const size = Math.max(0, Math.min(8, Number(evaluateOptional(unit, operands.at(1)) ?? 1n)));
  const value = Buffer.alloc(12);
  value.writeUInt32BE(Number((evaluateOptional(unit, operands.at(2)) ?? 0n) & 0xffff_ffffn));
  const from = Math.max(0, 4 - size);
  emitFill(unit, size * Number(resolveSize(unit, evaluate(unit, operands.at(0)))), value.subarray(from, from + size));
}

function includeBinary(unit: AssemblyUnit, { operands }: Statement): void {
  const name = parsePath(operands.at(0)?.at(0));
  const bytes = findIncluded(name, unit.site.file, unit.options, readIncluded);
  if (!bytes) return unit.preprocessor.reportMissingFile(`cannot find the file "${name}", or it is larger than 64 MB`);
  const skip = Number(evaluateOptional(unit, operands.at(1)) ?? 0n);
  const count = Number(evaluateOptional(unit, operands.at(2)) ?? bytes.length - skip);
  if (skip < 0 || count < 0 || skip + count > bytes.length) fail(`"${name}" has only ${bytes.length} bytes`);
  emitBytes(unit, bytes.subarray(skip, skip + count));
}

export const DATA_DIRECTIVES = [
  directive("byte dc.b", "value, ...", "8-bit numbers", numbers(1)),
  directive("short word hword half 2byte dc.w", "value, ...", "16-bit numbers", numbers(2)),
  directive("long int 4byte dc.l", "value, ...", "32-bit numbers or addresses", numbers(4)),
  directive("quad 8byte llong", "value, ...", "64-bit numbers", numbers(8)),
  directive("float single", "number, ...", "Single-precision numbers", floats(4)),
  directive("double", "number, ...", "Double-precision numbers", floats(8)),
  directive("ascii", '"text", ...', "Text", strings(false)),
  directive("asciz string", '"text", ...', "Text, with a zero byte after each", strings(true)),
  directive("uleb128", "value, ...", "Unsigned numbers in as few bytes as they need", variableLength(false)),
  directive("sleb128", "value, ...", "Signed numbers in as few bytes as they need", variableLength(true)),
  directive("space skip zero ds.b", "count, fill", "So many bytes, zero unless told", space(1)),
  directive("ds.w", "count", "Room for so many half words", space(2)),
  directive("ds.l", "count", "Room for so many words", space(4)),
  directive("fill", "count, size, value", "So many copies of a value", fillWithValues),
  directive("incbin", '"file", skip, count', "The bytes of a file", includeBinary),
];
