// Builds a machine from the files that the user names, for every front end. Start here: `launch` loads the programs or
// a snapshot, the board and the symbols. options.ts has its argument and result, and schema.ts the same options as
// JSON. target.ts adds debug information to the result. The snapshot-*.ts files read and write snapshots, and
// persistence.ts keeps the contents of memories between runs.
import { existsSync } from "node:fs";
import { basename } from "node:path";
import type { Board } from "../../emulator/board/board";
import { BUILT_IN_BOARDS, STARTER } from "../../emulator/board/built-in";
import { WiringError } from "../../emulator/board/wiring-checks";
import type { Report } from "../../emulator/core/causes";
import type { Host } from "../../emulator/core/context";
import { segmentsContain } from "../../emulator/core/image";
import { Machine, type MachineOptions } from "../../emulator/machine";
import { PlacementError, start } from "../../emulator/start";
import { hex } from "../../emulator/util/format";
import { SNAPSHOT_MAGIC } from "../common/constants";
import { InputError, withErrorContext } from "../common/errors";
import { readInput } from "../common/files";
import { checkByteOrder } from "../program/byte-order";
import type { Extent } from "../program/elf";
import { describeOverlap } from "../program/elf-layout";
import { OverlaidSymbols, Overlays } from "../program/overlays";
import { parseProgram, type Program, readProgram, readSymbolFile, unlabelledWarnings } from "../program/program";
import { followDebugLink, joinDebugFile } from "../program/separate-debug";
import { Symbols } from "../program/symbols";
import { findBuiltInBoard, type LaunchOptions, type LaunchResult } from "./options";
import type { Persistence } from "./persistence";
import { WarningFilter } from "./warnings";
import { enableWasmFeatures } from "./wasm-features";

/** How a front end receives the output and the warnings of a launch, and of the run that follows. */
export interface LaunchObserver extends Host {
  /** Shows a warning to the user. Repeats have been filtered out. */
  warn(text: string): void;
  /** Called for each of the chip's warnings, including repeats, for which `isNew` is false. */
  onReport?(report: Report, isNew: boolean): void;
}

async function loadBoard(nameOrPath: string, observer: LaunchObserver): Promise<Board> {
  const builtIn = findBuiltInBoard(nameOrPath);
  if (builtIn) return builtIn;
  // A bare word that names no file was probably meant for a built-in board.
  if (/^[\w-]*$/.test(nameOrPath) && !existsSync(nameOrPath)) {
    throw new InputError(
      `${nameOrPath}: no such board file; the built-in boards are: ${[...BUILT_IN_BOARDS.keys()].join(", ")}`,
    );
  }
  // Imported on demand, because zod takes longer to load than all the rest of the command.
  const { readBoardFile } = await import("../board/board-file");
  return readBoardFile(nameOrPath, (text) => observer.warn(text));
}

function checkForOverlaps(images: readonly Program[]): void {
  for (const image of images)
    for (const other of images.filter((each) => each !== image)) {
      const overlap = image.segments.find(({ address }) => segmentsContain(other.segments, address));
      if (overlap) throw new InputError(`${image.path}: it overlaps ${other.path} at ${hex(overlap.address)}`);
    }
}

/** Reads the main program, which is first in the result, and the further images. */
function readImages(options: LaunchOptions, bytes = readInput(options.program)): Program[] {
  const images = [
    parseProgram(options.program, bytes, options.loadAddress, options),
    ...(options.images ?? []).map((image) => readProgram(image.program, image.loadAddress, options)),
  ];
  for (const { path, elf } of images) {
    const overlap = elf && describeOverlap(elf.contents());
    if (overlap) throw new InputError(`${path}: ${overlap}`);
  }
  checkForOverlaps(images);
  return images;
}

/** Everything that is read from files before the machine is built. */
interface LaunchInputs {
  readonly originalOptions: LaunchOptions;
  readonly images: readonly Program[];
  readonly board: Board;
  readonly symbolFiles: readonly Program[];
  /** Loads the programs or the saved state into the new machine. */
  load(machine: Machine): void;
}

async function readProgramInputs(
  options: LaunchOptions,
  bytes: Uint8Array,
  observer: LaunchObserver,
  defaultBoard: (images: readonly Program[]) => Board,
): Promise<LaunchInputs> {
  const images = readImages(options, bytes);
  // An ELF file states its byte order. Any other image may be a dump from a device programmer.
  if (!images[0].elf) withErrorContext(options.program, () => checkByteOrder(images[0].code));
  const symbolFiles = (options.symbols ?? []).map(readSymbolFile);
  const board = options.board === undefined ? defaultBoard(images) : await loadBoard(options.board, observer);
  const load = (machine: Machine): void => {
    const program = { ...images[0], segments: images.flatMap(({ segments }) => segments) };
    const name = images.map(({ path }) => path).join(" with ");
    try {
      for (const note of start(machine, program, options.start ?? "auto")) observer.warn(`${name}: ${note}`);
    } catch (error) {
      throw error instanceof PlacementError ? new InputError(`${name}: ${error.message}`) : error;
    }
    for (const warning of [...images, ...symbolFiles].flatMap(unlabelledWarnings)) observer.warn(warning);
  };
  return { originalOptions: options, images, board, symbolFiles, load };
}

/** A snapshot holds the whole state. The original programs are read only for their symbols, and may be missing. */
async function readSnapshotInputs(
  options: LaunchOptions,
  bytes: Uint8Array,
  observer: LaunchObserver,
): Promise<LaunchInputs> {
  const path = options.program;
  if (options.images?.length || options.loadAddress !== undefined)
    throw new InputError(`${path}: this is a snapshot, which takes no load address and no further image`);
  const { parseSnapshot } = await import("./snapshot-file");
  const snapshot = parseSnapshot(path, Buffer.from(bytes));
  const { board, originalOptions } = snapshot;
  const load = (machine: Machine): void => snapshot.restore(machine, (text) => observer.warn(text));
  const extraSymbolFiles = (options.symbols ?? []).map(readSymbolFile);
  try {
    const images = readImages(originalOptions);
    if (!snapshot.matchesPrograms(images))
      throw new InputError(`${originalOptions.program} has changed since the snapshot was saved`);
    const symbolFiles = [...extraSymbolFiles, ...(originalOptions.symbols ?? []).map(readSymbolFile)];
    return { originalOptions, images, board, symbolFiles, load };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    if (extraSymbolFiles.length === 0) observer.warn(`${path}: it runs without symbols: ${error.message}`);
    return { originalOptions, images: [], board, symbolFiles: extraSymbolFiles, load };
  }
}

/** The files whose symbols apply. A symbol file that covers a program's code replaces that program's own symbols. */
function chooseSymbolSources(inputs: LaunchInputs, warn: (text: string) => void): Program[] {
  const { images } = inputs;
  const symbolFiles = inputs.symbolFiles.map((file) => joinDebugFile(file, images, warn));
  const isReplaced = ({ code }: Program): boolean =>
    symbolFiles.some((file) => file.code.some(({ address }) => segmentsContain(code, address)));
  return [...symbolFiles, ...images.filter((image) => !isReplaced(image)).map((image) => followDebugLink(image, warn))];
}

function mergeSymbols(sources: readonly Program[], overlays: Overlays): Symbols {
  const all = sources.flatMap(({ symbols }) => symbols.all);
  if (overlays.all.length > 0) return new OverlaidSymbols(all, overlays);
  return sources.length === 1 ? sources[0].symbols : new Symbols(all);
}

/** An ELF file's sections; or, for any other file, its segments under the file's name. */
function extentsOf({ elf, path, segments }: Program): Extent[] {
  return (
    elf?.extents() ?? segments.map(({ address, bytes }) => ({ name: basename(path), address, size: bytes.length }))
  );
}

function buildMachine(board: Board, boardPath: string, options: MachineOptions): Machine {
  try {
    return new Machine(board, options);
  } catch (error) {
    throw error instanceof WiringError ? new InputError(`${boardPath}: ${error.message}`) : error;
  }
}

/** Reads the files that the board's `persist` keys name. Returns undefined if it has none. */
async function openPersistence(
  machine: Machine,
  { originalOptions: { board, start: startMode = "auto" }, images }: LaunchInputs,
  observer: LaunchObserver,
): Promise<Persistence | undefined> {
  if (board === undefined || !machine.board.devices.some((device) => "persist" in device)) return undefined;
  const { Persistence } = await import("./persistence");
  const segments = images.flatMap((image) => image.segments);
  return new Persistence(machine, board, { segments, startMode }, (text) => observer.warn(text));
}

/**
 * Returns a machine that is about to run the program's first instruction, or to go on from a snapshot. The board's
 * `persist` files are used only with `persists`, and never for a snapshot, which has its own contents.
 */
export async function launch(
  options: LaunchOptions,
  observer: LaunchObserver,
  {
    persists = false,
    defaultBoard = () => STARTER,
  }: { persists?: boolean; defaultBoard?: (images: readonly Program[]) => Board } = {},
): Promise<LaunchResult> {
  const bytes = readInput(options.program);
  const isSnapshot = Buffer.from(bytes.subarray(0, SNAPSHOT_MAGIC.length)).toString() === SNAPSHOT_MAGIC;
  const inputs = await (isSnapshot
    ? readSnapshotInputs(options, bytes, observer)
    : readProgramInputs(options, bytes, observer, defaultBoard));
  const { originalOptions, images } = inputs;
  const symbolSources = chooseSymbolSources(inputs, (text) => observer.warn(text));
  // The machine's constructor may warn before `machine` has been assigned.
  let built: Machine | undefined = undefined;
  const overlays = new Overlays(symbolSources, (address, size) => built?.space.peek(address, size) ?? new Uint8Array());
  const symbols = mergeSymbols(symbolSources, overlays);
  const warnings = new WarningFilter(symbols, (text) => observer.warn(text));
  const machine = buildMachine(inputs.board, options.board ?? options.program, {
    host: observer,
    semihosting: originalOptions.semihosting,
    engine: options.engine,
    onWarning: (report) => {
      const isNew = warnings.accept(report, built?.time.cycles ?? 0);
      observer.onReport?.(report, isNew);
    },
  });
  built = machine;
  const persistence = persists && !isSnapshot ? await openPersistence(machine, inputs, observer) : undefined;
  if (persistence) persistence.load(() => inputs.load(machine));
  else inputs.load(machine);
  enableWasmFeatures();
  const extents = images.flatMap(extentsOf);
  return { machine, symbols, symbolSources, overlays, extents, originalOptions, images, persistence };
}
