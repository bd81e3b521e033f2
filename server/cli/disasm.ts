import type { Segment } from "../../emulator/core/image";
import { hexDigits } from "../../emulator/util/format";
import { disassemble } from "../assembler/disassembler";
import { loadBoard } from "../launch/boards";
import { readImages } from "../launch/images";
import { openProgram } from "../launch/open-program";
import { isAutoBoard, type LaunchOptions } from "../launch/options";
import { readSymbolFiles } from "../launch/symbol-files";
import { unlabelledWarnings } from "../program/program";
import { Symbols } from "../program/symbols";
import { tellUser, writeAll } from "./stdio";

const WRITE_BATCH_LENGTH = 0x1_0000;

/** Yields the lines of a listing like objdump's. Bytes that do not make up an aligned word are listed singly. */
function* listSegment({ address: start, bytes }: Segment, symbols: Symbols): Generator<string> {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  for (let offset = 0; offset < bytes.length;) {
    const address = start + offset;
    const symbol = symbols.findByAddress(address);
    if (symbol?.address === address) yield `\n${hexDigits(address)} <${symbol.name}>:\n`;
    const isWord = address % 4 === 0 && offset + 4 <= bytes.length;
    const digits = isWord ? hexDigits(view.getUint32(offset)) : hexDigits(bytes[offset], 2);
    const text = isWord ? disassemble(view.getInt32(offset), address, symbols) : `.byte 0x${digits}`;
    yield `${hexDigits(address)}:  ${digits.padEnd(8)}  ${text}\n`;
    offset += isWord ? 4 : 1;
  }
}

export interface DisasmOptions extends LaunchOptions {
  readonly source?: boolean;
  /** A folder for the listing's pages. */
  readonly listing?: string;
  readonly ghidra?: string;
}

/** `mpc509 disasm`. By default, lists a program's code or, if its file marks nothing as code, everything that it loads. */
export async function disasm(options: DisasmOptions): Promise<void> {
  const { program, names, notes } = await openProgram(options);
  const images = readImages(options, program);
  const symbolFiles = await readSymbolFiles(options.symbols, program);
  const warn = (text: string): void => tellUser(`warning: ${text}`);
  const files = [...images, ...symbolFiles];
  for (const warning of new Set([...notes, ...files.flatMap(unlabelledWarnings)])) warn(warning);
  const symbols = files.length === 1 ? program.symbols : new Symbols(files.flatMap((file) => file.symbols.all));
  if (options.source || options.listing !== undefined || options.ghidra !== undefined) {
    const { prepareAnalysis } = await import("../launch/examined-program");
    const image = await prepareAnalysis(options, images, symbolFiles, warn);
    const namesFiles = [names, ...symbolFiles.map((file) => file.names)].filter((each) => each !== undefined);
    return (await import("./disasm-outputs")).writeAnalysedOutputs(options, image, namesFiles);
  }
  // The board plays no part in a plain listing, but a wrong name is still an error.
  if (options.board !== undefined && !isAutoBoard(options.board)) await loadBoard(options.board, warn);
  let text = "";
  for (const segment of images.flatMap(({ code, segments }) => (code.length > 0 ? code : segments))) {
    for (const line of listSegment(segment, symbols)) {
      text += line;
      if (text.length < WRITE_BATCH_LENGTH) continue;
      writeAll(1, text);
      text = "";
    }
  }
  writeAll(1, text);
}
