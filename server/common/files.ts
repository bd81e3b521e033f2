// Finds and reads input files.
import { closeSync, existsSync, openSync, readFileSync, readSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { formatSize } from "../../emulator/util/format";
import { fileError, InputError } from "./errors";
import { recordInput } from "./input-record";

export const MAX_FILE_BYTES = 512 * 2 ** 20;
const PIPE_CHUNK_BYTES = 0x1_0000;

interface ReadOptions {
  readonly mayBeEmpty?: boolean;
  readonly maxBytes?: number;
}

const tooLargeError = (maxBytes: number): InputError =>
  new InputError(`the file is larger than the limit of ${formatSize(maxBytes)}`);

/**
 * Resolves a path that is written in a file, relative to `folder`. That file may come from Windows, so backslashes
 * count as separators unless the path exists as it is spelt.
 */
export function resolvePortablePath(folder: string, path: string): string {
  return resolve(folder, existsSync(resolve(folder, path)) ? path : path.replaceAll("\\", "/"));
}

/**
 * Like `resolvePortablePath`, for an input file. The file is recorded as an input at once, so that no output can
 * overwrite it even if an error keeps it from ever being read.
 */
export function resolveInputPath(folder: string, path: string): string {
  const resolved = resolvePortablePath(folder, path);
  recordInput(resolved);
  return resolved;
}

/** A pipe has no size and may never end, so the limit is checked while reading. */
function readPipe(path: string, maxBytes: number): Uint8Array {
  const descriptor = openSync(path, "r");
  try {
    const chunks: Buffer[] = [];
    const buffer = Buffer.alloc(PIPE_CHUNK_BYTES);
    let total = 0;
    for (;;) {
      const count = readSync(descriptor, buffer);
      if (count === 0) return Buffer.concat(chunks);
      total += count;
      if (total > maxBytes) throw tooLargeError(maxBytes);
      chunks.push(Buffer.from(buffer.subarray(0, count)));
    }
  } finally {
    closeSync(descriptor);
  }
}

/** Reads a file or a named pipe. Every input is read through here, and is recorded so that no output overwrites it. */
export function readInput(
  path: string,
  { mayBeEmpty = false, maxBytes = MAX_FILE_BYTES }: ReadOptions = {},
): Uint8Array {
  recordInput(path);
  try {
    const status = statSync(path);
    if (status.isCharacterDevice() || status.isBlockDevice()) throw new Error("this is a device, not a file");
    if (status.size > maxBytes) throw tooLargeError(maxBytes);
    const bytes = status.isFIFO() ? readPipe(path, maxBytes) : readFileSync(path);
    if (bytes.length === 0 && !mayBeEmpty) throw new Error("the file is empty");
    return bytes;
  } catch (error) {
    throw fileError(path, error);
  }
}
