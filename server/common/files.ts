import { closeSync, existsSync, openSync, readFileSync, readSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { sizeText } from "../../emulator/util/format";
import { fileError, InputError } from "./errors";
import { recordInput } from "./input-record";

export const LARGEST_FILE = 512 * 2 ** 20;

const tooLarge = (most: number): InputError => new InputError(`the file is larger than the limit of ${sizeText(most)}`);

/** A path that a file gives. If that was written on Windows, it may have backslashes. */
export function pathFrom(folder: string, path: string): string {
  return resolve(folder, existsSync(resolve(folder, path)) ? path : path.replaceAll("\\", "/"));
}

/** As `pathFrom`, for an input. It is recorded at once, so that it is safe even if an error comes before it is read. */
export function locateFile(folder: string, path: string): string {
  const located = pathFrom(folder, path);
  recordInput(located);
  return located;
}

/** A pipe does not say how long it is, and may never end. */
function readPipe(path: string, most: number): Uint8Array {
  const descriptor = openSync(path, "r");
  try {
    const [parts, scratch] = [[] as Buffer[], Buffer.alloc(0x1_0000)];
    for (let total = 0, count; (count = readSync(descriptor, scratch)) > 0;) {
      if ((total += count) > most) throw tooLarge(most);
      parts.push(Buffer.from(scratch.subarray(0, count)));
    }
    return Buffer.concat(parts);
  } finally {
    closeSync(descriptor);
  }
}

/** Every input file is read through here, and recorded so that no output replaces it. */
export function readInput(path: string, { mayBeEmpty = false, most = LARGEST_FILE } = {}): Uint8Array {
  recordInput(path);
  try {
    const status = statSync(path);
    if (status.isCharacterDevice() || status.isBlockDevice()) throw new Error("this is a device, not a file");
    if (status.size > most) throw tooLarge(most);
    const bytes = status.isFIFO() ? readPipe(path, most) : readFileSync(path);
    if (bytes.length === 0 && !mayBeEmpty) throw new Error("the file is empty");
    return bytes;
  } catch (error) {
    throw fileError(path, error);
  }
}
