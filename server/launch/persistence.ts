// Keeps the contents of flash and battery-backed RAM between runs. persist-file.ts has the format of the files.
//
// A memory starts with what its file holds. Its `image` and the program are written over that only if they have changed
// since the file was saved, just as a real board is programmed again only when there is something new to put in it.
import { createHash } from "node:crypto";
import { dirname } from "node:path";
import type { MemorySpec } from "../../emulator/board/board";
import { lockBitsPieceName } from "../../emulator/board/flash";
import { memoryPieceName } from "../../emulator/board/memory";
import type { Segment } from "../../emulator/core/image";
import type { Machine } from "../../emulator/machine";
import { hex } from "../../emulator/util/format";
import { finishAll } from "../common/atomic-file";
import { InputError, withErrorContext } from "../common/errors";
import { identityOfPath } from "../common/file-identity";
import { type Origin, PersistFile, resolvePersistPath } from "./persist-file";

const SAVE_INTERVAL_MILLISECONDS = 5000;
const SIGNALS = ["SIGINT", "SIGTERM"] as const;

interface PersistentMemory {
  readonly spec: MemorySpec;
  readonly file: PersistFile;
  readonly origin: Origin;
  /** A live view of the memory in the machine's state. */
  readonly bytes: Uint8Array;
  /** The same for the lock bits of Intel flash. Empty for any other memory. */
  readonly lockBits: Uint8Array;
}

/** What a launch is about to load. */
export interface ProgramToLoad {
  readonly segments: readonly Segment[];
  readonly startMode: string;
}

function hashSegments(segments: readonly Segment[], placement: unknown[] = []): string {
  const hash = createHash("sha256").update(JSON.stringify(placement));
  for (const { address, bytes } of segments) hash.update(`${address} ${bytes.length}\n`).update(bytes);
  return hash.digest("hex");
}

/** The memories of one machine that have a `persist` file. Nothing is written until `start` or `save` is called. */
export class Persistence {
  private readonly memories: PersistentMemory[] = [];
  private timer?: NodeJS.Timeout;
  private lastFailure?: string;

  constructor(
    { board, state }: Machine,
    boardPath: string,
    { segments, startMode }: ProgramToLoad,
    private readonly warn: (text: string) => void,
  ) {
    const pieces = state.pieces();
    for (const spec of board.devices) {
      const bytes = pieces.get(memoryPieceName(spec.name));
      if (!("persist" in spec) || spec.persist === undefined || !bytes) continue;
      const { persist } = spec;
      const file = withErrorContext(`${boardPath}: the "persist" file of "${spec.name}"`, () =>
        this.openFile(resolvePersistPath(dirname(boardPath), persist), spec),
      );
      // A program that the board now maps differently counts as a changed one.
      const placement = [startMode, board.part, board.resetWord, board.init, spec.select, spec.address];
      const origin = { image: hashSegments(spec.contents ?? []), program: hashSegments(segments, placement) };
      const lockPiece = spec.type === "flash" ? lockBitsPieceName(spec) : undefined;
      this.memories.push({ spec, file, origin, bytes, lockBits: pieces.get(lockPiece ?? "") ?? new Uint8Array() });
    }
  }

  /** Fills the memories from their files. `loadProgram` writes the program into the machine. */
  load(loadProgram: () => void): void {
    for (const memory of this.memories) this.restore(memory);
    loadProgram();
    for (const memory of this.memories) this.undoRepeatedLoad(memory);
  }

  /** Throws if a file cannot be written, or if another output of the run has been given the same path. */
  checkWritable(): void {
    for (const { file } of this.memories) file.checkWritable();
  }

  /** From now until `stop`, saves every few seconds, and when the process exits or is told to end. */
  start(): void {
    this.timer = setInterval(this.saveOrWarn, SAVE_INTERVAL_MILLISECONDS).unref();
    process.on("exit", this.saveOrWarn);
    for (const signal of SIGNALS) process.prependOnceListener(signal, this.onSignal);
  }

  stop(): void {
    clearInterval(this.timer);
    process.off("exit", this.saveOrWarn);
    for (const signal of SIGNALS) process.off(signal, this.onSignal);
  }

  /** Saves each memory as it is at the machine's present moment, which after a step back is an earlier one. */
  save(): void {
    finishAll(
      this.memories.map(({ file, origin, bytes, lockBits }) => () => {
        const locks = lockBits.some(Boolean) ? Buffer.from(lockBits).toString("hex") : undefined;
        file.write({ ...origin, bytes, locks });
      }),
    );
  }

  /** Like `save`, but a failure is a warning, which is not repeated while it lasts. */
  readonly saveOrWarn = (): void => {
    try {
      this.save();
      this.lastFailure = undefined;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (error.message !== this.lastFailure) this.warn(error.message);
      this.lastFailure = error.message;
    }
  };

  /** Listening to a signal keeps it from ending the process, so it is raised again unless the front end handles it. */
  private readonly onSignal = (signal: NodeJS.Signals): void => {
    this.saveOrWarn();
    if (process.listenerCount(signal) === 0) process.kill(process.pid, signal);
  };

  private openFile(path: string, spec: MemorySpec & { readonly type: string }): PersistFile {
    const other = this.memories.find(({ file }) => identityOfPath(file.path) === identityOfPath(path));
    if (other) throw new InputError(`${path}: "${other.spec.name}" is kept in the same file`);
    const file = new PersistFile(path, spec);
    file.checkWritable();
    return file;
  }

  private restore({ spec, file: { saved, path }, origin, bytes, lockBits }: PersistentMemory): void {
    if (!saved) return;
    bytes.set(saved.bytes);
    if (saved.locks?.length === 2 * lockBits.length) lockBits.set(Buffer.from(saved.locks, "hex"));
    else if (saved.locks) this.warn(`${path}: its lock bits are of another part than "${spec.name}", and are dropped`);
    if (saved.image === origin.image || !spec.contents) return;
    for (const segment of spec.contents) bytes.set(segment.bytes, segment.address);
    this.warn(`${path}: the image of "${spec.name}" has changed, so it is written over the saved contents`);
  }

  /** If the memory has had this program before, puts back the bytes of it that the firmware has changed since. */
  private undoRepeatedLoad({ spec, file: { saved, path }, origin, bytes }: PersistentMemory): void {
    if (saved?.program !== origin.program || saved.image !== origin.image) return;
    if (Buffer.compare(bytes, saved.bytes) === 0) return;
    const offset = bytes.findIndex((byte, i) => byte !== saved.bytes[i]);
    bytes.set(saved.bytes);
    this.warn(
      `${path}: an earlier run changed the program's own bytes in "${spec.name}", first at offset ${hex(offset)}, and that change is kept; delete this file to start afresh`,
    );
  }
}
