// Directives that emit data. A function such as `integerDirective` makes the handler for one size or variant.

import { emitBytes, emitFill, emitNumber } from "../emit";
import { evaluate, evaluateOptional, resolveSize } from "../evaluate";
import { leb128 } from "../output/bytes";
import { fail } from "../problems";
import { findIncluded, readIncluded } from "../sources";
import { type Statement, textOf } from "../syntax";
import { decodeLiteral, spanOf, type Token } from "../tokens";
import type { AssemblyUnit } from "../unit";
import { type Directive, directive, expectString, parsePath } from "./directive";

/** The bytes of a string literal, in the encoding of its source file. */
export function stringBytes(unit: AssemblyUnit, token: Token): Uint8Array {
  return decodeLiteral(expectString(token), unit.preprocessor.files.get(unit.site.file)?.source.encoding);
}

export const integerDirective =
  (size: number): Directive["run"] =>
  (unit, { operands }) => {
    for (const tokens of operands) {
      if (size === 1 && tokens.length === 1 && tokens[0].kind === "string")
        emitBytes(unit, stringBytes(unit, tokens[0]));
      else emitNumber(unit, evaluate(unit, tokens), size, undefined, spanOf(tokens));
    }
  };

const stringDirective =
  (isNulTerminated: boolean): Directive["run"] =>
  (unit, { operands }) => {
    for (const tokens of operands) {
      for (const token of tokens) emitBytes(unit, stringBytes(unit, token));
      if (isNulTerminated) unit.sections.reserve(1);
    }
  };

export function encodeFloat(statement: Statement, tokens: readonly Token[], size: 4 | 8): Uint8Array {
  // GNU as allows a prefix such as `0f` or `0d` on a floating-point number.
  const text = textOf(statement, tokens)
    .replace(/\s/g, "")
    .replace(/^0[fdr]/i, "")
    .replace(/inf(inity)?$/i, "Infinity");
  const isNan = /^[+-]?nan$/i.test(text);
  if (!isNan && !/^[+-]?(Infinity|(\d+\.?\d*|\.\d+)(e[+-]?\d+)?)$/i.test(text))
    fail("expected a decimal number", spanOf(tokens));
  // As in GNU as, a NaN has every bit set, apart from its sign.
  const bytes = Buffer.alloc(size, 0xff);
  if (isNan) bytes[0] = text[0] === "-" ? 0xff : 0x7f;
  else if (size === 4) bytes.writeFloatBE(Number(text));
  else bytes.writeDoubleBE(Number(text));
  return bytes;
}

export const floatDirective =
  (size: 4 | 8): Directive["run"] =>
  (unit, statement) => {
    for (const tokens of statement.operands) emitBytes(unit, encodeFloat(statement, tokens, size));
  };

const leb128Directive =
  (signed: boolean): Directive["run"] =>
  (unit, { operands }) => {
    for (const tokens of operands) {
      const value = resolveSize(unit, evaluate(unit, tokens));
      emitBytes(unit, Uint8Array.from(leb128(signed ? value : BigInt.asUintN(64, value), signed)));
    }
  };

/** Evaluates an optional fill operand, zero by default, as a big-endian pattern of `size` bytes. */
export function parseFill(unit: AssemblyUnit, tokens?: readonly Token[], size = 1): Uint8Array {
  const value = evaluateOptional(unit, tokens) ?? 0n;
  return Uint8Array.from({ length: size }, (_, i) => Number((value >> BigInt(8 * (size - 1 - i))) & 0xffn));
}

export const spaceDirective =
  (size: number): Directive["run"] =>
  (unit, { operands }) =>
    emitFill(
      unit,
      size * Number(resolveSize(unit, evaluate(unit, operands.at(0)))),
      parseFill(unit, operands.at(1), size),
    );

/**
 * `.fill count, size, value`. As in GNU as, `size` is at most 8, and a size over 4 gives a 32-bit value, then zeros.
 */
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
  directive("byte dc.b", "value, ...", "Emits 8-bit integers", integerDirective(1)),
  directive("short word hword half 2byte dc.w", "value, ...", "Emits 16-bit integers", integerDirective(2)),
  directive("long int 4byte dc.l", "value, ...", "Emits 32-bit integers or addresses", integerDirective(4)),
  directive("quad 8byte llong", "value, ...", "Emits 64-bit integers", integerDirective(8)),
  directive("float single", "number, ...", "Emits single-precision floating-point numbers", floatDirective(4)),
  directive("double", "number, ...", "Emits double-precision floating-point numbers", floatDirective(8)),
  directive("ascii", '"text", ...', "Emits strings, with no terminating zero byte", stringDirective(false)),
  directive("asciz string", '"text", ...', "Emits strings, each with a terminating zero byte", stringDirective(true)),
  directive(
    "uleb128",
    "value, ...",
    "Emits unsigned integers in the variable-length LEB128 format",
    leb128Directive(false),
  ),
  directive(
    "sleb128",
    "value, ...",
    "Emits signed integers in the variable-length LEB128 format",
    leb128Directive(true),
  ),
  directive(
    "space skip zero ds.b",
    "count, fill",
    "Reserves count bytes, set to fill (zero by default)",
    spaceDirective(1),
  ),
  directive("ds.w", "count", "Reserves count 16-bit half words", spaceDirective(2)),
  directive("ds.l", "count", "Reserves count 32-bit words", spaceDirective(4)),
  directive("fill", "count, size, value", "Emits count copies of value, each of size bytes", fillWithValues),
  directive(
    "incbin",
    '"file", skip, count',
    "Includes a binary file: all of it, or count bytes after the first skip bytes",
    includeBinary,
  ),
];
