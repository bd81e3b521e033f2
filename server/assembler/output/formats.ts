// The output formats: raw binary, Motorola S-records and Intel HEX here, and ELF in elf-writer.ts.

import type { Segment } from "../../../emulator/core/image";
import { formatSize, hex } from "../../../emulator/util/format";
import { InputError } from "../../common/errors";
import type { LinkedImage } from "../linker";
import { sectionBytes } from "../memory-layout";
import { bigEndian } from "./bytes";
import { writeElf } from "./elf-writer";

const RECORD_BYTES = 16;
const MAX_RAW_BYTES = 256 * 2 ** 20;

function loadableSegments({ sections }: LinkedImage): Segment[] {
  return sections
    .filter(({ traits }) => traits.allocated && !traits.noBits)
    .map((section) => ({ address: section.address, bytes: sectionBytes(section) }))
    .sort((a, b) => a.address - b.address);
}

/** No record crosses a multiple of `RECORD_BYTES`, so none crosses one of Intel HEX's 64 KB boundaries. */
function* splitIntoRecords(linked: LinkedImage): Generator<Segment> {
  for (const { address, bytes } of loadableSegments(linked)) {
    for (let at = 0; at < bytes.length;) {
      const piece = bytes.subarray(at, at + RECORD_BYTES - ((address + at) % RECORD_BYTES));
      yield { address: address + at, bytes: piece };
      at += piece.length;
    }
  }
}

/** Formats one line, ending in a checksum that makes its bytes add up to `total`, modulo 256. */
function formatRecord(prefix: string, bytes: number[], total: number): string {
  const checksum = total - bytes.reduce((sum, byte) => sum + byte, 0);
  const digits = Buffer.from([...bytes, checksum & 0xff]).toString("hex");
  return `${prefix}${digits.toUpperCase()}\n`;
}

/** Writes an empty S0 header, S3 data records with 32-bit addresses, and an S7 record with the entry point. */
function writeSRecords(linked: LinkedImage): string {
  const record = (type: number, body: number[]): string => formatRecord(`S${type}`, [body.length + 1, ...body], 0xff);
  let text = record(0, [0, 0]);
  for (const { address, bytes } of splitIntoRecords(linked)) text += record(3, [...bigEndian(4, address), ...bytes]);
  return text + record(7, bigEndian(4, linked.entry));
}

const INTEL_RECORD = { data: 0, endOfFile: 1, upperAddress: 4, entryPoint: 5 };

function writeIntelHex(linked: LinkedImage): string {
  const record = (type: number, offset: number, data: number[]): string =>
    formatRecord(":", [data.length, ...bigEndian(2, offset), type, ...data], 0);
  let text = "";
  let upperAddress = 0;
  for (const { address, bytes } of splitIntoRecords(linked)) {
    if (address >>> 16 !== upperAddress) {
      upperAddress = address >>> 16;
      text += record(INTEL_RECORD.upperAddress, 0, bigEndian(2, upperAddress));
    }
    text += record(INTEL_RECORD.data, address, [...bytes]);
  }
  return text + record(INTEL_RECORD.entryPoint, 0, bigEndian(4, linked.entry)) + record(INTEL_RECORD.endOfFile, 0, []);
}

/** Writes memory from the lowest loaded address to the highest, with zeros in the gaps. */
function writeRaw(linked: LinkedImage): Uint8Array {
  const segments = loadableSegments(linked);
  const start = segments.at(0)?.address ?? 0;
  const end = Math.max(start, ...segments.map(({ address, bytes }) => address + bytes.length));
  if (end - start > MAX_RAW_BYTES)
    throw new InputError(
      `a raw image from ${hex(start)} to ${hex(end - 1)} would be over ${formatSize(MAX_RAW_BYTES)}; choose another format`,
    );
  const image = new Uint8Array(end - start);
  for (const { address, bytes } of segments) image.set(bytes, address - start);
  return image;
}

export const OUTPUT_FORMATS = { elf: writeElf, bin: writeRaw, srec: writeSRecords, hex: writeIntelHex };
