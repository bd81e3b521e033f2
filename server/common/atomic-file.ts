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
import { descriptorNamed, followLinks, identityBehind, identityOf } from "./file-identity";
import { recordedInputs } from "./input-record";
import { sleep } from "./sleep";

const BATCH_LENGTH = 0x1_0000;
const PERMISSIONS = 0o777;
/** How much of a file's name its temporary file's name takes, so that the latter is never too long. */
const MAX_STEM_LENGTH = 64;
/** On Windows, a virus scanner or an indexer that has a file open makes a rename fail for a moment. */
const TRANSIENT_ERRORS = ["EPERM", "EACCES", "EBUSY"];
const RENAME_RETRY_MILLISECONDS = [10, 20, 50, 100, 200, 500];
const STANDARD_STREAMS = ["standard input", "standard output", "standard error"];

const unfinished = new Set<AtomicFile>();
process.on("exit", () => unfinished.forEach((draft) => draft.discard()));

function temporaryBeside(path: string): string {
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
    fchmodSync(descriptor, mode & PERMISSIONS);
    fchownSync(descriptor, uid, gid);
  } catch {
    // Some file systems have no modes, and only root may give a file to another user.
  }
}

/**
 * An output file, which is written under a temporary name and renamed once it is whole. A device or a pipe is written
 * directly. Create the draft before the work that fills it: a bad path is then refused early.
 */
export class AtomicFile {
  /** The file to replace, with links followed. None for a device, a pipe or a descriptor. */
  private readonly destination?: string;
  /** A descriptor that the shell has redirected to a file. Writing through it keeps the order of all that goes there. */
  private readonly inherited?: number;
  private temporary?: string;
  private descriptor?: number;
  private batch = "";
  private failure?: InputError;

  constructor(
    readonly path: string,
    /** What messages call this output, such as "--junit". */
    private readonly label: string,
    /** For a file that does not exist yet. */
    private readonly mode?: number,
  ) {
    // Node takes Windows' null device for a plain name, and would create a file that Explorer cannot delete.
    if (process.platform === "win32" && /^nul$/i.test(path)) this.path = path = devNull;
    try {
      const status = statSync(path, { throwIfNoEntry: false });
      if (status?.isDirectory() || /(^|\/)$/.test(path)) throw new InputError("this is a folder, not a file");
      const target = followLinks(path);
      const descriptor = descriptorNamed(target);
      if (descriptor !== undefined) this.inherited = descriptor > 0 && status?.isFile() ? descriptor : undefined;
      else if (status?.isFile() !== false) this.destination = target;
      this.refuseConflicts();
      // Opening and closing a pipe would end it for its reader.
      if (status?.isFIFO()) accessSync(path, constants.W_OK);
      else this.open();
      // No temporary file stays until there is something to put in it, in case the process is killed.
      this.discard();
    } catch (error) {
      throw fileError(path, error);
    }
    unfinished.add(this);
  }

  /** True once a write has failed. `finish` then throws the cause. */
  get failed(): boolean {
    return this.failure !== undefined;
  }

  /** Never throws, because recorders call it in the middle of an instruction. */
  write(text: string): void {
    if (this.failed) return;
    this.batch += text;
    if (this.batch.length >= BATCH_LENGTH) this.attempt(() => this.flush());
  }

  finish(rest: Uint8Array | string = ""): void {
    this.attempt(() => {
      this.refuseConflicts();
      const descriptor = this.flush();
      writeFileSync(descriptor, rest);
      if (this.temporary) fsyncSync(descriptor);
      this.close();
    });
    if (this.failure) throw this.failure;
    const { temporary, destination } = this;
    this.temporary = undefined;
    unfinished.delete(this);
    try {
      if (temporary && destination) renameWithRetries(temporary, destination);
    } catch (error) {
      throw new InputError(`${fileError(this.path, error).message}; the finished file is kept as ${temporary}`);
    }
  }

  discard(): void {
    unfinished.delete(this);
    try {
      this.close();
    } finally {
      if (this.temporary) rmSync(this.temporary, { force: true });
      this.temporary = undefined;
    }
  }

  private refuseConflicts(): void {
    const own = identityOf(this.path);
    if (recordedInputs().some((input) => identityOf(input) === own))
      throw new InputError(`${this.label} would overwrite an input file`);
    const other = [...unfinished].find(
      (draft) => draft !== this && (draft.destination ?? this.destination) && identityOf(draft.path) === own,
    );
    if (other) throw new InputError(`both ${other.label} and ${this.label} would write it`);
    const stream = this.destination && STANDARD_STREAMS.find((_, descriptor) => identityBehind(descriptor) === own);
    if (stream) throw new InputError(`${this.label} would overwrite the file that is ${stream}`);
  }

  private open(): number {
    if (this.inherited !== undefined) return this.inherited;
    if (this.destination === undefined) return (this.descriptor = openSync(this.path, "a"));
    const replaced = statSync(this.destination, { throwIfNoEntry: false });
    const temporary = temporaryBeside(this.destination);
    this.descriptor = openSync(temporary, "wx", replaced?.isFile() ? replaced.mode & PERMISSIONS : this.mode);
    this.temporary = temporary;
    if (replaced?.isFile()) copyPermissions(this.descriptor, replaced);
    return this.descriptor;
  }

  /** Returns the descriptor that it wrote to. */
  private flush(): number {
    const descriptor = this.descriptor ?? this.open();
    writeFileSync(descriptor, this.batch);
    this.batch = "";
    return descriptor;
  }

  private close(): void {
    const { descriptor } = this;
    this.descriptor = undefined;
    if (descriptor !== undefined) closeSync(descriptor);
  }

  private attempt(action: () => void): void {
    try {
      if (!this.failed) action();
    } catch (error) {
      this.failure = fileError(this.path, error);
      this.discard();
    }
  }
}

/** Runs every step that finishes a file, even after one has failed. Then throws the failures, a line for each. */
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

/** Writes a new file, whole or not at all. Returns false, and changes nothing, if the name is taken. */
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
