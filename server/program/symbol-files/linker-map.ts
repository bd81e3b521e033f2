// Reads the maps of GNU ld, CodeWarrior, Diab and Green Hills, the output of `nm`, and plain lists of names.
import type { ProgramSymbol } from "../symbols";
import { listedSymbol, parseAddress, type SymbolKind } from "./listed-symbol";

const NAME = String.raw`(?<name>[A-Za-z_$][\w.$@]*)`;
const ADDRESS = String.raw`(?<address>(?:0x)?[\da-f]{8}(?:[\da-f]{8})?)`;
const SIZE = String.raw`(?<size>[\da-f]{6,16})`;

const wholeLine = (format: string): RegExp => new RegExp(`^${format}$`, "i");

/** The lines that give a symbol. The first pattern that matches is used. */
const SYMBOL_FORMATS = [
  // An assignment in a GNU ld map. Old versions write PROVIDE (NAME, VALUE).
  String.raw`${ADDRESS}\s+(?:(?:PROVIDE|PROVIDE_HIDDEN|HIDDEN) \()?${NAME}(?: = |, )(?<value>.*)`,
  // nm, with or without -S and -C
  String.raw`${ADDRESS}(?: +${SIZE})? +(?<letter>[a-z]) +(?<name>\S.*)`,
  // A GNU ld map, or a plain list of ADDRESS NAME
  String.raw`${ADDRESS}\s+${NAME}`,
  // A demangled C++ name in a GNU ld map
  String.raw`(?=0x)${ADDRESS}\s+(?<name>[A-Za-z_][\w:~<>]*(?:\(.*\)(?: const)?)?)`,
  // CodeWarrior: offset, size, address, perhaps file offset, alignment, name and object
  String.raw`[\da-f]{8} ${SIZE} ${ADDRESS}(?: [\da-f]{8})?\s+(?:\d+ )?(?<name>[A-Za-z_$@]\S*)\s.*`,
  // Diab
  String.raw`${NAME}\s+${ADDRESS}\s+${SIZE}`,
  // Green Hills. The name of a static is followed by two dots and its file.
  String.raw`(?:(?<section>\S+)\s+)?${ADDRESS}\+${SIZE}\s+(?<name>[A-Za-z_$][\w$@]*(?:\.\w+)*)(?<file>\.\.\S*)?`,
  // A linker script, or a plain list of NAME ADDRESS
  String.raw`${NAME}(?:\s*=\s*|\s+)(?<address>0x[\da-f]{1,8})\s*;?`,
].map(wholeLine);

/** The lines that give an input section, which is one object file's part of an output section. */
const SECTION_FORMATS = [
  // GNU ld, which puts a long name on a line of its own
  String.raw`(?:(?<name>[.\w]\S*)\s+)?(?=0x)${ADDRESS}\s+0x(?<size>[\da-f]{1,16})\s+(?!load address|\(size before)\S.*`,
  // CodeWarrior
  String.raw`[\da-f]{8} ${SIZE} ${ADDRESS}(?: [\da-f]{8})?\s+\d+ (?<name>\.\S*|extab|extabindex)\s.*`,
  // Diab
  String.raw`(?<name>\S+)\s+${ADDRESS}\t${SIZE} \S.*`,
].map(wholeLine);

const GNU_OUTPUT_SECTION = /^(?:(\S+)\s+)?0x[\da-f]+\s+0x[\da-f]+(?:\s+load address .*)?$/;
const CODEWARRIOR_OUTPUT_SECTION = /^(\S+) section layout$/;
/** Diab sets the address of an output section, unlike that of a symbol, off with two tabs. */
const DIAB_OUTPUT_SECTION = /^\S+ *\t\t[\da-f]{8}\t/i;
/** CodeWarrior and Diab list what the linker defines under these headings, as NAME ADDRESS. */
const LINKER_SYMBOLS_HEADING = /^(Linker generated symbols|Link editor command file symbols)/;
const LINKER_SYMBOL_FORMAT = wholeLine(String.raw`${NAME}\s+${ADDRESS}`);

const DATA_SECTION = /^(\.?(ro|s|ros|t)?(data|bss)\d?(\W|$)|\.[cd]tors|extab|\[?S?COMMON)|^\.\w+_(data|bss|const)\b/i;
const CODE_SECTION = /^\.text|(^|[._])(text|code|(ram)?func\w*)\d*([._]|$)/i;
/** A map does not give a section's flags, so a custom section is judged by the words in its name. */
const CUSTOM_DATA_SECTION =
  /(^|[._])(cal|calib|calibration|const|\w*data|bss|vars?|params?|tables?|eeprom|nvram|noinit|stack|heap)\d*([._]|$)/i;
/** With -ffunction-sections or -fdata-sections, GCC names a section after the one function or variable in it. */
const SECTION_OF_ONE_SYMBOL =
  /^\.(?:text(?:\.(?:startup|unlikely|hot|exit))?|data(?:\.rel)?(?:\.ro)?(?:\.local)?|rodata|s?bss2?|sdata2?)\.(?<name>[A-Za-z_$][\w.$]*)$/;
/** What GCC appends to the name of a section that is shared, or that holds literals. */
const NOT_A_SYMBOL = /^(startup|unlikely|hot|exit|rel|ro|local|cst\d+)$|(^|\.)str\d\.\d+$/;

type Fields = Partial<Record<string, string>> & { address: string };

interface InputSection {
  readonly name: string;
  /** The output section that it is part of, in a GNU ld map. */
  readonly outputName?: string;
  readonly address: number;
  /** Infinite if only the name is known. */
  readonly end: number;
}

function matchFirst(formats: readonly RegExp[], line: string): Fields | undefined {
  for (const format of formats) {
    const fields = format.exec(line)?.groups;
    if (fields) return fields as Fields;
  }
  return undefined;
}

/** The input section decides, or else the output section. What neither marks as data is taken to be code. */
function kindInSection(name = "", outputName = ""): SymbolKind {
  for (const each of [name, outputName]) {
    if (DATA_SECTION.test(each)) return "data";
    if (CODE_SECTION.test(each)) return "function";
    if (CUSTOM_DATA_SECTION.test(each)) return "data";
  }
  return "function";
}

function kindOf({ letter, value, section, address }: Fields, inputSection?: InputSection): SymbolKind {
  // nm's letter is A for an absolute constant, and T or W for code.
  if (letter) return /a/i.test(letter) ? "constant" : /[tw]/i.test(letter) ? "function" : "data";
  // Only an assignment of the location counter marks a place.
  if (value !== undefined) return /^\.\)?$/.test(value) ? "data" : "constant";
  // Instructions are aligned to words.
  if (parseAddress(address) % 4 !== 0) return "data";
  return kindInSection(section ?? inputSection?.name, inputSection?.outputName);
}

function toSymbol(fields: Fields, latestSection?: InputSection): ProgramSymbol {
  const { name = "", letter = "T", size = "0", file } = fields;
  const address = parseAddress(fields.address);
  const section =
    latestSection && address >= latestSection.address && address < latestSection.end ? latestSection : undefined;
  return listedSymbol(name, address, kindOf(fields, section), {
    size: parseInt(size, 16),
    limit: section?.end === Infinity ? undefined : section?.end,
    // nm's letter is in upper case for a global symbol.
    isGlobal: /[A-Z]/.test(letter) && file === undefined,
  });
}

/** GNU ld lists no static symbols, but the name of a section may give one away. */
function staticNamedBy({ name: sectionName, address, end }: InputSection): ProgramSymbol[] {
  const name = SECTION_OF_ONE_SYMBOL.exec(sectionName)?.groups?.name;
  if (name === undefined || NOT_A_SYMBOL.test(name) || end === address) return [];
  return [listedSymbol(name, address, kindInSection(sectionName), { size: end - address, isGlobal: false })];
}

/** Lines that give no symbol are ignored. */
export function parseLinkerMap(lines: readonly string[]): ProgramSymbol[] {
  const symbols: ProgramSymbol[] = [];
  const sectionsWithoutSymbols = new Set<InputSection>();
  let section: InputSection | undefined;
  let outputName: string | undefined;
  let part: "main" | "discarded" | "linker symbols" = "main";
  for (const [index, line] of lines.entries()) {
    if (line === "Discarded input sections") part = "discarded";
    else if (line === "Linker script and memory map") part = "main";
    else if (LINKER_SYMBOLS_HEADING.test(line)) part = "linker symbols";
    const output = GNU_OUTPUT_SECTION.exec(line);
    if (output && !line.startsWith("*fill*")) outputName = output.at(1) ?? lines.at(index - 1);
    const layout = CODEWARRIOR_OUTPUT_SECTION.exec(line);
    if (layout) section = { name: layout[1], address: 0, end: Infinity };
    if (line === "" || part === "discarded" || DIAB_OUTPUT_SECTION.test(line)) continue;

    const constant = part === "linker symbols" ? matchFirst([LINKER_SYMBOL_FORMAT], line) : undefined;
    const header = matchFirst(SECTION_FORMATS, line);
    if (constant?.name) symbols.push(listedSymbol(constant.name, parseAddress(constant.address), "constant"));
    else if (header) {
      const address = parseAddress(header.address);
      section = {
        name: header.name ?? lines.at(index - 1) ?? "",
        outputName,
        address,
        end: address + parseInt(header.size ?? "0", 16),
      };
      // The other linkers do list static symbols.
      if (header.address.startsWith("0x")) sectionsWithoutSymbols.add(section);
    } else {
      const fields = matchFirst(SYMBOL_FORMATS, line);
      if (!fields) continue;
      const symbol = toSymbol(fields, section);
      symbols.push(symbol);
      if (symbol.address === section?.address && fields.value === undefined) sectionsWithoutSymbols.delete(section);
    }
  }
  return symbols.concat([...sectionsWithoutSymbols].flatMap(staticNamedBy));
}
