import { posix } from "node:path";
import { evaluateConstant } from "../evaluate";
import { fail } from "../problems";
import type { Statement } from "../syntax";
import type { AssemblyUnit } from "../unit";
import { directive, parseString } from "./directive";

const MAX_FILES = 10_000;

function nameFile(unit: AssemblyUnit, { tokens }: Statement): void {
  if (tokens.at(0)?.kind !== "number") return;
  const number = Number(evaluateConstant(unit, tokens.slice(0, 1)));
  if (number > MAX_FILES) fail(`a file's number can be ${MAX_FILES} at most`);
  const [first, second] = tokens.filter(({ kind }) => kind === "string").map(parseString) as (string | undefined)[];
  unit.lineTable.files[number] =
    second && !posix.isAbsolute(second) ? posix.join(first ?? "", second) : (second ?? first ?? "");
}

function markLine(unit: AssemblyUnit, { tokens }: Statement): void {
  const [file, line] = [0, 1].map((i) => Number(evaluateConstant(unit, tokens.slice(i, i + 1))));
  if (!(file in unit.lineTable.files)) fail(`no .file has the number ${file}`);
  const after = (word: string) => tokens.find((_token, i) => tokens[i - 1]?.text === word);
  const previous = unit.lineTable.rows.at(-1);
  const flag = after("is_stmt");
  const position = unit.sections.current.at();
  unit.lineTable.rows.push({
    position,
    file,
    line,
    isStatement: flag ? flag.text !== "0" : (previous?.isStatement ?? true),
  });

  // A view counts the earlier marks at the same address.
  const view = after("view");
  const isElsewhere = ({ position: { section, offset } }: (typeof unit.lineTable.rows)[number]): boolean =>
    section !== position.section || offset !== position.offset;
  const count = unit.lineTable.rows.length - 2 - unit.lineTable.rows.findLastIndex(isElsewhere);
  if (view?.kind === "name") unit.symbols.assign(view, BigInt(count), unit.site, false);
}

const FRAME_NAMES =
  "startproc endproc sections def_cfa def_cfa_offset def_cfa_register adjust_cfa_offset offset rel_offset val_offset register restore undefined same_value remember_state restore_state return_column signal_frame escape personality lsda";

export const ANNOTATION_DIRECTIVES = [
  directive("file", 'number "name"', "Names a source file, for .loc", nameFile),
  directive("loc", "file line column", "Says which line of a compiler's source the next instruction is from", markLine),
  directive(FRAME_NAMES.replace(/\w+/g, "cfi_$&"), "...", "Describes a stack frame; it is not written to the output"),
  directive(
    "machine gnu_attribute ident version stabs stabn stabd function option",
    "...",
    "A note for other tools; it has no effect here",
  ),
  directive("list nolist title sbttl eject psize", "...", "For listings; it has no effect here"),
];
