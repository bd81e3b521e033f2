// The seldom used directives of GNU as. They need their dot in every dialect, since many of their names, such as `fail`
// and `page`, are likely labels.

import { emitBytes, emitFill, emitNumber } from "../emit";
import { evaluate, evaluateConstant, evaluateOptional, failUnsupported, resolveSize } from "../evaluate";
import { abort, fail } from "../problems";
import { type Statement, textOf } from "../syntax";
import { spanOf, type Token } from "../tokens";
import type { AssemblyUnit } from "../unit";
import { repeatBlock } from "./control";
import { encodeFloat, floatDirective, integerDirective, spaceDirective, stringBytes } from "./data";
import { type Directive, directive, expectName } from "./directive";
import { NOP, requireAlignment } from "./layout";
import { commonDirective } from "./symbols";

/** `.fail` is only a warning from this number up. */
const FIRST_FAIL_WARNING = 500n;

const wideStringDirective =
  (size: number): Directive["run"] =>
  (unit, { operands }) => {
    for (const tokens of operands) {
      const characters = Buffer.concat(tokens.map((token) => stringBytes(unit, token)));
      const bytes = new Uint8Array(size * (characters.length + 1));
      characters.forEach((character, i) => (bytes[size * (i + 1) - 1] = character));
      emitBytes(unit, bytes);
    }
  };

const floatBlockDirective =
  (size: 4 | 8): Directive["run"] =>
  (unit, statement) => {
    const [count, value] = [statement.operands.at(0), statement.operands.at(1)];
    const pattern = value ? encodeFloat(statement, value, size) : new Uint8Array(size);
    emitFill(unit, size * Number(resolveSize(unit, evaluate(unit, count))), pattern);
  };

/** Expressions have 64 bits, so a wider value must be a plain number. */
function parseWideInteger(unit: AssemblyUnit, statement: Statement, tokens: readonly Token[]): bigint {
  const literal = /^(-?)\s*(0x[\da-f]+|0b[01]+|0[0-7]*|[1-9]\d*)$/i.exec(textOf(statement, tokens));
  const value = literal ? BigInt(literal[2].replace(/^0(?=\d)/, "0o")) : evaluateConstant(unit, tokens);
  const hasWideOperand = tokens.some(({ kind, text }) => kind === "number" && text.length > 18);
  if (!literal && (value < 0n || hasWideOperand))
    failUnsupported(unit, "expressions have 64 bits; write this value as a plain number", spanOf(tokens));
  if (value >> 128n !== 0n) fail("this does not fit in 128 bits", spanOf(tokens));
  return literal?.[1] ? -value : value;
}

function emitWideIntegers(unit: AssemblyUnit, statement: Statement): void {
  for (const tokens of statement.operands) emitNumber(unit, parseWideInteger(unit, statement, tokens), 16);
}

function emitTableEntry(unit: AssemblyUnit, { operands }: Statement): void {
  emitFill(unit, requireAlignment(unit, 4, unit.sections.current), Uint8Array.of(0));
  for (const tokens of operands.slice(1)) emitNumber(unit, evaluate(unit, tokens), 4, undefined, spanOf(tokens));
}

function defineWeakAlias(unit: AssemblyUnit, { operands }: Statement): void {
  const alias = expectName(operands.at(0));
  const target = unit.symbols.getOrCreate(expectName(operands.at(1)).text);
  const reference = { kind: "symbol", name: target.name, binding: "weak", weakTarget: target } as const;
  unit.symbols.assign(alias, reference, unit.site, true);
}

function reportFailure(unit: AssemblyUnit, { tokens }: Statement): void {
  const number = evaluateConstant(unit, tokens);
  if (number < FIRST_FAIL_WARNING) fail(`.fail ${number} was reached`);
  unit.diagnostics.warn(`.fail ${number} was reached`);
}

/** For a directive that changes the syntax of the lines after it, which the editor then cannot judge. */
function refuseSyntax(unit: AssemblyUnit, advice: string): never {
  unit.uncertainty.mayLackDefinitions = true;
  return failUnsupported(unit, `${unit.site.statement.name} is not supported: ${advice}`);
}

const unsupported = (names: string, usage: string, reason: string): Directive =>
  directive(names, usage, `Not supported by the built-in assembler: ${reason}`, (unit, { name }) =>
    failUnsupported(unit, `${name} is not supported: ${reason}`),
  );

export const RARE_DIRECTIVES = [
  directive("rep", "count", "Repeats the block up to .endr, count times", repeatBlock),
  directive("common common.s xcom", "name, size", "Reserves space as .comm does", commonDirective(true)),
  directive("dc", "value, ...", "Emits 16-bit integers", integerDirective(2)),
  directive("dc.a", "value, ...", "Emits 32-bit addresses", integerDirective(4)),
  directive("dc.s", "number, ...", "Emits single-precision floating-point numbers", floatDirective(4)),
  directive("dc.d", "number, ...", "Emits double-precision floating-point numbers", floatDirective(8)),
  directive("octa", "value, ...", "Emits 128-bit integers", emitWideIntegers),
  ...Object.entries({ "dcb.b": 1, "dcb dcb.w ds": 2, "dcb.l ds.s": 4, "ds.d": 8, "ds.x ds.p": 12 }).map(
    ([names, size]) =>
      directive(names, "count, value", `Emits count copies of a ${8 * size}-bit integer`, spaceDirective(size)),
  ),
  directive("dcb.s", "count, number", "Emits count copies of a single-precision number", floatBlockDirective(4)),
  directive("dcb.d", "count, number", "Emits count copies of a double-precision number", floatBlockDirective(8)),
  ...[8, 16, 32, 64].map((bits) =>
    directive(
      `string${bits}`,
      '"text", ...',
      `Emits strings of ${bits}-bit characters, each with a terminating zero`,
      wideStringDirective(bits / 8),
    ),
  ),
  directive("nop", "bytes", "Emits one nop, or as many as cover a number of bytes", (unit, { tokens }) =>
    emitFill(unit, 4 * Math.max(1, Math.ceil(Number(evaluateOptional(unit, tokens) ?? 0n) / 4)), NOP),
  ),
  directive("tc", "name, value, ...", "Emits aligned 32-bit values; the name is ignored", emitTableEntry),
  directive("rdata", "", "Switches to .rodata, the section for constants", (unit) => unit.sections.switchTo(".rodata")),
  directive("weakref", "alias, name", "Defines an alias that is zero if no source defines name", defineWeakAlias),
  directive("lsym", "name, value", "Defines a local symbol", (unit, { operands }) =>
    unit.symbols.assign(expectName(operands.at(0)), evaluate(unit, operands.at(1)), unit.site, true),
  ),
  directive("fail", "number", "Reports an error, or a warning if the number is 500 or more", reportFailure),
  directive("abort", "", "Stops the assembly with an error", () => abort("an .abort directive was reached")),
  directive("altmacro", "", "Not supported by the built-in assembler: the alternative macro syntax", (unit) =>
    refuseSyntax(unit, "write a macro's parameters as \\name, and number its labels with \\@"),
  ),
  directive("mri", "0", "Selects GNU syntax. MRI syntax, 1, is not supported", (unit, { tokens }) => {
    if (evaluateConstant(unit, tokens) !== 0n) refuseSyntax(unit, "the built-in assembler has no MRI syntax");
  }),
  unsupported("reloc", "offset, type, value", "there are no object files; write the value with a modifier such as @l"),
  unsupported("tls_common", "name, size", "the built-in linker has no thread-local storage"),
  unsupported("dc.x dcb.x", "...", "PowerPC has no extended-precision numbers"),
  unsupported("rva", "name", "ELF has no image-relative addresses"),
  unsupported("nops", "bytes", "GNU as does not implement it for PowerPC either; use .nop"),
  directive("noaltmacro", "", "Selects the usual macro syntax, which is always in force"),
  directive(
    "abiversion attach_to_group debug endfunc func line linefile linkonce loc_mark_labels localentry symver " +
      "this_gcc_requires_the_gnu_assembler vtable_entry vtable_inherit xstabs",
    "...",
    "Information for other tools; accepted and ignored",
  ),
  directive(
    "format lflags llen name noformat nopage page plen spc ttl",
    "...",
    "Controls the listing; accepted and ignored",
  ),
];
