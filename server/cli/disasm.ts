import type { Segment } from "../../emulator/core/image";
import { hexDigits } from "../../emulator/util/format";
import { disassemble } from "../assembler/disassembler";
import { readProgram, unlabelledWarnings } from "../program/program";
import type { Symbols } from "../program/symbols";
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

/** `mpc509 disasm`: lists a program's code or, if its file marks nothing as code, everything that it loads. */
export function disasm(path: string, loadAddress?: number): void {
  const program = readProgram(path, loadAddress);
  for (const warning of unlabelledWarnings(program)) tellUser(`warning: ${warning}`);
  const { code, segments, symbols } = program;
  let text = "";
  for (const segment of code.length > 0 ? code : segments) {
    for (const line of listSegment(segment, symbols)) {
      text += line;
      if (text.length < WRITE_BATCH_LENGTH) continue;
      writeAll(1, text);
      text = "";
    }
  }
  writeAll(1, text);
}
