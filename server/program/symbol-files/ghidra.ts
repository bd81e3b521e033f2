// Reads Ghidra's Symbol Table or Functions window, exported as CSV. The user chooses the columns and their order.
import { InputError } from "../../common/errors";
import type { ProgramSymbol } from "../symbols";
import { listedSymbol, parseAddress } from "./listed-symbol";

/** Ghidra writes commas. A spreadsheet may save the file again with the others. */
const DELIMITERS = [",", ";", "\t", "|"];
/** How many lines are searched for the column headings. */
const MAX_TITLE_LINES = 20;
/** Hex digits, perhaps after the name of an address space. */
const MEMORY_LOCATION = /^(?:(?!register:)[\w.]+::?(?=\w{4}))?((?:0x)?[\da-f]{1,16})$/i;
/** A spreadsheet takes an address such as 000100e4 for a decimal number, and rewrites it. */
const SPREADSHEET_NUMBER = /^\d[\d.,' ]*(e[+-]\d+)?$/i;
/** Rows of these types are not places in memory. */
const IGNORED_TYPES = /external|param|local|namespace|class|library|register/i;
/** The labels that Ghidra makes up for branch targets, which would hide the name of the function around them. */
const BRANCH_LABEL = /^(LAB_[\da-f]+|caseD_[\da-f]+|switchD(_[\da-f]+)?|default)$/i;
const SWITCH_NAMESPACE = /(^|::)switchD_[\da-f]+$/i;

/**
 * Ghidra escapes a quote or a comma with a backslash, and spreadsheets double a quote.
 * Undefined if a quote is left open.
 */
function splitRow(line: string, delimiter: string): string[] | undefined {
  const cells = [""];
  let isQuoted = false;
  for (let i = 0; i < line.length; i++) {
    const pair = line.slice(i, i + 2);
    if (pair === '\\"' || pair === "\\," || (isQuoted && pair === '""')) cells[cells.length - 1] += line[++i];
    else if (line[i] === '"') isQuoted = !isQuoted;
    else if (line[i] === delimiter && !isQuoted) cells.push("");
    else cells[cells.length - 1] += line[i];
  }
  return isQuoted ? undefined : cells.map((cell) => cell.trim());
}

function findHeadings(lines: readonly string[]): { index: number; delimiter: string; columns: string[] } | undefined {
  for (const [index, line] of lines.slice(0, MAX_TITLE_LINES).entries())
    for (const delimiter of DELIMITERS) {
      const columns = splitRow(line.toLowerCase(), delimiter) ?? [];
      if (columns.includes("name") && columns.includes("location")) return { index, delimiter, columns };
    }
  return undefined;
}

/** Undefined if the file has no columns called Name and Location. The lines must not be trimmed of tabs. */
export function parseGhidraCsv(lines: readonly string[]): ProgramSymbol[] | undefined {
  const headings = findHeadings(lines);
  if (!headings) return undefined;
  const { columns, delimiter } = headings;
  return lines.flatMap((line, index) => {
    if (index <= headings.index) return [];
    const cells = splitRow(line, delimiter);
    if (!cells) throw new InputError(`line ${index + 1}: a quoted cell does not end on its line`);
    const cell = (column: string): string => cells[columns.indexOf(column)] ?? "";
    const [name, location, namespace] = ["name", "location", "namespace"].map(cell);
    // The Functions window has no column for the type.
    const type = cell("type") || cell("symbol type") || "Function";
    if (name === "" || IGNORED_TYPES.test(type) || BRANCH_LABEL.test(name)) return [];
    // The cases of a switch are branch targets even if the user has renamed them.
    if (/instruction/i.test(type) && SWITCH_NAMESPACE.test(namespace)) return [];
    const digits = MEMORY_LOCATION.exec(location)?.[1];
    if (digits === undefined) {
      if (!SPREADSHEET_NUMBER.test(location)) return [];
      throw new InputError(
        `line ${index + 1}: ${location} is not a hex address; if a spreadsheet has changed it, export the file from Ghidra again`,
      );
    }
    const qualifiedName = /^(global)?$/i.test(namespace) ? name : `${namespace}::${name}`;
    const size = /^\d{1,9}$/.test(cell("function size")) ? Number(cell("function size")) : 0;
    return [listedSymbol(qualifiedName, parseAddress(digits), /function/i.test(type) ? "function" : "data", { size })];
  });
}
