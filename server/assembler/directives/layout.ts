import { hex, hexDigits } from "../../../emulator/util/format";
import { emitFill } from "../emit";
import { evaluate, evaluateConstant, evaluateOptional, resolveSize } from "../evaluate";
import { abort, fail } from "../problems";
import { defaultSectionTraits, Section, type SectionTraits } from "../section";
import { type Statement, textOf } from "../syntax";
import { applyOperator, simplify } from "../terms";
import { spanOf, type Token } from "../tokens";
import type { AssemblyUnit } from "../unit";
import { parseFillByte } from "./data";
import { type Directive, directive } from "./directive";

const NOP = Uint8Array.of(0x60, 0, 0, 0);
const BRANCH = 0x4800_0000;
/** GNU as jumps over longer padding. */
const MAX_NOP_BYTES = 16;
const WIDEST_ALIGNMENT = 2 ** 24;
/** An `.org` as far as this is no offset, but an address. */
const ADDRESS_LIKE = 64n << 20n;

function parseSectionTraits(name: string, statement: Statement): SectionTraits | undefined {
  const [, flags = "", type = ""] = statement.operands.map((tokens) => textOf(statement, tokens).toLowerCase());
  // GNU as quotes its flags. The vendors' assemblers give an alignment, and a letter or a word for the kind.
  if (flags.startsWith('"') && statement.flavour === "gnu") {
    const usual = defaultSectionTraits(name);
    const has = (letter: string, byName: boolean): boolean => flags.includes(letter) || byName;
    const isWellKnown = usual.executable || usual.writable || name.startsWith(".rodata");
    return {
      allocated: has("a", isWellKnown),
      writable: has("w", usual.writable),
      executable: has("x", usual.executable),
      empty: type.includes("nobits") || usual.empty,
    };
  }
  const kind = `${flags} ${type}`;
  if (/\b(c|code|text|[arw]*x[arw]*)\b/.test(kind)) return defaultSectionTraits(".text");
  if (/\b(b|bss)\b/.test(kind)) return defaultSectionTraits(".bss");
  return /\b(d|data|[ar]*w)\b/.test(kind) ? defaultSectionTraits(".data") : undefined;
}

function enterSection(unit: AssemblyUnit, statement: Statement): void {
  const name =
    textOf(statement, statement.operands.at(0) ?? []).replaceAll('"', "") || fail("the section needs a name");
  unit.sections.switchTo(name, parseSectionTraits(name, statement));
}

const enterNamed: Directive["run"] = (unit, { name, operands }) =>
  unit.sections.switchTo(name.replace(/^\.?/, "."), undefined, Number(evaluateOptional(unit, operands.at(0)) ?? 0n));

export function requireAlignment(unit: AssemblyUnit, bytes: number, section: Section, span?: Token): number {
  if (bytes < 1 || !Number.isInteger(Math.log2(bytes))) fail(`${bytes} is not a power of two`, span);
  if (bytes > WIDEST_ALIGNMENT) fail("the alignment is too large: the limit is 16 MB", span);
  section.alignment = Math.max(section.alignment, bytes);
  section.sizeUncertain &&= bytes < 4 || !unit.uncertainty.forEditor;
  return (bytes - (section.size % bytes)) % bytes;
}

const align =
  (byPower: (unit: AssemblyUnit, value: number) => boolean, patternSize = 1): Directive["run"] =>
  (unit, { operands }) => {
    const section = unit.sections.current;
    const value = Number(evaluateConstant(unit, operands.at(0)));
    const length = requireAlignment(unit, byPower(unit, value) ? 2 ** value : value || 1, section, operands[0][0]);
    const [given, most] = [evaluateOptional(unit, operands.at(1)), evaluateOptional(unit, operands.at(2))];
    if (most !== undefined && most > 0n && length > most) return;
    const isCode = given === undefined && section.traits.executable && length % 4 === 0;
    const pattern = Uint8Array.from({ length: patternSize }, (_, i) =>
      Number(((given ?? 0n) >> BigInt(8 * (patternSize - 1 - i))) & 0xffn),
    );
    emitFill(unit, length, isCode ? NOP : pattern);
    if (isCode && length > MAX_NOP_BYTES) section.setWord(section.size - length, BRANCH | length);
  };

export function moveOrigin(unit: AssemblyUnit, tokens?: readonly Token[], filling?: readonly Token[]): void {
  const section = unit.sections.current;
  const term = simplify(evaluate(unit, tokens));
  const offset =
    typeof term === "bigint"
      ? term
      : resolveSize(unit, term.kind === "section-offset" ? applyOperator("-", term, section.at(0)) : term);
  const span = spanOf(tokens ?? []);
  const isPlaced = unit.dialect !== "gnu" && (offset >= ADDRESS_LIKE || section.name.startsWith(".abs."));
  if (isPlaced && typeof term === "bigint")
    return unit.sections.switchTo(`.abs.${hexDigits(Number(offset))}`, section.traits);
  if (offset >= ADDRESS_LIKE) {
    const way = `give the address with --origin, or write .section .abs.${hexDigits(Number(offset))}`;
    abort(
      `this is too large: .org counts from the start of its section. For code at ${hex(Number(offset))}, ${way}`,
      span,
    );
  }
  section.usesOrigin = true;
  if (offset >= section.size) return emitFill(unit, Number(offset) - section.size, parseFillByte(unit, filling));
  if (!section.sizeUncertain) fail(`.org cannot go back: ${section.name} has reached ${hex(section.size, 1)}`, span);
}

export const LAYOUT_DIRECTIVES = [
  directive("text", "", "Goes on in the code section", enterNamed),
  directive("data", "", "Goes on in the section of variables that have first values", enterNamed),
  directive("bss", "", "Goes on in the section of variables that start as zero", enterNamed),
  directive("rodata sdata sdata2 sbss", "", "Goes on in the section of this name", enterNamed),
  directive(
    "section sect",
    'name, "flags", @type',
    'Goes on in a section. Flags: a, w and x. ".abs.FFF00100" lies at that address',
    enterSection,
  ),
  directive("pushsection", 'name, "flags", @type', "As .section, until .popsection", (unit, statement) => {
    unit.sections.push();
    enterSection(unit, statement);
  }),
  directive("popsection", "", "Goes back to the section before .pushsection", (unit) => unit.sections.pop()),
  directive("previous", "", "Goes back to the last section", (unit) => unit.sections.switchToPrevious()),
  directive(
    "subsection",
    "number",
    "Goes on in a part of this section that follows those of lower numbers",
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
    "Makes labels offsets, counted from here, until the next section",
    (unit, { operands }) => unit.sections.switchToStruct(Number(evaluateOptional(unit, operands.at(0)) ?? 0n)),
  ),
  directive(
    "align",
    "power, fill, most",
    "Pads to a multiple of 2 to this power; for CodeWarrior, of so many bytes",
    align(({ dialect }, value) => dialect === "gnu" || (dialect === "diab" && value < 16)),
  ),
  directive(
    "p2align",
    "power, fill, most",
    "Pads to a multiple of 2 to this power",
    align(() => true),
  ),
  directive(
    "balign",
    "bytes, fill, most",
    "Pads to a multiple of so many bytes",
    align(() => false),
  ),
  directive(
    "balignw",
    "bytes, fill, most",
    "As .balign, with a 16-bit pattern",
    align(() => false, 2),
  ),
  directive(
    "balignl",
    "bytes, fill, most",
    "As .balign, with a 32-bit pattern",
    align(() => false, 4),
  ),
  directive("org", "offset, fill", "Pads up to this distance from the start of the section", (unit, { operands }) =>
    moveOrigin(unit, operands.at(0), operands.at(1)),
  ),
];
