// Synchronous I/O on the standard streams, which works in the middle of a run, when the event loop gets no turn.
import { readSync, writeSync } from "node:fs";
import { fileError } from "../common/errors";
import { sleep } from "../common/sleep";

/** What a shell reports for a program that SIGPIPE ended. */
export const EXIT_BROKEN_PIPE = 141;
const EXIT_WRITE_FAILED = 2;
/** Windows reports a closed pipe as EOF, and a socket may report it as a reset. */
const CLOSED_PIPE_ERRORS = ["EPIPE", "EOF", "ECONNRESET"];
const RETRY_MILLISECONDS = 2;

/** Retries a read or write on EAGAIN, since the parent process may have left a standard stream non-blocking. */
function retryWhileBlocked(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") throw error;
      sleep(RETRY_MILLISECONDS);
    }
  }
}

/**
 * Writes to standard output or standard error, and returns only when all is written, so that output cannot pile up in
 * memory. Returns undefined on success, and otherwise the exit code for the failure. A failure of standard output is
 * reported on standard error, unless it is only a closed pipe.
 */
export function tryWriteAll(descriptor: number, data: Uint8Array | string): number | undefined {
  const bytes = typeof data === "string" ? Buffer.from(data) : data;
  try {
    for (let done = 0; done < bytes.length;) done += retryWhileBlocked(() => writeSync(descriptor, bytes, done));
    return undefined;
  } catch (error) {
    if (CLOSED_PIPE_ERRORS.includes((error as NodeJS.ErrnoException).code ?? "")) return EXIT_BROKEN_PIPE;
    if (descriptor === 1) tryWriteAll(2, formatUserMessage(fileError("standard output", error).message));
    return EXIT_WRITE_FAILED;
  }
}

/** As `tryWriteAll`, but a failure ends the process. */
export function writeAll(descriptor: number, data: Uint8Array | string): void {
  const exitCode = tryWriteAll(descriptor, data);
  if (exitCode !== undefined) process.exit(exitCode);
}

/** Blocks until there is input, and returns up to `length` bytes. Returns none at the end of the input. */
export function readStandardInput(length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  try {
    const count = retryWhileBlocked(() => readSync(0, bytes));
    return bytes.subarray(0, count);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EOF") return new Uint8Array();
    throw fileError("standard input", error);
  }
}

/** Formats a message as a line for standard error. */
export function formatUserMessage(message: string): string {
  // A message in the compilers' form "file:line: error:" gets no prefix, so that editors can jump to its location.
  const isLocated = /^.+:\d+:(\d+:)? error: /.test(message);
  return `${isLocated ? "" : "mpc509: "}${message}\n`;
}

export function tellUser(message: string): void {
  writeAll(2, formatUserMessage(message));
}
