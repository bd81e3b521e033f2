// Reads the files of a launch, which starts either from programs or from a snapshot.
import type { Board } from "../../emulator/board/board";
import { STARTER } from "../../emulator/board/built-in";
import type { Machine } from "../../emulator/machine";
import { PlacementError, start } from "../../emulator/start";
import { hex } from "../../emulator/util/format";
import { InputError, withErrorContext } from "../common/errors";
import type { Names } from "../listing/names";
import { checkByteOrder } from "../program/byte-order";
import { type Program, unlabelledWarnings } from "../program/program";
import { chooseBoard } from "./boards";
import { readLoadableImages } from "./images";
import { openProgram } from "./open-program";
import type { LaunchOptions, LaunchPurpose } from "./options";
import { readSymbolFiles } from "./symbol-files";

/** Everything that is read from files before the machine is built. */
export interface LaunchInputs {
  readonly originalOptions: LaunchOptions;
  readonly images: readonly Program[];
  readonly board: Board;
  readonly isBoardGuessed?: boolean;
  readonly symbolFiles: readonly Program[];
  readonly names?: Names;
  /** Loads the programs or the saved state into the new machine. */
  load(machine: Machine): void;
}

export async function readProgramInputs(
  options: LaunchOptions,
  bytes: Uint8Array,
  warn: (text: string) => void,
  purpose: LaunchPurpose,
): Promise<LaunchInputs> {
  const { program: main, names, notes } = await openProgram(options, { bytes });
  for (const note of notes) warn(note);
  const images = readLoadableImages(options, main);
  // An ELF file states its byte order. Any other image may be a dump from a device programmer.
  if (!images[0].elf) withErrorContext(options.program, () => checkByteOrder(images[0].code));
  const symbolFiles = await readSymbolFiles(options.symbols, main);
  const { board, start: guessedStart } = await chooseBoard(options, images, warn, purpose);
  const load = (machine: Machine): void => {
    const program = { ...images[0], segments: images.flatMap(({ segments }) => segments) };
    const name = images.map(({ path }) => path).join(" with ");
    try {
      for (const note of start(machine, program, guessedStart ?? options.start ?? "auto")) warn(`${name}: ${note}`);
    } catch (error) {
      if (!(error instanceof PlacementError)) throw error;
      const advice =
        board === STARTER ? `. To have a board guessed, give --board auto ("board": "auto" in launch.json)` : "";
      throw new InputError(`${name}: ${error.message}${advice}`);
    }
    for (const warning of [...images, ...symbolFiles].flatMap(unlabelledWarnings)) warn(warning);
  };
  return {
    originalOptions: options,
    images,
    board,
    isBoardGuessed: guessedStart !== undefined,
    symbolFiles,
    names,
    load,
  };
}

function overwriteMemory({ space }: Machine, { path, segments }: Program): void {
  for (const { address, bytes } of segments) {
    const length = space.writableLength(address, bytes.length);
    if (length < bytes.length)
      throw new InputError(
        `${path}: the snapshot's board has no memory at ${hex(address + length)}. Its map is: ${space.describe()}`,
      );
    space.poke(address, bytes);
  }
}

/** A snapshot holds the whole state. The original programs are read only for their symbols, and may be missing. */
export async function readSnapshotInputs(
  options: LaunchOptions,
  bytes: Uint8Array,
  warn: (text: string) => void,
  { isForCalls }: LaunchPurpose,
): Promise<LaunchInputs> {
  const path = options.program;
  if ((options.images?.length && !isForCalls) || options.loadAddress !== undefined)
    throw new InputError(`${path}: this is a snapshot, which takes no load address and no further image`);
  const { parseSnapshot } = await import("./snapshot-file");
  const snapshot = parseSnapshot(path, Buffer.from(bytes));
  const { board, originalOptions } = snapshot;
  const furtherImages = readLoadableImages(options);
  const load = (machine: Machine): void => {
    snapshot.restore(machine, warn);
    for (const image of furtherImages) overwriteMemory(machine, image);
  };
  const extraSymbolFiles = await readSymbolFiles(options.symbols);
  try {
    const { program, names, mismatch } = await openProgram(originalOptions);
    const images = readLoadableImages(originalOptions, program);
    if (!snapshot.matchesPrograms(images))
      throw new InputError(`${originalOptions.program} has changed since the snapshot was saved`);
    const symbolFiles = [...extraSymbolFiles, ...(await readSymbolFiles(originalOptions.symbols, program))];
    if (mismatch) warn(mismatch);
    return { originalOptions, images, board, symbolFiles, names, load };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    if (extraSymbolFiles.length === 0) warn(`${path}: it runs without symbols: ${error.message}`);
    return { originalOptions, images: [], board, symbolFiles: extraSymbolFiles, load };
  }
}
