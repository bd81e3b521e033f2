import type { Segment } from "../../../emulator/core/image";
import { hex, sizeText } from "../../../emulator/util/format";
import { InputError } from "../../common/errors";
import { type LinkedImage, sectionBytes } from "../linker";
import { bigEndian } from "./bytes";
import { writeElf } from "./elf-writer";

const RECORD_BYTES = 16;
const LARGEST_RAW = 256 * 2 ** 20;

function segmentsOf({ sections }: LinkedImage): Segment[] {
  return sections
    .filter(({ traits }) => traits.allocated && !traits.empty)
    .map((section) => ({ address: section.address, bytes: sectionBytes(section) }))
    .sort((a, b) => a.address - b.address);
}

/** No piece crosses a multiple of its size, and so none crosses 64 KB. */
function* recordsOf(linked: LinkedImage): Generator<Segment> {
  for (const { address, bytes } of segmentsOf(linked)) {
    for (let at = 0; at < bytes.length;) {
      const piece = bytes.subarray(at, at + RECORD_BYTES - ((address + at) % RECORD_BYTES));
      yield { address: address + at, bytes: piece };
      at += piece.length;
    }
  }
}

function line(start: string, bytes: number[], total: number): string {
  const checksum = total - bytes.reduce((sum, byte) => sum + byte, 0);
  return `${start}${Buffer.from([...bytes, checksum & 0xff])
    .toString("hex")
    .toUpperCase()}\n`;
}

function writeSRecords(linked: LinkedImage): string {
  const record = (type: number, body: number[]): string => line(`S${type}`, [body.length + 1, ...body], 0xff);
  let text = record(0, [0, 0]);
  for (const { address, bytes } of recordsOf(linked)) text += record(3, [...bigEndian(4, address), ...bytes]);
  return text + record(7, bigEndian(4, linked.entry));
}

function writeIntelHex(linked: LinkedImage): string {
  const record = (type: number, offset: number, data: number[]): string =>
    line(":", [data.length, ...bigEndian(2, offset), type, ...data], 0);
  let [text, upper] = ["", 0];
  for (const { address, bytes } of recordsOf(linked)) {
    if (address >>> 16 !== upper) text += record(4, 0, bigEndian(2, (upper = address >>> 16)));
    text += record(0, address, [...bytes]);
  }
  return text + record(5, 0, bigEndian(4, linked.entry)) + record(1, 0, []);
}

function writeRaw(linked: LinkedImage): Uint8Array {
  const segments = segmentsOf(linked);
  const start = segments.at(0)?.address ?? 0;
  const end = Math.max(start, ...segments.map(({ address, bytes }) => address + bytes.length));
  if (end - start > LARGEST_RAW)
    throw new InputError(
      `a raw image from ${hex(start)} to ${hex(end - 1)} would be over ${sizeText(LARGEST_RAW)}; choose another format`,
    );
  const image = new Uint8Array(end - start);
  for (const { address, bytes } of segments) image.set(bytes, address - start);
  return image;
}

export const FORMATS = { elf: writeElf, bin: writeRaw, srec: writeSRecords, hex: writeIntelHex };
