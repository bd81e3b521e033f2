import { AllocationError } from "../../emulator/core/state";

/** Something that the user gave is wrong. The message is all that they need to see. */
export class InputError extends Error {}

/** True for an error that the user can mend, and whose message is all they need to see. Any other is a bug. */
export const isUserError = (error: unknown): error is InputError | AllocationError =>
  error instanceof InputError || error instanceof AllocationError;

const REASONS: Partial<Record<string, string>> = {
  ENOENT: "no such file or folder",
  ENOTDIR: "no such file or folder",
  EACCES: "permission denied",
  EEXIST: "this file exists already",
  EPERM: "permission denied",
  EBUSY: "another program is using the file",
  EROFS: "the file system is read-only",
  ELOOP: "its links go round in a cycle",
  EPIPE: "the pipe is closed",
  EFBIG: "the file is larger than the system allows",
  EDQUOT: "the disk quota is used up",
  ENOSPC: "the disk is full",
  EISDIR: "this is a folder, not a file",
};

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function fileError(path: string, error: unknown): InputError {
  return new InputError(`${path}: ${REASONS[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error)}`);
}

/** Runs a parser, and puts the file's name before its complaint. */
export function inFile<T>(path: string, parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${path}: ${error.message}`) : error;
  }
}
