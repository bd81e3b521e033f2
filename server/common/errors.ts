// This folder holds the utilities that the rest of server/ shares. Start here, with the two kinds of error: those that
// the user can fix, and bugs. Input files are read through files.ts, and JSON ones through json-file.ts; output files
// are written through atomic-file.ts; and TCP ports are opened through loopback.ts.
import { DeclarationError } from "../../emulator/board/declaration";
import { AllocationError } from "../../emulator/core/state";

/** A file, an argument or an expression from the user is wrong. Front ends show the message, with no stack trace. */
export class InputError extends Error {}

/** True for an error that the user can fix, and for which the message is enough. Any other error is a bug. */
export const isUserError = (error: unknown): error is InputError | AllocationError | DeclarationError =>
  error instanceof InputError || error instanceof AllocationError || error instanceof DeclarationError;

/** Plain wording for the error codes of the operating system. */
const ERRNO_MESSAGES: Partial<Record<string, string>> = {
  ENOENT: "no such file or folder",
  ENOTDIR: "no such file or folder",
  EACCES: "permission denied",
  EEXIST: "this file exists already",
  EPERM: "permission denied",
  EBUSY: "another program is using the file",
  EROFS: "the file system is read-only",
  ELOOP: "too many levels of symbolic links",
  EPIPE: "the pipe is closed",
  EFBIG: "the file is larger than the system allows",
  EDQUOT: "the disk quota is used up",
  ENOSPC: "the disk is full",
  EISDIR: "this is a folder, not a file",
};

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Turns the error from a file operation into "PATH: REASON". */
export function fileError(path: string, error: unknown): InputError {
  const reason = ERRNO_MESSAGES[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error);
  return new InputError(`${path}: ${reason}`);
}

/** Runs `action`, and puts `context`, which is usually a file's path, before the message of any `InputError`. */
export function withErrorContext<Result>(context: string, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${context}: ${error.message}`) : error;
  }
}

/** Runs `action`, and returns undefined if it throws an `InputError`. */
export function ignoreInputError<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}
