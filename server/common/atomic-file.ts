import {
  accessSync,
  closeSync,
  constants,
  fchmodSync,
  fchownSync,
  fsyncSync,
  openSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
} from "node:fs";
import { devNull } from "node:os";
import { basename, dirname, join } from "node:path";
import { fileError, InputError } from "./errors";
import { descriptorOfPath, followLinks, identityOfDescriptor, identityOfPath } from "./file-identity";
import { recordedInputs } from "./input-record";
import { sleep } from "./sleep";

/** Text is buffered until there are this many characters. */
const FLUSH_THRESHOLD = 0x1_0000;
const PERMISSION_BITS = 0o777;
/** A temporary file's name starts with at most this much of the real name, to stay within the system's limit. */
const MAX_STEM_LENGTH = 64;
/** On Windows, a virus scanner or an indexer that has a file open makes a rename fail for a moment. */
const TRANSIENT_ERRORS = ["EPERM", "EACCES", "EBUSY"];
const RENAME_RETRY_MILLISECONDS = [10, 20, 50, 100, 200, 500];
/** Indexed by file descriptor. */
const STANDARD_STREAM_NAMES = ["standard input", "standard output", "standard error"];

/** Every output that is neither finished nor discarded: to detect two with one path, and to clean up on exit. */
const unfinishedFiles = new Set<AtomicFile>();
process.on("exit", () => unfinishedFiles.forEach((file) => file.discard()));

function temporaryPathFor(path: string): string {
  const stem = basename(path).slice(0, MAX_STEM_LENGTH);
  return join(dirname(path), `${stem}.${Math.random().toString(36).slice(2)}.tmp`);
}

function renameWithRetries(from: string, to: string): void {
  for (const delay of RENAME_RETRY_MILLISECONDS) {
    try {
      return renameSync(from, to);
    } catch (error) {
      if (!TRANSIENT_ERRORS.includes((error as NodeJS.ErrnoException).code ?? "")) throw error;
      sleep(delay);
    }
  }
  renameSync(from, to);
}

function copyPermissions(descriptor: number, { mode, uid, gid }: Stats): void {
  try {
    fchmodSync(descriptor, mode & PERMISSION_BITS);
    fchownSync(descriptor, uid, gid);
  } catch {
    // Some file systems have no modes, and only root may give a file to another user.
  }
}

/**
 * An output file that is written under a temporary name and renamed when it is complete, so that a failure never leaves
 * a partial file. A device or a pipe is written directly. The constructor checks that the path can be written, so call
 * it before the work that produces the content.
 */
export class AtomicFile {
  /** The file to create or replace, with symbolic links followed. Undefined for a device, a pipe or a descriptor. */
  private readonly destination?: string;
  /**
   * Set for a path such as /dev/stdout, if the shell has redirected that descriptor to a file. Writing through the
   * descriptor, instead of opening the file again, keeps this output in order with whatever else is written there.
   */
  private readonly inheritedDescriptor?: number;
  private temporaryPath?: string;
  private descriptor?: number;
  private buffer = "";
  private failure?: InputError;

  constructor(
    readonly path: string,
    /** What messages call this output, such as "--junit". */
    private readonly label: string,
    /** The permissions for a new file. A file that is replaced keeps its own. */
    private readonly mode?: number,
    /** `replacesInput` is for a file that is read, changed and written back. */
    private readonly options: { readonly replacesInput?: boolean } = {},
  ) {
    // Node takes Windows' null device for a plain name, and would create a file that Explorer cannot delete.
    if (process.platform === "win32" && /^nul$/i.test(path)) this.path = path = devNull;
    try {
      const status = statSync(path, { throwIfNoEntry: false });
      const namesFolder = status?.isDirectory() || path === "" || path.endsWith("/");
      if (namesFolder) throw new InputError("this is a folder, not a file");
      const target = followLinks(path);
      const descriptor = descriptorOfPath(target);
      if (descriptor !== undefined)
        this.inheritedDescriptor = descriptor > 0 && status?.isFile() ? descriptor : undefined;
      else if (!status || status.isFile()) this.destination = target;
      this.checkForConflicts();
      // Test that the path can be written. Opening and closing a pipe would give its reader an end of file.
      if (status?.isFIFO()) accessSync(path, constants.W_OK);
      else this.open();
      // Remove the temporary file again until there is something to write, so that a killed process leaves none behind.
      this.discard();
    } catch (error) {
      throw fileError(path, error);
    }
    unfinishedFiles.add(this);
  }

  /** True once a write has failed. `finish` then throws the cause. */
  get failed(): boolean {
    return this.failure !== undefined;
  }

  /** Never throws, because trace recorders call this in the middle of an instruction. A failure waits for `finish`. */
  write(text: string): void {
    if (this.failed) return;
    this.buffer += text;
    if (this.buffer.length >= FLUSH_THRESHOLD) this.captureFailure(() => this.flush());
  }

  /** Writes any remaining content and moves the file into place. Throws if this, or any earlier write, fails. */
  finish(rest: Uint8Array | string = ""): void {
    this.captureFailure(() => {
      this.checkForConflicts();
      const descriptor = this.flush();
      writeFileSync(descriptor, rest);
      if (this.temporaryPath) fsyncSync(descriptor);
      this.close();
    });
    if (this.failure) throw this.failure;
    const { temporaryPath, destination } = this;
    this.temporaryPath = undefined;
    unfinishedFiles.delete(this);
    try {
      if (temporaryPath && destination) renameWithRetries(temporaryPath, destination);
    } catch (error) {
      throw new InputError(`${fileError(this.path, error).message}; the finished file is kept as ${temporaryPath}`);
    }
  }

  /** Abandons the output, and leaves any existing file as it was. */
  discard(): void {
    unfinishedFiles.delete(this);
    try {
      this.close();
    } finally {
      if (this.temporaryPath) rmSync(this.temporaryPath, { force: true });
      this.temporaryPath = undefined;
    }
  }

  /** Throws if writing would destroy an input, another output, or the file that a standard stream is redirected to. */
  private checkForConflicts(): void {
    const identity = identityOfPath(this.path);
    if (!this.options.replacesInput && recordedInputs().some((input) => identityOfPath(input) === identity))
      throw new InputError(`${this.label} would overwrite an input file`);
    // Two outputs may share a device or a pipe, since neither replaces it.
    const other = [...unfinishedFiles].find(
      (file) => file !== this && (file.destination ?? this.destination) && identityOfPath(file.path) === identity,
    );
    if (other) throw new InputError(`both ${other.label} and ${this.label} would write it`);
    const stream =
      this.destination && STANDARD_STREAM_NAMES.find((_, descriptor) => identityOfDescriptor(descriptor) === identity);
    if (stream) throw new InputError(`${this.label} would overwrite the file that is ${stream}`);
  }

  private open(): number {
    if (this.inheritedDescriptor !== undefined) return this.inheritedDescriptor;
    if (this.destination === undefined) return (this.descriptor = openSync(this.path, "a"));
    const replaced = statSync(this.destination, { throwIfNoEntry: false });
    const temporaryPath = temporaryPathFor(this.destination);
    this.descriptor = openSync(temporaryPath, "wx", replaced?.isFile() ? replaced.mode & PERMISSION_BITS : this.mode);
    this.temporaryPath = temporaryPath;
    if (replaced?.isFile()) copyPermissions(this.descriptor, replaced);
    return this.descriptor;
  }

  /** Writes the buffer, opening the file first if necessary. Returns the file descriptor. */
  private flush(): number {
    const descriptor = this.descriptor ?? this.open();
    writeFileSync(descriptor, this.buffer);
    this.buffer = "";
    return descriptor;
  }

  private close(): void {
    const { descriptor } = this;
    this.descriptor = undefined;
    if (descriptor !== undefined) closeSync(descriptor);
  }

  /** Runs `action`, unless writing has already failed. An error is stored in `failure` instead of being thrown. */
  private captureFailure(action: () => void): void {
    try {
      if (!this.failed) action();
    } catch (error) {
      this.failure = fileError(this.path, error);
      this.discard();
    }
  }
}

/** Runs steps that each finish an output file, going on after a failure. Then throws one error that lists them all. */
export function finishAll(steps: readonly (() => void)[]): void {
  const failures: string[] = [];
  for (const step of steps) {
    try {
      step();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      failures.push(error.message);
    }
  }
  if (failures.length > 0) throw new InputError(failures.join("\n"));
}

/** Creates a file, and removes it again if writing fails. Returns false, and changes nothing, if the file exists. */
export function createFile(path: string, content: Uint8Array | string): boolean {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, "wx");
    try {
      writeFileSync(descriptor, content);
    } finally {
      closeSync(descriptor);
    }
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EEXIST") return false;
    if (descriptor !== undefined) rmSync(path, { force: true });
    throw fileError(path, error);
  }
}
