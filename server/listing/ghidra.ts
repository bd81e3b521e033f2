// Exports names and comments in two forms that Ghidra imports. Generated names are left out, as Ghidra makes its own.
import { hex, hexDigits } from "../../emulator/util/format";
import { type Knowledge, type Label, Labels } from "./labels";
import { toOneLine } from "./names";

/** The names that the user and the symbols give, by address. Ghidra refuses white space in a name. */
function givenLabels(known: Knowledge): (Label & { readonly isFunction: boolean })[] {
  const { map, symbols, names } = known;
  const labels = new Labels(known);
  return [...new Set([...symbols.byAddress.map(({ address }) => address), ...names.names.keys()])]
    .sort((a, b) => a - b)
    .map((address) => ({
      address,
      name: (labels.givenName(address) ?? "").replace(/\s/g, "_"),
      isFunction: map.functionAt(address)?.address === address,
    }))
    .filter(({ name }) => name !== "");
}

/** For ImportSymbolsScript, whose format has no comments, and allows no header or blank line. */
export const exportGhidraSymbols = (known: Knowledge): string =>
  givenLabels(known)
    .map(({ name, address, isFunction }) => `${name} ${hex(address)} ${isFunction ? "f" : "l"}\n`)
    .join("");

const escapeXml = (text: string): string => toOneLine(text).replace(/[&<>"]/g, (c) => `&#${c.charCodeAt(0)};`);

/** For File > Add To Program. Without the `program_dtd` line, Ghidra takes the file for an obsolete format. */
export function exportGhidraXml(known: Knowledge, programName: string): string {
  const comments = [...known.names.comments]
    .sort(([a], [b]) => a - b)
    .map(([at, text]) => `    <COMMENT ADDRESS="${hexDigits(at)}" TYPE="end-of-line">${escapeXml(text)}</COMMENT>`);
  const symbols = givenLabels(known).map(
    ({ name, address }) =>
      `    <SYMBOL ADDRESS="${hexDigits(address)}" NAME="${escapeXml(name)}" TYPE="global" SOURCE_TYPE="USER_DEFINED" PRIMARY="y" />`,
  );
  return [
    '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>',
    '<?program_dtd version="1"?>',
    `<PROGRAM NAME="${escapeXml(programName)}">`,
    '  <INFO_SOURCE TOOL="mpc509" />',
    '  <PROCESSOR NAME="PowerPC" LANGUAGE_PROVIDER="PowerPC:BE:32:default:default" ENDIAN="big" />',
    "  <COMMENTS>",
    ...comments,
    "  </COMMENTS>",
    "  <SYMBOL_TABLE>",
    ...symbols,
    "  </SYMBOL_TABLE>",
    "</PROGRAM>\n",
  ].join("\n");
}
