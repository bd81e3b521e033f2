import { covers, type Image, type Segment } from "../../emulator/core/image";
import { ADDRESS_LIMIT } from "../../emulator/util/bits";
import { hex } from "../../emulator/util/format";
import { InputError } from "../common/errors";

interface DataRecord extends Segment {
  readonly line: number;
}

type Fail = (why: string) => never;

const number = (bytes: Uint8Array): number => bytes.reduce((value, byte) => value * 256 + byte, 0);

function eachLine(text: string, visit: (content: string, line: number, fail: Fail) => void): void {
  text.split("\n").forEach((raw, index) => {
    const content = raw.replaceAll("\0", "").trim();
    if (content === "") return;
    visit(content, index + 1, (why) => {
      throw new InputError(`line ${index + 1}: ${why}`);
    });
  });
}

/** Both formats count their bytes in the first, less an overhead, and end with one that makes the sum `total`. */
function checkedBytes(digits: string, overhead: number, total: number, fail: Fail): Uint8Array {
  const stray = /[^\da-f]/i.exec(digits);
  if (stray) fail(`${JSON.stringify(stray[0])} is not a hex digit`);
  const bytes = Buffer.from(digits, "hex");
  const expected = 2 * ((bytes.at(0) ?? 0) + overhead);
  if (digits.length !== expected)
    fail(`the record is ${digits.length < expected ? "cut short" : "longer than its count says"}`);
  const body = bytes.subarray(0, -1);
  const checksum = (total - body.reduce((sum, byte) => sum + byte, 0)) & 0xff;
  if (checksum !== bytes[body.length])
    fail(`bad checksum: ${hex(bytes[body.length], 2)} should be ${hex(checksum, 2)}`);
  return body.subarray(1);
}

/** Address bytes by record type. */
const S_ADDRESS_SIZES = [2, 2, 3, 4, undefined, 2, 3, 4, 3, 2];

/** `isComplete` says that the last record is a terminator, or a count, which is how srec_cat ends a file with no entry. */
export function parseSRecords(text: string): Image & { readonly isComplete: boolean } {
  const records: DataRecord[] = [];
  let entry: number | undefined;
  let counted = 0;
  let isComplete = false;
  eachLine(text, (content, line, fail) => {
    const type = /^s\d/i.test(content) ? Number(content[1]) : NaN;
    const addressSize = S_ADDRESS_SIZES[type] ?? fail("this is not an S-record");
    const bytes = checkedBytes(content.slice(2), 1, 0xff, fail);
    if (bytes.length < addressSize) fail("the record is too short to hold its address");
    const address = number(bytes.subarray(0, addressSize));
    isComplete = type >= 5;
    if (type === 0) counted = records.length;
    else if (type <= 3) records.push({ address, bytes: bytes.subarray(addressSize), line });
    else if (type >= 7) entry = address;
    else if (address !== (records.length - counted) % 256 ** addressSize) {
      fail(`the count says ${address} data records, but there are ${records.length - counted}`);
    }
  });
  return { ...assemble(records, entry), isComplete };
}

/** Data bytes by record type, for all but data records. */
const HEX_DATA_SIZES = [undefined, 0, 2, 4, 2, 4];

export function parseIntelHex(text: string): Image {
  const records: DataRecord[] = [];
  const seen = { base: 0, segmented: false, ended: false };
  let entry: number | undefined;
  eachLine(text, (content, line, fail) => {
    if (!content.startsWith(":")) fail("this is not an Intel HEX record");
    const bytes = checkedBytes(content.slice(1), 5, 0, fail);
    const [offset, type, data] = [number(bytes.subarray(0, 2)), bytes[2], bytes.subarray(3)];
    if (type >= HEX_DATA_SIZES.length) fail(`record type ${type} is unknown`);
    if (type !== 0 && data.length !== HEX_DATA_SIZES[type])
      fail(`a record of type ${type} cannot hold ${data.length} bytes`);
    if (seen.ended) Object.assign(seen, { base: 0, segmented: false });
    seen.ended = type === 1;
    if (type === 0) {
      // Under a segment base, the offset wraps at 64 KB.
      const fits = seen.segmented ? 0x1_0000 - offset : data.length;
      records.push({ address: seen.base + offset, bytes: data.subarray(0, fits), line });
      records.push({ address: seen.base, bytes: data.subarray(fits), line });
    } else if (type === 2 || type === 4)
      Object.assign(seen, { base: number(data) * (type === 2 ? 16 : 0x1_0000), segmented: type === 2 });
    else if (type === 3) entry = number(data.subarray(0, 2)) * 16 + number(data.subarray(2));
    else if (type === 5) entry = number(data);
  });
  if (!seen.ended) throw new InputError("the file is cut short: it has no end-of-file record");
  return assemble(records, entry);
}

/** Joins records that touch. Writers put 0 for "no entry", so an entry outside the data means its first byte. */
function assemble(records: DataRecord[], entry: number | undefined): Image {
  const runs: { address: number; end: number; records: DataRecord[] }[] = [];
  for (const record of records.filter(({ bytes }) => bytes.length > 0).sort((a, b) => a.address - b.address)) {
    const end = record.address + record.bytes.length;
    if (end > ADDRESS_LIMIT)
      throw new InputError(`line ${record.line}: the record runs past the end of the address space`);
    const last = runs.at(-1);
    if (last && record.address <= last.end) {
      last.end = Math.max(last.end, end);
      last.records.push(record);
    } else runs.push({ address: record.address, end, records: [record] });
  }
  const segments = runs.map(({ address, end, records: parts }) => {
    const bytes = new Uint8Array(end - address);
    for (const part of parts) bytes.set(part.bytes, part.address - address);
    for (const part of parts) {
      const differs = part.bytes.findIndex((byte, i) => bytes[part.address - address + i] !== byte);
      if (differs >= 0)
        throw new InputError(
          `line ${part.line}: another record gives ${hex(part.address + differs)} a different value`,
        );
    }
    return { address, bytes };
  });
  return { segments, entry: entry !== undefined && covers(segments, entry) ? entry : (segments.at(0)?.address ?? 0) };
}
