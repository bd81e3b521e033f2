// Directives that carry information for debuggers and other tools. Only `.file` and `.loc` have an effect.

import { posix } from "node:path";
import { evaluateConstant } from "../evaluate";
import { fail } from "../problems";
import type { Statement } from "../syntax";
import type { AssemblyUnit, LineRow } from "../unit";
import { directive, parseString } from "./directive";

const MAX_FILES = 10_000;

/** `.file number ["folder"] "name"`. The form without a number only names the source, and is ignored. */
function declareFile(unit: AssemblyUnit, { tokens }: Statement): void {
  if (tokens.at(0)?.kind !== "number") return;
  const number = Number(evaluateConstant(unit, tokens.slice(0, 1)));
  if (number > MAX_FILES) fail(`a file's number can be ${MAX_FILES} at most`);
  const [first, second] = tokens.filter(({ kind }) => kind === "string").map(parseString) as (string | undefined)[];
  unit.lineTable.files[number] =
    second && !posix.isAbsolute(second) ? posix.join(first ?? "", second) : (second ?? first ?? "");
}

/** `.loc file line [column] [is_stmt 0|1] [view name]`. Other options are ignored. */
function addLineRow(unit: AssemblyUnit, { tokens }: Statement): void {
  const { files, rows } = unit.lineTable;
  const file = Number(evaluateConstant(unit, tokens.slice(0, 1)));
  const line = Number(evaluateConstant(unit, tokens.slice(1, 2)));
  if (!(file in files)) fail(`no .file has the number ${file}`);
  const optionValue = (option: string) => tokens.find((_token, i) => tokens[i - 1]?.text === option);
  const flag = optionValue("is_stmt");
  const isStatement = flag ? flag.text !== "0" : (rows.at(-1)?.isStatement ?? true);
  const position = unit.sections.current.at();
  rows.push({ position, file, line, isStatement });

  // GCC's location views: the symbol after `view` is set to the number of earlier rows at the same address.
  const view = optionValue("view");
  const isElsewhere = (row: LineRow): boolean =>
    row.position.section !== position.section || row.position.offset !== position.offset;
  const earlierRows = rows.length - 2 - rows.findLastIndex(isElsewhere);
  if (view?.kind === "name") unit.symbols.assign(view, BigInt(earlierRows), unit.site, false);
}

const CFI_NAMES =
  "startproc endproc sections def_cfa def_cfa_offset def_cfa_register adjust_cfa_offset offset rel_offset val_offset register restore undefined same_value remember_state restore_state return_column signal_frame escape personality lsda personality_id inline_lsda fde_data label val_encoded_addr window_save negate_ra_state";

export const ANNOTATION_DIRECTIVES = [
  directive("file", 'number "name"', "Gives a source file a number, for use in .loc", declareFile),
  directive(
    "loc",
    "file line column",
    "Sets the source line of the instructions that follow, for debuggers",
    addLineRow,
  ),
  directive(CFI_NAMES.replace(/\w+/g, "cfi_$&"), "...", "Call frame information; accepted and ignored"),
  directive(
    "machine gnu_attribute ident version stabs stabn stabd function option",
    "...",
    "Information for other tools; accepted and ignored",
  ),
  directive("list nolist title sbttl eject psize", "...", "Controls the listing; accepted and ignored"),
];
