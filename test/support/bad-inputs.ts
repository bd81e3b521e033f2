import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { EXAMPLE, scratchFile } from "./tools";

const elf = readFileSync(EXAMPLE);
const patchedElf = (offset, ...bytes) =>
  Buffer.concat([elf.subarray(0, offset), Buffer.from(bytes), elf.subarray(offset + bytes.length)]);
const program = (contents) => ({ program: scratchFile("firmware", contents) });
const board = (text) => ({ program: EXAMPLE, board: scratchFile("my.mpc509.json", text) });
const ramBoard = (keys) => board(`{ "devices": [\n{ "name": "ram", "type": "ram", ${keys} }] }`);

/** Each bad input's launch arguments, and a pattern for its error message. The message must also name the file. */
export const BAD_INPUTS = {
  "a missing program": [program(undefined), /no such file/],
  "an empty program": [program(""), /the file is empty/],
  "a folder": [{ program: __dirname }, /this is a folder/],
  "a truncated ELF file": [program(elf.subarray(0, 5000)), /cut short/],
  "a truncated ELF header": [program(elf.subarray(0, 3)), /cut short/],
  "an Arm ELF file": [program(patchedElf(18, 0, 40)), /is for Arm, not 32-bit PowerPC/],
  "an unlinked object": [program(patchedElf(16, 0, 1)), /not been linked/],
  "a C source": [program("int main() {}\n"), /not an ELF, S-record or Intel HEX file.*--load-address/],
  "a byte-swapped ELF file": [program(Buffer.from(elf).swap16()), /byte-swapped.*--reverse-bytes=2/],
  "a compressed file": [program(gzipSync(elf)), /unpack it/],
  "a board file as the program": [program('{ "devices": [] }'), /goes after --board/],
  "a truncated S-record": [program("S1050000AABB95\nS1050002AA"), /line 2: the record is cut short/],
  "a bad checksum": [program("\nS1050000AABB96\n"), /line 2: bad checksum: 0x96 should be 0x95/],
  "S-records that conflict": [
    program("S1050000AABB95\nS1040001CC2E\n"),
    /line 1: another record gives 0x00000001 a different value/,
  ],
  "Intel HEX without an end-of-file record": [program(":02000000AABB99\n"), /no end-of-file record/],
  "a program outside memory": [
    program("S30710000000AABB83\n"),
    /0x10000000, where the board has no memory.*0x00000000-0x003FFFFF "ram" on CS2/,
  ],
  "a missing board": [board(undefined), /no such file/],
  "a board that is not JSON": [board('{\n"devices": [}'), /line 2: not valid JSON/],
  "a board without devices": [board("{}"), /devices: expected array, but it is missing/],
  "a board from a later release": [board('{ "version": 2, "wires": [], "devices": [] }'), /reads version 1 only/],
  "a misspelt key": [
    ramBoard('"select": "CS2", "sise": "1M"'),
    /line 2: devices\[0\]: unknown key "sise"; did you mean "size"\?/,
  ],
  "a pin that is no chip enable": [
    ramBoard('"select": "CS9", "size": "1M"'),
    /line 2: devices\[0\].select: expected one of "CSBOOT"/,
  ],
  "a huge device": [ramBoard('"select": "CS2", "size": "4096M"'), /size: expected .* up to 64 MB/],
  "two devices on a pin": [
    ramBoard('"select": "CS2", "size": 4 }, { "name": "b", "type": "uart16550", "select": "CS2"'),
    /another device has the select "CS2"/,
  ],
  "an unknown register": [
    board('{ "devices": [], "init": [{ "register": "CSBR2", "value": 0 }] }'),
    /no register is named "CSBR2"; did you mean/,
  ],
};
