import type { Image, Segment } from "../../emulator/core/image";
import { ADDRESS_LIMIT } from "../../emulator/util/bits";
import { hex } from "../../emulator/util/format";
import { assemble, type Assembled } from "../assembler/assembler";
import { writeElf } from "../assembler/output/elf-writer";
import { type AssemblerOptions, LARGEST_SOURCE, sourceOf } from "../assembler/sources";
import { inFile, InputError } from "../common/errors";
import { decodeText } from "../common/decode-text";
import { readInput } from "../common/files";
import { checkByteOrder } from "./byte-order";
import { Elf, isElf } from "./elf";
import { parseIntelHex, parseSRecords } from "./srec-ihex";
import { parseSymbolList } from "./symbol-list";
import { Symbols } from "./symbols";

export interface Program extends Image {
  readonly path: string;
  /** What may be instructions, at the addresses where it runs. */
  readonly code: readonly Segment[];
  readonly symbols: Symbols;
  readonly elf?: Elf;
  /** As compilers write them: "FILE:LINE: warning: TEXT", where the line may be missing. */
  readonly warnings?: readonly string[];
}

/** A program's warnings, for a caller that puts its own "warning:" before each. */
export const warningsOf = ({ warnings = [] }: Pick<Program, "warnings">): string[] =>
  warnings.map((warning) => warning.replace(" warning:", ""));

/** Enough to get past blank lines to the first record. */
const SNIFFED_BYTES = 4096;

/** Files that are given for a program, and are none. */
const MISTAKES = [
  [/^(.\x8b|PK..[^\n]*\0|\xfd7zXZ|BZh\d)/s, "this is a compressed file; unpack it first"],
  [/^!<arch>/, "this is a library that has not been linked; link it first"],
  [
    /^\s*\{\s*("|\/[/*])/,
    "this is JSON, not a program; a board file goes after --board, and a scenario after mpc509 test",
  ],
] as const;

/** Reads a program of any format, told apart by its content. Only a raw image or assembly takes an address. */
export function readProgram(path: string, loadAddress?: number, options: AssemblerOptions = {}): Program {
  return programFrom(path, readInput(path), loadAddress, options);
}

export function programFrom(
  path: string,
  bytes: Uint8Array,
  loadAddress?: number,
  options: AssemblerOptions = {},
): Program {
  const assembled = formatOf(path, bytes)
    ? undefined
    : assembleIfSource(path, bytes, { ...options, origin: loadAddress });
  return inFile(path, () => {
    const program = {
      path,
      warnings: assembled?.warnings,
      ...(assembled ? fromElf(new Elf(writeElf(assembled))) : parse(path, bytes, loadAddress)),
    };
    if (program.segments.length === 0) throw new InputError("the file holds no code or data to load");
    const beyond = [...program.segments, ...program.code].find(
      (segment) => segment.address + segment.bytes.length > ADDRESS_LIMIT,
    );
    if (beyond)
      throw new InputError(
        `${beyond.bytes.length} bytes at ${hex(beyond.address)} run past the end of the address space`,
      );
    return program;
  });
}

/** Under any other name than a source's, a file counts as one only if it assembles. */
function assembleIfSource(
  path: string,
  bytes: Uint8Array,
  options: Parameters<typeof assemble>[1],
): Assembled | undefined {
  if (/\.(s|sx|asm)$/i.test(path)) return assemble([sourceOf(path, bytes)], options);
  if (
    options.origin !== undefined ||
    bytes.length > LARGEST_SOURCE ||
    decodeText(bytes.subarray(0, SNIFFED_BYTES)).includes("\0")
  )
    return undefined;
  try {
    const assembled = assemble([sourceOf(path, bytes)], options);
    return assembled.hasInstructions ? assembled : undefined;
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

/** Reads an ELF file, or the text of `nm` or a linker map, for what it says of a program that is loaded from elsewhere. */
export function readSymbols(path: string): Program {
  const bytes = readInput(path);
  return inFile(path, () =>
    isElf(bytes)
      ? { path, ...fromElf(new Elf(bytes)) }
      : { path, segments: [], code: [], entry: 0, symbols: new Symbols(parseSymbolList(bytes)) },
  );
}

/** What a memory device holds at power-on. A raw file starts at address 0. */
export function readDeviceImage(path: string): Pick<Program, "segments" | "warnings"> {
  const bytes = readInput(path);
  return inFile(path, () => formatOf(path, bytes)?.read() ?? { segments: [{ address: 0, bytes }] });
}

const bare = (image: Image): Omit<Program, "path"> => ({ ...image, code: image.segments, symbols: new Symbols() });

function fromSRecords(path: string, text: string): Omit<Program, "path"> {
  const { isComplete, ...image } = parseSRecords(text);
  if (isComplete) return bare(image);
  const warning = `${path}: warning: the file may be cut short: it does not end with an S7, S8 or S9 record`;
  return { ...bare(image), warnings: [warning] };
}

function formatOf(path: string, bytes: Uint8Array): { name: string; read(): Omit<Program, "path"> } | undefined {
  const start = decodeText(bytes.subarray(0, SNIFFED_BYTES)).replaceAll("\0", "").trimStart();
  if (isElf(bytes)) return { name: "an ELF file", read: () => fromElf(new Elf(bytes)) };
  if (/^s\d[\da-f]{4}/i.test(start))
    return { name: "an S-record file", read: () => fromSRecords(path, decodeText(bytes)) };
  if (/^:[\da-f]{6}/i.test(start))
    return { name: "an Intel HEX file", read: () => bare(parseIntelHex(decodeText(bytes))) };
  return undefined;
}

function parse(path: string, bytes: Uint8Array, loadAddress?: number): Omit<Program, "path"> {
  const format = formatOf(path, bytes);
  if (loadAddress === undefined) {
    if (format) return format.read();
    const start = Buffer.from(bytes.subarray(0, 32)).toString("latin1");
    const mistake = MISTAKES.find(([pattern]) => pattern.test(start));
    if (mistake) throw new InputError(mistake[1]);
    checkByteOrder([{ address: 0, bytes }]);
    throw new InputError(
      "this is not an ELF, S-record or Intel HEX file. If it is a raw image, give its address with --load-address (loadAddress in launch.json)",
    );
  }
  if (format) throw new InputError(`this is ${format.name}, which has its own addresses; leave out the load address`);
  return bare({ segments: [{ address: loadAddress, bytes }], entry: loadAddress });
}

function fromElf(elf: Elf): Omit<Program, "path"> {
  const segments = elf.contents();
  const code = segments
    .filter(({ executable }) => executable)
    .map(({ runAddress, bytes }) => ({ address: runAddress, bytes }));
  return { segments, code, entry: elf.entry, symbols: new Symbols(elf.symbols()), elf };
}
