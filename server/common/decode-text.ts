import { isUtf8 } from "node:buffer";
import { formatSize } from "../../emulator/util/format";
import { InputError } from "./errors";

const MAX_TEXT_BYTES = 128 * 2 ** 20;
const MAX_LINES = 3_000_000;
/** Ctrl-Z, with which DOS editors mark the end of a file. */
const END_OF_FILE = "\x1a";

/** UTF-16 is recognised by its byte order mark, or by a first character that has one zero byte, as ASCII does. */
function decodeCharacters(bytes: Uint8Array): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0))
    return new TextDecoder("utf-16le").decode(bytes);
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0))
    return new TextDecoder("utf-16be").decode(bytes);
  return isUtf8(bytes) ? new TextDecoder().decode(bytes) : Buffer.from(bytes).toString("latin1");
}

/** Decodes a text file in UTF-8, UTF-16 or Latin-1. Every kind of line ending becomes "\n". */
export function decodeText(bytes: Uint8Array): string {
  if (bytes.length > MAX_TEXT_BYTES)
    throw new InputError(`as text, the file is larger than the limit of ${formatSize(MAX_TEXT_BYTES)}`);
  const text = decodeCharacters(bytes);
  // The regular expression is global, so each test goes on from the previous match.
  const lineEnd = /\r\n?|\n/g;
  for (let lines = 1; lineEnd.test(text); lines++)
    if (lines > MAX_LINES) throw new InputError(`the file has more lines than the limit of ${MAX_LINES}`);
  return text.split(END_OF_FILE, 1)[0].replace(/\r\n?/g, "\n");
}
