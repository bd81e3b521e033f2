// Directives that select a section, or move the location counter within one.

import { hex, hexDigits } from "../../../emulator/util/format";
import { emitFill } from "../emit";
import { evaluate, evaluateConstant, evaluateOptional, resolveSize } from "../evaluate";
import { abort, fail } from "../problems";
import { defaultSectionTraits, Section, type SectionTraits } from "../section";
import { type Statement, textOf } from "../syntax";
import { applyOperator, isSectionOffset, simplify } from "../terms";
import { spanOf, type Token } from "../tokens";
import type { AssemblyUnit } from "../unit";
import { parseFill } from "./data";
import { type Directive, directive } from "./directive";

export const NOP = Uint8Array.of(0x60, 0, 0, 0);
const BRANCH_OPCODE = 0x4800_0000;
/** As in GNU as, longer padding in code starts with a branch over the rest. */
const MAX_NOP_BYTES = 16;
const MAX_ALIGNMENT = 2 ** 24;
/** An `.org` operand this large cannot be an offset in a section, so it must be meant as an address. */
const MIN_ORG_ADDRESS = 64n << 20n;

/** Parses the flags and type of a `.section`. Returns undefined if they say nothing, so that the name decides. */
function parseSectionTraits(name: string, statement: Statement): SectionTraits | undefined {
  const [, flags = "", type = ""] = statement.operands.map((tokens) => textOf(statement, tokens).toLowerCase());
  // GNU as has quoted flags. The vendors' assemblers have an alignment, and a letter or a word for the kind of section.
  if (flags.startsWith('"') && statement.flavour === "gnu") {
    const defaults = defaultSectionTraits(name);
    const has = (letter: string, byName: boolean): boolean => flags.includes(letter) || byName;
    const isWellKnown = defaults.executable || defaults.writable || name.startsWith(".rodata");
    return {
      allocated: has("a", isWellKnown),
      writable: has("w", defaults.writable),
      executable: has("x", defaults.executable),
      noBits: type.includes("nobits") || defaults.noBits,
    };
  }
  const kind = `${flags} ${type}`;
  if (/\b(c|code|text|[arw]*x[arw]*)\b/.test(kind)) return defaultSectionTraits(".text");
  if (/\b(b|bss)\b/.test(kind)) return defaultSectionTraits(".bss");
  return /\b(d|data|[ar]*w)\b/.test(kind) ? defaultSectionTraits(".data") : undefined;
}

function switchSection(unit: AssemblyUnit, statement: Statement): void {
  const name =
    textOf(statement, statement.operands.at(0) ?? []).replaceAll('"', "") || fail("the section needs a name");
  // GNU's `.pushsection` takes a subsection number in front of the flags.
  const [first, second, ...rest] = statement.operands;
  if (statement.name === ".pushsection" && statement.operands.at(1)?.at(0)?.kind === "number") {
    const traits = parseSectionTraits(name, { ...statement, operands: [first, ...rest] });
    return unit.sections.switchTo(name, traits, Number(evaluateConstant(unit, second)));
  }
  unit.sections.switchTo(name, parseSectionTraits(name, statement));
}

/** For a directive that is named after its section, such as `.text`. The optional operand is a subsection number. */
const switchToOwnSection: Directive["run"] = (unit, { name, operands }) =>
  unit.sections.switchTo(name.replace(/^\.?/, "."), undefined, Number(evaluateOptional(unit, operands.at(0)) ?? 0n));

/** Raises a section's alignment to at least `bytes`, and returns the padding that would align its present end. */
export function requireAlignment(unit: AssemblyUnit, bytes: number, section: Section, span?: Token): number {
  if (bytes < 1 || !Number.isInteger(Math.log2(bytes))) fail(`${bytes} is not a power of two`, span);
  if (bytes > MAX_ALIGNMENT) fail("the alignment is too large: the limit is 16 MB", span);
  section.alignment = Math.max(section.alignment, bytes);
  // Whatever came before, the section is word-aligned from here, so the editor can check alignment again.
  if (bytes >= 4 && unit.uncertainty.forEditor) section.sizeUncertain = false;
  return (bytes - (section.size % bytes)) % bytes;
}

/** Makes an alignment directive's handler. `isExponent` says whether its operand `n` means 2^n bytes or n bytes. */
const alignDirective =
  (isExponent: (unit: AssemblyUnit, value: number) => boolean, patternSize = 1): Directive["run"] =>
  (unit, { operands }) => {
    const section = unit.sections.current;
    const value = Number(evaluateOptional(unit, operands.at(0)) ?? 0n);
    const bytes = isExponent(unit, value) ? 2 ** value : value || 1;
    const isPaddingKnown = !section.sizeUncertain;
    const length = requireAlignment(unit, bytes, section, operands.at(0)?.at(0));
    const hasFill = Boolean(operands.at(1)?.length);
    const pattern = parseFill(unit, operands.at(1), patternSize);
    const maxPadding = evaluateOptional(unit, operands.at(2));
    if (maxPadding !== undefined && maxPadding > 0n && length > maxPadding) return;
    const padsWithNops = !hasFill && section.traits.executable && length % 4 === 0;
    if (hasFill && isPaddingKnown && length % patternSize !== 0)
      fail(`${length} bytes of padding cannot be filled with a ${patternSize}-byte value`);
    emitFill(unit, length, padsWithNops ? NOP : pattern);
    if (padsWithNops && length > MAX_NOP_BYTES) section.setWord(section.size - length, BRANCH_OPCODE | length);
  };

/**
 * Runs `.org` or `. = value`, which pads to an offset in the current section. In vendor syntax the operand can also be
 * an address, which starts an absolute section.
 */
export function moveOrigin(unit: AssemblyUnit, tokens?: readonly Token[], fillTokens?: readonly Token[]): void {
  const section = unit.sections.current;
  const term = simplify(evaluate(unit, tokens));
  const offset = resolveSize(unit, isSectionOffset(term) ? applyOperator("-", term, section.at(0)) : term);
  const span = spanOf(tokens ?? []);
  const isAbsolute = unit.dialect !== "gnu" && (offset >= MIN_ORG_ADDRESS || section.name.startsWith(".abs."));
  if (isAbsolute && typeof term === "bigint")
    return unit.sections.switchTo(`.abs.${hexDigits(Number(offset))}`, section.traits);
  if (offset >= MIN_ORG_ADDRESS) {
    const advice = `give the address with --origin, or write .section .abs.${hexDigits(Number(offset))}`;
    abort(
      `this is too large: .org counts from the start of its section. For code at ${hex(Number(offset))}, ${advice}`,
      span,
    );
  }
  section.usesOrigin = true;
  if (offset >= section.size) return emitFill(unit, Number(offset) - section.size, parseFill(unit, fillTokens));
  if (!section.sizeUncertain) fail(`.org cannot go back: ${section.name} has reached ${hex(section.size, 1)}`, span);
  // The real offset is unknown. Assuming an aligned one avoids false errors about the code that follows.
  unit.sections.reserve(-section.size & 3);
}

export const LAYOUT_DIRECTIVES = [
  directive("text", "", "Switches to .text, the section for code", switchToOwnSection),
  directive("data", "", "Switches to .data, the section for initialised variables", switchToOwnSection),
  directive("bss", "", "Switches to .bss, the section for zero-initialised variables", switchToOwnSection),
  directive("rodata sdata sdata2 sbss", "", "Switches to the section of this name", switchToOwnSection),
  directive(
    "section sect section.s sect.s",
    'name, "flags", @type',
    'Switches to a section. Flags: a (allocated), w (writable), x (executable). A name such as ".abs.FFF00100" places the section at that address',
    switchSection,
  ),
  directive(
    "pushsection",
    'name, "flags", @type',
    "Saves the current section for .popsection, then switches as .section does",
    (unit, statement) => {
      unit.sections.push();
      switchSection(unit, statement);
    },
  ),
  directive("popsection", "", "Returns to the section that .pushsection saved", (unit) => unit.sections.pop()),
  directive("previous", "", "Returns to the previous section", (unit) => unit.sections.switchToPrevious()),
  directive(
    "subsection",
    "number",
    "Switches to a subsection of the current section. Subsections are laid out in numerical order",
    (unit, { operands }) =>
      unit.sections.switchTo(
        unit.sections.current.name,
        unit.sections.current.traits,
        Number(evaluateConstant(unit, operands.at(0))),
      ),
  ),
  directive(
    "struct offset",
    "offset",
    "Starts a structure layout: until the next change of section, labels are constants that count from offset",
    (unit, { operands }) => unit.sections.switchToStruct(Number(evaluateOptional(unit, operands.at(0)) ?? 0n)),
  ),
  directive(
    "align",
    "power, fill, max",
    "Aligns to 2^power bytes. For CodeWarrior, and for Diab from 16 up, the operand is a number of bytes",
    alignDirective(({ dialect }, value) => dialect === "gnu" || (dialect === "diab" && value < 16)),
  ),
  directive(
    "p2align",
    "power, fill, max",
    "Aligns to 2^power bytes, unless that takes more than max bytes of padding",
    alignDirective(() => true),
  ),
  directive(
    "p2alignw",
    "power, fill, max",
    "Like .p2align, with a 16-bit fill value",
    alignDirective(() => true, 2),
  ),
  directive(
    "p2alignl",
    "power, fill, max",
    "Like .p2align, with a 32-bit fill value",
    alignDirective(() => true, 4),
  ),
  directive(
    "balign",
    "bytes, fill, max",
    "Aligns to a number of bytes, unless that takes more than max bytes of padding",
    alignDirective(() => false),
  ),
  directive(
    "balignw",
    "bytes, fill, max",
    "Like .balign, with a 16-bit fill value",
    alignDirective(() => false, 2),
  ),
  directive(
    "balignl",
    "bytes, fill, max",
    "Like .balign, with a 32-bit fill value",
    alignDirective(() => false, 4),
  ),
  directive("org", "offset, fill", "Pads up to an offset from the start of the current section", (unit, { operands }) =>
    moveOrigin(unit, operands.at(0), operands.at(1)),
  ),
];
