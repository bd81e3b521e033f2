import { readSync, writeSync } from "node:fs";
import { fileError } from "../common/errors";
import { sleep } from "../common/sleep";

/** What a shell reports for a program that SIGPIPE ended. */
export const EXIT_BROKEN_PIPE = 141;
const EXIT_WRITE_FAILED = 2;
/** Windows reports a closed pipe as EOF, and a socket may report it as a reset. */
const CLOSED_PIPE_ERRORS = ["EPIPE", "EOF", "ECONNRESET"];
const RETRY_MILLISECONDS = 2;

/** The streams may have been left non-blocking by whoever started us. */
function blocking(transfer: () => number): number {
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
 * memory. After a failure, tells the user if that is possible and of use, and returns the exit code for it.
 */
export function tryWriteAll(descriptor: number, data: Uint8Array | string): number | undefined {
  const bytes = typeof data === "string" ? Buffer.from(data) : data;
  try {
    for (let done = 0; done < bytes.length;) done += blocking(() => writeSync(descriptor, bytes, done));
    return undefined;
  } catch (error) {
    if (CLOSED_PIPE_ERRORS.includes((error as NodeJS.ErrnoException).code ?? "")) return EXIT_BROKEN_PIPE;
    if (descriptor === 1) tryWriteAll(2, userMessage(fileError("standard output", error).message));
    return EXIT_WRITE_FAILED;
  }
}

/** As `tryWriteAll`, but a failure ends the process. */
export function writeAll(descriptor: number, data: Uint8Array | string): void {
  const exitCode = tryWriteAll(descriptor, data);
  if (exitCode !== undefined) process.exit(exitCode);
}

export function readStandardInput(length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  try {
    const count = blocking(() => readSync(0, bytes));
    return bytes.subarray(0, count);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EOF") return new Uint8Array();
    throw fileError("standard input", error);
  }
}

/** A line for standard error. */
export function userMessage(message: string): string {
  // As compilers write them, so that editors can jump to the place.
  const isLocated = /^.+:\d+:(\d+:)? error: /.test(message);
  return `${isLocated ? "" : "mpc509: "}${message}\n`;
}

export function tellUser(message: string): void {
  writeAll(2, userMessage(message));
}
