// The macros that need no `#define`: each toolchain's own, those of GCC's <ppc-asm.h>, and those of `-D`.

import { calculate, type Expression, parseExpression } from "../expression";
import { AssemblyError, fail } from "../problems";
import type { Dialect } from "../sources";
import { lex } from "../tokens";
import type { AssemblyUnit } from "../unit";
import type { OpenFile } from "./line-reader";

const words = (text: string): string[] => text.trim().split(/\s+/);

const COMMON = words("__ASSEMBLER__ __powerpc__ __PPC__ __BIG_ENDIAN__");

/** GCC's are those of version 12 for bare-metal EABI with `-mcpu=505`: no operating system, and no `__PIC__`. */
const BY_DIALECT: Partial<Record<Dialect, string[]>> = {
  gnu: words(`
    __GNUC__=12 __GNUC_MINOR__=2 __GNUC_PATCHLEVEL__=0 __VERSION__="12.2.0" __STDC__ __STDC_HOSTED__ __ELF__
    PPC __PPC _ARCH_PPC _CALL_SYSV __embedded__ __USER_LABEL_PREFIX__= __REGISTER_PREFIX__=
    _BIG_ENDIAN __ORDER_LITTLE_ENDIAN__=1234 __ORDER_BIG_ENDIAN__=4321 __ORDER_PDP_ENDIAN__=3412
    __BYTE_ORDER__=__ORDER_BIG_ENDIAN__ __FLOAT_WORD_ORDER__=__ORDER_BIG_ENDIAN__
    __CHAR_BIT__=8 __CHAR_UNSIGNED__ __BIGGEST_ALIGNMENT__=16
    __SIZEOF_SHORT__=2 __SIZEOF_INT__=4 __SIZEOF_LONG__=4 __SIZEOF_LONG_LONG__=8 __SIZEOF_POINTER__=4
    __SIZEOF_FLOAT__=4 __SIZEOF_DOUBLE__=8 __SIZEOF_SIZE_T__=4 __SIZEOF_PTRDIFF_T__=4 __SIZEOF_WCHAR_T__=4
    __SCHAR_MAX__=0x7f __SHRT_MAX__=0x7fff __INT_MAX__=0x7fffffff __LONG_MAX__=0x7fffffffL
    __LONG_LONG_MAX__=0x7fffffffffffffffLL __SIZE_MAX__=0xffffffffU __PTRDIFF_MAX__=0x7fffffff
    __INTPTR_MAX__=0x7fffffff __UINTPTR_MAX__=0xffffffffU __INT8_MAX__=0x7f __INT16_MAX__=0x7fff
    __INT32_MAX__=0x7fffffff __UINT8_MAX__=0xff __UINT16_MAX__=0xffff __UINT32_MAX__=0xffffffffU
    __SHRT_WIDTH__=16 __INT_WIDTH__=32 __LONG_WIDTH__=32 __LONG_LONG_WIDTH__=64 __INTPTR_WIDTH__=32`),
  codewarrior: words("__MWERKS__ __POWERPC__ __PPC_EABI__"),
  diab: words("__DCC__ _DIAB_TOOL __ppc"),
};

/** Returns the macros whose value depends on where they are used. `includeStack` is empty once the source is read. */
function computedMacros(unit: AssemblyUnit, includeStack: readonly OpenFile[]): Record<string, () => string> {
  let counter = 0;
  const clock = (placeholder: string): string =>
    unit.uncertainty.forEditor
      ? placeholder
      : fail("the date and time are not available, so that builds are repeatable");
  return {
    __LINE__: () => {
      const file = includeStack.at(-1);
      if (file?.reader.isOneLine === false) unit.diagnostics.warn("__LINE__ is the first line of this statement");
      return file ? String(unit.site.line + 1 + file.lineOffset) : "";
    },
    __FILE__: () => includeStack.at(-1)?.quotedName ?? "",
    __COUNTER__: () => (includeStack.length > 0 ? String(counter++) : ""),
    __INCLUDE_LEVEL__: () => String(Math.max(0, includeStack.length - 1)),
    __DATE__: () => clock('"Jan  1 1970"'),
    __TIME__: () => clock('"00:00:00"'),
  };
}

/** Defines the macros of the main file's dialect, and then those of the options. Returns any error messages. */
export function predefine(unit: AssemblyUnit, dialect: Dialect, includeStack: readonly OpenFile[]): string[] {
  const { defines } = unit.preprocessor;
  for (const [name, compute] of Object.entries(computedMacros(unit, includeStack)))
    defines.table.set(name, { body: "", compute });
  const errors: string[] = [];
  for (const define of [...COMMON, ...(BY_DIALECT[dialect] ?? []), ...(unit.options.defines ?? [])]) {
    try {
      defines.define(define.includes("=") ? define.replace("=", " ") : `${define} 1`);
    } catch (error) {
      if (!(error instanceof AssemblyError)) throw error;
      errors.push(`-D ${define}: ${error.message}`);
    }
  }
  for (const name of unit.options.undefines ?? []) defines.table.delete(name);
  return errors;
}

const numbered = (prefix: string, count: number): string[] =>
  Array.from({ length: count }, (_, number) => `${prefix}${number} ${number}`);

/** Stands in for GCC's <ppc-asm.h> on 32-bit EABI. Each entry is the text of a `#define`. */
export const ppcAsmMacros = (isPic: boolean): string[] => [
  ...numbered("r", 32),
  ...numbered("f", 32),
  ...numbered("cr", 8),
  "sp 1",
  "toc 2",
  "XGLUE(left, right) left##right",
  "GLUE(left, right) XGLUE(left,right)",
  "FUNC_NAME(routine) routine",
  `JUMP_TARGET(routine) routine${isPic ? "@plt" : ""}`,
  "FUNC_START(routine) .globl routine; .type routine, @function; routine:",
  "HIDDEN_FUNC(routine) .hidden routine; FUNC_START(routine)",
  "FUNC_END(routine) GLUE(.L,routine): .size routine, . - routine",
];

function fold(expression: Expression): bigint {
  if (typeof expression === "bigint") return expression;
  if (expression.kind === "name" || expression.operator.startsWith("@")) fail("this is not a number");
  return calculate(expression.operator, expression.operands.map(fold));
}

/**
 * Returns the number that the value of a `-D` stands for. That excludes a sum without parentheses, which would not mean
 * the same as a symbol as it does when pasted into a line.
 */
export function numberOfDefine(value: string): bigint | undefined {
  const { tokens } = lex(value, "directive");
  let depth = 0;
  const outerOperands = tokens.filter(({ kind, text }) => {
    if (text === ")") depth--;
    return text === "(" ? depth++ === 0 : depth === 0 && kind !== "punctuation";
  });
  try {
    return outerOperands.length === 1 ? fold(parseExpression(tokens, false)) : undefined;
  } catch (error) {
    if (error instanceof AssemblyError) return undefined;
    throw error;
  }
}
