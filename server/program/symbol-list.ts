import { InputError } from "../common/errors";
import { decodeText } from "../common/decode-text";
import type { ProgramSymbol } from "./symbols";

const NAME = String.raw`(?<name>[A-Za-z_$][\w.$@]*)`;
const ADDRESS = String.raw`(?<address>(?:0x)?[\da-f]{8}(?:[\da-f]{8})?)`;
const SIZE = String.raw`(?<size>[\da-f]{6,16})`;

const LINE_FORMATS = [
  // nm, with or without -S and -C
  String.raw`${ADDRESS}(?: +${SIZE})? +(?<kind>[a-z]) +(?<name>\S.*)`,
  // A GNU ld map; or a plain list
  String.raw`${ADDRESS}\s+(?:PROVIDE \()?${NAME}(?: = .*)?`,
  String.raw`(?=0x)${ADDRESS}\s+(?<name>[A-Za-z_][\w:~<>]*\(.*\)(?: const)?)`,
  // A CodeWarrior map: offset, size, address, perhaps file offset, alignment, name and object
  String.raw`[\da-f]{8} ${SIZE} ${ADDRESS}(?: [\da-f]{8})?\s+(?:\d+ )?${NAME}\s.*`,
  // A Diab map
  String.raw`${NAME}\s+${ADDRESS}\s+${SIZE}`,
  // A linker script, or a plain list
  String.raw`${NAME}(?:\s*=\s*|\s+)(?<address>0x[\da-f]{1,8})\s*;?`,
].map((format) => new RegExp(`^${format}$`, "i"));

/** How far the last symbol reaches, or one that is followed by a gap. */
const LONGEST_REACH = 0x1_0000;

/** Reads symbols from the text of `nm` or of a linker map. */
export function parseSymbolList(bytes: Uint8Array): ProgramSymbol[] {
  const symbols = decodeText(bytes)
    .split("\n")
    .flatMap((line): ProgramSymbol[] => {
      const text = line.trim();
      if (text === "") return [];
      const found = LINE_FORMATS.reduce<RegExpExecArray | null>((match, format) => match ?? format.exec(text), null);
      if (!found?.groups) return [];
      const { name, kind = "T", size: sizeText = "0" } = found.groups as Partial<Record<string, string>>;
      const address = Number(BigInt.asUintN(32, BigInt(`0x${found.groups.address.replace(/^0x/i, "")}`)));
      const size = parseInt(sizeText, 16);
      const reach = /a/i.test(kind) ? address : address + (size || LONGEST_REACH);
      return name ? [{ name, address, size, reach, isFunction: /[tw]/i.test(kind), isGlobal: kind < "a" }] : [];
    });
  if (symbols.length === 0)
    throw new InputError("this is not an ELF file, and no line in it gives a symbol as nm or a linker map does");
  return symbols;
}
