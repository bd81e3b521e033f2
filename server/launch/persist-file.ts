// The file that a memory's `persist` key names. It starts with two lines: the magic text and the version; and the
// device's type, its size in bytes, the two hashes of `Origin` and, if any are set, its lock bits. The rest is the
// memory's contents, byte for byte.
import { readFileSync, realpathSync, statSync } from "node:fs";
import { isAbsolute, relative, sep } from "node:path";
import { formatSize } from "../../emulator/util/format";
import { AtomicFile } from "../common/atomic-file";
import { PERSIST_EXTENSION } from "../common/constants";
import { fileError, InputError } from "../common/errors";
import { followLinks } from "../common/file-identity";
import { resolvePortablePath } from "../common/files";

const MAGIC = "MPC509 memory contents ";
const VERSION = 1;
const MAX_HEADER_BYTES = 8192;
/** No device is nearly so large, so a larger file is refused without being read. */
const MAX_FILE_BYTES = 2 ** 27;

/** SHA-256 hashes of what the memory had last been programmed with, to tell whether either has changed since. */
export interface Origin {
  readonly image: string;
  readonly program: string;
}

export interface SavedMemory extends Origin {
  readonly bytes: Uint8Array;
  /** The bitmap of locked blocks, in hexadecimal. Undefined if no block is locked. */
  readonly locks?: string;
}

interface Owner {
  readonly name: string;
  readonly type: string;
  readonly size: number;
}

/**
 * Resolves a `persist` key. A board may come from anyone, and its firmware chooses the file's bytes. So the file is
 * confined to the board's folder, and to an extension that no other program runs or takes settings from.
 */
export function resolvePersistPath(boardFolder: string, name: string): string {
  const path = resolvePortablePath(boardFolder, name);
  const target = followLinks(path);
  const fromFolder = relative(realpathSync.native(boardFolder), target);
  if (fromFolder.split(sep)[0] === ".." || isAbsolute(fromFolder))
    throw new InputError(`${path}: it must lie in the board file's folder, or below it`);
  if (!target.endsWith(PERSIST_EXTENSION))
    throw new InputError(`${path}: it leads to ${target}, whose name does not end in ${PERSIST_EXTENSION}`);
  return path;
}

/** One device's file. It is only ever replaced while it is exactly the file that was last read or written here. */
export class PersistFile {
  /** What the file holds. Undefined while there is no file. */
  saved?: SavedMemory;
  private stamp?: string;

  /** Reads the file, if it exists. Throws if it is anything but the contents of a device like `owner`. */
  constructor(
    readonly path: string,
    private readonly owner: Owner,
  ) {
    try {
      this.stamp = this.readStamp();
      if (this.stamp !== undefined) this.saved = this.read();
    } catch (error) {
      throw fileError(path, error);
    }
  }

  /** Throws if the file cannot be written, or if it is an input or another output of this run. */
  checkWritable(): void {
    this.open().discard();
  }

  /** Writes the file, unless it holds the same already. */
  write({ image, program, bytes, locks }: SavedMemory): void {
    const { saved, owner } = this;
    const hasSameHeader = saved?.image === image && saved.program === program && saved.locks === locks;
    if (hasSameHeader && Buffer.compare(saved.bytes, bytes) === 0) return;
    try {
      if (this.readStamp() !== this.stamp)
        throw new InputError(
          `something else has changed or removed it during this run, so "${owner.name}" is not saved`,
        );
    } catch (error) {
      throw fileError(this.path, error);
    }
    const file = this.open();
    file.write(`${MAGIC}${VERSION}\n${owner.type} ${owner.size} ${image} ${program}${locks ? ` ${locks}` : ""}\n`);
    file.finish(bytes);
    this.saved = { image, program, locks, bytes: bytes.slice() };
    this.stamp = this.readStamp();
  }

  private open(): AtomicFile {
    return new AtomicFile(this.path, `saving "${this.owner.name}"`);
  }

  /** Changes whenever the file is written or replaced. Undefined if there is no file. */
  private readStamp(): string | undefined {
    const status = statSync(this.path, { bigint: true, throwIfNoEntry: false });
    return status && `${status.ino} ${status.size} ${status.mtimeNs}`;
  }

  private read(): SavedMemory {
    const { path, owner } = this;
    const refusal = (reason: string): InputError => new InputError(`${reason}; it is left as it is`);
    const status = statSync(path);
    // Not `readInput`, which would record the file as one that must never be written.
    const file = status.isFile() && status.size <= MAX_FILE_BYTES ? readFileSync(path) : Buffer.alloc(0);
    const text = file.toString("latin1", 0, MAX_HEADER_BYTES);
    if (!text.startsWith(MAGIC))
      throw refusal('this is not a file of saved memory contents (to load a raw file, name it in "image")');
    const version = parseInt(text.slice(MAGIC.length));
    if (version > VERSION) throw refusal(`it has version ${version}, and this release reads up to ${VERSION}`);
    const header = /^.*\n(ram|flash) (\d+) ([\da-f]{64}) ([\da-f]{64})(?: ((?:[\da-f]{8})+))?\n/.exec(text);
    if (!header || version !== VERSION) throw refusal("its header is damaged");
    const [{ length }, type, size, image, program, locks] = header;
    if (type !== owner.type || Number(size) !== owner.size)
      throw refusal(
        `it holds ${formatSize(Number(size))} of ${type}, but "${owner.name}" is ${formatSize(owner.size)} of ${owner.type}`,
      );
    const bytes = file.subarray(length);
    if (bytes.length !== owner.size) throw refusal(`it is damaged: it has ${bytes.length} of ${size} bytes`);
    return { image, program, bytes, locks };
  }
}
