import { decodeText } from "../common/decode-text";
import { InputError } from "../common/errors";
import type { ProgramSymbol } from "./symbols";

const NAME = String.raw`(?<name>[A-Za-z_$][\w.$@]*)`;
/** Tools that run on a 64-bit host may print 16 digits. */
const ADDRESS = String.raw`(?<address>(?:0x)?[\da-f]{8}(?:[\da-f]{8})?)`;
const SIZE = String.raw`(?<size>[\da-f]{6,16})`;

/** The first pattern that matches a whole line is used. */
const LINE_FORMATS = [
  // nm, with or without -S and -C
  String.raw`${ADDRESS}(?: +${SIZE})? +(?<kind>[a-z]) +(?<name>\S.*)`,
  // A GNU ld map, or a plain list of ADDRESS NAME
  String.raw`${ADDRESS}\s+(?:PROVIDE \()?${NAME}(?: = .*)?`,
  // A demangled C++ function in a GNU ld map
  String.raw`(?=0x)${ADDRESS}\s+(?<name>[A-Za-z_][\w:~<>]*\(.*\)(?: const)?)`,
  // A CodeWarrior map: offset, size, address, perhaps file offset, alignment, name and object
  String.raw`[\da-f]{8} ${SIZE} ${ADDRESS}(?: [\da-f]{8})?\s+(?:\d+ )?${NAME}\s.*`,
  // A Diab map
  String.raw`${NAME}\s+${ADDRESS}\s+${SIZE}`,
  // A linker script, or a plain list of NAME ADDRESS
  String.raw`${NAME}(?:\s*=\s*|\s+)(?<address>0x[\da-f]{1,8})\s*;?`,
].map((format) => new RegExp(`^${format}$`, "i"));

/** A symbol without a size is taken to cover this many bytes, unless another symbol comes first. */
const DEFAULT_SYMBOL_SPAN = 0x1_0000;

function parseLine(line: string): ProgramSymbol | undefined {
  if (line === "") return undefined;
  const match = LINE_FORMATS.reduce<RegExpExecArray | null>((found, format) => found ?? format.exec(line), null);
  if (!match?.groups) return undefined;
  // `kind` is nm's letter: A for an absolute constant, T or W for code, and upper case for a global symbol.
  const { name, kind = "T", size: sizeDigits = "0" } = match.groups as Partial<Record<string, string>>;
  if (!name) return undefined;
  const address = Number(BigInt.asUintN(32, BigInt(`0x${match.groups.address.replace(/^0x/i, "")}`)));
  const size = parseInt(sizeDigits, 16);
  const end = /a/i.test(kind) ? address : address + (size || DEFAULT_SYMBOL_SPAN);
  return { name, address, size, end, isFunction: /[tw]/i.test(kind), isGlobal: /[A-Z]/.test(kind) };
}

/** Reads symbols from the output of `nm` or from a linker map. Lines that give no symbol are ignored. */
export function parseSymbolList(bytes: Uint8Array): ProgramSymbol[] {
  const symbols = decodeText(bytes)
    .split("\n")
    .flatMap((line) => parseLine(line.trim()) ?? []);
  if (symbols.length === 0)
    throw new InputError("this is not an ELF file, and no line in it gives a symbol as nm or a linker map does");
  return symbols;
}
