// Reads firmware files, and what they say about the source code. Start here: `readProgram` detects a file's format, and
// hands it to elf.ts, to srec-ihex.ts or to the assembler. A `Program` has the bytes to load and the symbols
// (symbols.ts). For source-level debugging, debug-info.ts and line-table.ts answer questions from the DWARF that dwarf/
// parses, and types.ts models C's types. Nothing in this folder touches a running machine.
import type { Image, Segment } from "../../emulator/core/image";
import { ADDRESS_LIMIT } from "../../emulator/util/bits";
import { hex } from "../../emulator/util/format";
import { assemble, type AssemblyResult } from "../assembler/assembler";
import { writeElf } from "../assembler/output/elf-writer";
import { type AssemblerOptions, createSource, MAX_SOURCE_BYTES } from "../assembler/sources";
import { decodeText } from "../common/decode-text";
import { InputError, withErrorContext } from "../common/errors";
import { readInput } from "../common/files";
import { checkByteOrder } from "./byte-order";
import { Elf } from "./elf";
import { isElf } from "./elf-headers";
import { detectRecordFormat, parseIntelHex, parseSRecords } from "./srec-ihex";
import { parseSymbolList } from "./symbol-list";
import { Symbols } from "./symbols";
import { looksLikeVle, vleWarning } from "./vle";

export interface Program extends Image {
  readonly path: string;
  /** The segments that may hold instructions, at their run addresses. `segments` has the load addresses. */
  readonly code: readonly Segment[];
  readonly symbols: Symbols;
  readonly elf?: Elf;
  /** True if the program was assembled from its source as it was read. */
  readonly isAssembled?: boolean;
  /** The format of the file, such as "an ELF file". */
  readonly format?: string;
  /** Set for a raw image that was given no address: the one that was saved for it, or else guessed. */
  readonly foundAddress?: number;
  /** In the format that compilers use, "FILE:LINE: warning: TEXT", where the line may be missing. */
  readonly warnings?: readonly string[];
}

type ProgramContents = Omit<Program, "path">;

interface Format {
  /** For messages, such as "an ELF file". */
  readonly name: string;
  read(): ProgramContents;
}

/** A program's warnings without their "warning:" label, for a caller that adds its own. */
export const unlabelledWarnings = ({ warnings = [] }: Pick<Program, "warnings">): string[] =>
  warnings.map((warning) => warning.replace(" warning:", ""));

const labelWarnings = (path: string, warnings: readonly string[]): string[] | undefined =>
  warnings.length > 0 ? warnings.map((text) => `${path}: warning: ${text}`) : undefined;

/** How much of a file is examined to detect its format: enough to get past a header of comments to the first record. */
export const SNIFFED_BYTES = 0x4000;

/** Files that users pass as a program by mistake, each recognised by its first `SIGNATURE_BYTES` bytes. */
const WRONG_FILE_TYPES = [
  // gzip, zip, xz and bzip2
  { signature: /^(.\x8b|PK..[^\n]*\0|\xfd7zXZ|BZh\d)/s, message: "this is a compressed file; unpack it first" },
  { signature: /^!<arch>/, message: "this is a library that has not been linked; link it first" },
  {
    signature: /^\s*\{\s*("|\/[/*])/,
    message: "this is JSON, not a program; a board file goes after --board, and a scenario after mpc509 test",
  },
];
const SIGNATURE_BYTES = 32;

export const UNKNOWN_FORMAT = "this is not an ELF, S-record or Intel HEX file";
export const ADDRESS_FLAG = "--load-address (loadAddress in launch.json)";

/**
 * Reads an ELF, S-record, Intel HEX, assembly or raw file. The format is detected from the content. Only a raw image or
 * an assembly source takes a `loadAddress`.
 */
export function readProgram(path: string, loadAddress?: number, options: AssemblerOptions = {}): Program {
  return parseProgram(path, readInput(path), loadAddress, options);
}

/** Like `readProgram`, for a file that has already been read. */
export function parseProgram(
  path: string,
  bytes: Uint8Array,
  loadAddress?: number,
  options: AssemblerOptions = {},
): Program {
  return (
    parseUnlessBare(path, bytes, loadAddress, options) ??
    withErrorContext(path, () => {
      checkFileType(bytes);
      checkByteOrder([{ address: 0, bytes }]);
      throw new InputError(`${UNKNOWN_FORMAT}. If it is a raw image, give its address with ${ADDRESS_FLAG}`);
    })
  );
}

/** Throws if the file is of a kind that users pass as a program by mistake. */
export function checkFileType(bytes: Uint8Array): void {
  const start = Buffer.from(bytes.subarray(0, SIGNATURE_BYTES)).toString("latin1");
  const wrongType = WRONG_FILE_TYPES.find(({ signature }) => signature.test(start));
  if (wrongType) throw new InputError(wrongType.message);
}

/** Like `parseProgram`, but returns undefined for a bare dump: a file of no known format, with no load address. */
export function parseUnlessBare(
  path: string,
  bytes: Uint8Array,
  loadAddress?: number,
  options: AssemblerOptions = {},
): Program | undefined {
  const format = detectFormat(path, bytes);
  const assembled = format ? undefined : assembleIfSource(path, bytes, { ...options, origin: loadAddress });
  return withErrorContext(path, () => {
    const contents = assembled ? fromElf(new Elf(writeElf(assembled))) : parseImage(path, bytes, format, loadAddress);
    if (!contents) return undefined;
    const program = {
      path,
      format: format?.name ?? (assembled ? "an assembly source" : "a raw image"),
      warnings: assembled?.warnings,
      isAssembled: assembled !== undefined,
      ...contents,
    };
    if (program.segments.length === 0) throw new InputError("the file holds no code or data to load");
    const overflowing = [...program.segments, ...program.code].find(
      (segment) => segment.address + segment.bytes.length > ADDRESS_LIMIT,
    );
    if (overflowing)
      throw new InputError(
        `${overflowing.bytes.length} bytes at ${hex(overflowing.address)} run past the end of the address space`,
      );
    return program;
  });
}

/**
 * A file with an assembly extension is always assembled. Any other file counts as a source only if it has no load
 * address, looks like text, assembles without errors and holds an instruction.
 */
function assembleIfSource(
  path: string,
  bytes: Uint8Array,
  options: Parameters<typeof assemble>[1],
): AssemblyResult | undefined {
  if (/\.(s|sx|asm)$/i.test(path)) return assemble([createSource(path, bytes)], options);
  if (
    options.origin !== undefined ||
    bytes.length > MAX_SOURCE_BYTES ||
    decodeText(bytes.subarray(0, SNIFFED_BYTES)).includes("\0")
  )
    return undefined;
  try {
    const assembled = assemble([createSource(path, bytes)], options);
    return assembled.hasInstructions ? assembled : undefined;
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

/**
 * Reads the symbols for a program that is loaded from another file: an ELF file, or one of the text formats of
 * symbol-list.ts.
 */
export function readSymbolFile(path: string): Program {
  const bytes = readInput(path);
  return withErrorContext(path, () => {
    if (isElf(bytes)) return { path, ...fromElf(new Elf(bytes)) };
    const warnings: string[] = [];
    const symbols = new Symbols(parseSymbolList(bytes, (text) => warnings.push(text)));
    return { path, segments: [], code: [], entry: 0, symbols, warnings: labelWarnings(path, warnings) };
  });
}

/** Reads the power-on contents of a memory device. A raw file starts at address 0. */
export function readDeviceImage(path: string): Pick<Program, "segments" | "warnings"> {
  const bytes = readInput(path);
  return withErrorContext(path, () => detectFormat(path, bytes)?.read() ?? { segments: [{ address: 0, bytes }] });
}

/** Recognises the formats that carry their own addresses. Returns undefined for a raw image or a source. */
function detectFormat(path: string, bytes: Uint8Array): Format | undefined {
  if (isElf(bytes)) return { name: "an ELF file", read: () => fromElfFile(path, bytes) };
  const records = detectRecordFormat(decodeText(bytes.subarray(0, SNIFFED_BYTES)));
  if (records === "srec") return { name: "an S-record file", read: () => fromSRecords(path, decodeText(bytes)) };
  if (records === "ihex")
    return { name: "an Intel HEX file", read: () => fromImage(path, parseIntelHex(decodeText(bytes))) };
  return undefined;
}

/** Parses any file but an assembly source or a bare dump. */
function parseImage(
  path: string,
  bytes: Uint8Array,
  format?: Format,
  loadAddress?: number,
): ProgramContents | undefined {
  if (loadAddress === undefined) return format?.read();
  if (format) throw new InputError(`this is ${format.name}, which has its own addresses; leave out the load address`);
  return fromImage(path, { segments: [{ address: loadAddress, bytes }], entry: loadAddress });
}

/** A plain image has no symbols, and any of its bytes may be code. */
function fromImage(path: string, image: Image, warnings: readonly string[] = []): ProgramContents {
  const all = looksLikeVle(image.segments) ? [...warnings, vleWarning("the image")] : warnings;
  return { ...image, code: image.segments, symbols: new Symbols(), warnings: labelWarnings(path, all) };
}

function fromSRecords(path: string, text: string): ProgramContents {
  const { isComplete, ...image } = parseSRecords(text);
  const cutShort = "the file may be cut short: it does not end with an S7, S8 or S9 record";
  return fromImage(path, image, isComplete ? [] : [cutShort]);
}

function fromElfFile(path: string, bytes: Uint8Array): ProgramContents {
  const elf = new Elf(bytes);
  return { ...fromElf(elf), warnings: labelWarnings(path, elf.warnings()) };
}

function fromElf(elf: Elf): ProgramContents {
  const segments = elf.contents();
  const code = segments
    .filter(({ executable }) => executable)
    .map(({ runAddress, bytes }) => ({ address: runAddress, bytes }));
  return { segments, code, entry: elf.entry, symbols: new Symbols(elf.symbols()), elf };
}
