import type { InlayHint, Range } from "vscode-languageserver-types";
import { describeRegisterAccess } from "../assembler/register-access";
import type { RegisterValues } from "../assembler/register-values";
import type { AssemblyUnit, PlacedInstruction } from "../assembler/unit";
import { propagateConstants } from "./constant-propagation";
import { describeClocksInPlace } from "./descriptions";
import type { FileIndex } from "./file-index";

const MAX_LABELS_PER_HINT = 8;
const constantsCache = new WeakMap<AssemblyUnit, Map<PlacedInstruction, RegisterValues>>();

/** Returns a label for each chip register that an instruction accesses, unless the source says as much already. */
function registerLabels({ form, section, offset, site }: PlacedInstruction, values: RegisterValues): string[] {
  const isNamed = (name: string): boolean =>
    form.simplified || site.statement.tokens.some(({ text }) => text.toUpperCase() === name);
  return describeRegisterAccess(form.instruction, section.word(offset), values, isNamed).map(({ text }) => text);
}

function clocksLabel({ form, section, offset }: PlacedInstruction): string {
  const read = (at: number): number => (at >= 0 && at + 4 <= section.size ? section.word(at) : 0);
  return describeClocksInPlace(form.instruction, offset, read);
}

/** Names the chip register that a load, a store or an SPR move accesses, and decodes the value written to it. */
export function inlayHints(file: FileIndex, unit: AssemblyUnit, range: Range, withCycles: boolean): InlayHint[] {
  const constants = constantsCache.get(unit) ?? propagateConstants(unit);
  constantsCache.set(unit, constants);
  // Keyed by position, since a macro call or a repeat block gives many instructions for one line.
  const hints = new Map<string, { line: number; character: number; labels: Set<string> }>();
  for (const placed of unit.instructions) {
    const { file: path, line, hasExactColumns, statement, macro } = placed.site;
    if (path !== file.source.path || line < range.start.line || line > range.end.line || line >= file.lines.length)
      continue;
    const values = placed.resolved ? constants.get(placed) : undefined;
    const labels = [
      ...(values ? registerLabels(placed, values) : []),
      ...(withCycles && !macro ? [clocksLabel(placed)] : []),
    ];
    const character = hasExactColumns ? statement.end : file.lines[line].code.trimEnd().length;
    const hint = hints.get(`${line} ${character}`) ?? { line, character, labels: new Set() };
    for (const each of labels) hint.labels.add(each);
    if (labels.length > 0) hints.set(`${line} ${character}`, hint);
  }
  return [...hints.values()].map(({ labels, ...position }) => ({
    position,
    label: [...labels].slice(0, MAX_LABELS_PER_HINT).join("; "),
    paddingLeft: true,
  }));
}
