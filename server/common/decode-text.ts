import { isUtf8 } from "node:buffer";
import { sizeText } from "../../emulator/util/format";
import { InputError } from "./errors";

const LARGEST_TEXT = 128 * 2 ** 20;
const MAX_LINES = 3_000_000;

/** Text as editors save it: UTF-8, UTF-16 or Latin-1, any line ends, perhaps closed by Ctrl-Z. */
export function decodeText(bytes: Uint8Array): string {
  if (bytes.length > LARGEST_TEXT)
    throw new InputError(`as text, the file is larger than the limit of ${sizeText(LARGEST_TEXT)}`);
  const [first, second] = bytes;
  let text: string;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0))
    text = new TextDecoder("utf-16le").decode(bytes);
  else if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0))
    text = new TextDecoder("utf-16be").decode(bytes);
  else text = isUtf8(bytes) ? new TextDecoder().decode(bytes) : Buffer.from(bytes).toString("latin1");
  let lines = 0;
  for (const lineEnd = /\r\n?|\n/g; lineEnd.test(text);)
    if (++lines > MAX_LINES) throw new InputError(`the file has more lines than the limit of ${MAX_LINES}`);
  return text.split("\x1a", 1)[0].replace(/\r\n?/g, "\n");
}
