import { existsSync } from "node:fs";
import { basename } from "node:path";
import type { Board } from "../../emulator/board/board";
import { BUILT_IN_BOARDS, STARTER } from "../../emulator/board/built-in";
import type { Report } from "../../emulator/core/causes";
import type { Host } from "../../emulator/core/context";
import { covers } from "../../emulator/core/image";
import { Machine } from "../../emulator/machine";
import { PlacementError, start } from "../../emulator/start";
import { hex } from "../../emulator/util/format";
import { SNAPSHOT_MARK } from "../common/constants";
import { inFile, InputError } from "../common/errors";
import { readInput } from "../common/files";
import { checkByteOrder } from "../program/byte-order";
import { type Program, programFrom, readProgram, readSymbols, warningsOf } from "../program/program";
import { Symbols } from "../program/symbols";
import { builtInBoard, type Launched, type LaunchOptions } from "./options";
import { WarningFilter } from "./warnings";
import { enableWasmFeatures } from "./wasm-features";

export interface Observer extends Host {
  /** A warning for the user, each once. */
  warn(text: string): void;
  /** Every warning, as it arises. */
  onReport?(report: Report, isNew: boolean): void;
}

async function loadBoard(nameOrPath: string, observer: Observer): Promise<Board> {
  const builtIn = builtInBoard(nameOrPath);
  if (builtIn) return builtIn;
  if (/^[\w-]*$/.test(nameOrPath) && !existsSync(nameOrPath)) {
    throw new InputError(
      `${nameOrPath}: no such board file; the built-in boards are: ${[...BUILT_IN_BOARDS.keys()].join(", ")}`,
    );
  }
  // Loaded on demand: the validator takes longer to start than the rest of the command.
  return (await import("../board/board-file")).readBoardFile(nameOrPath, (text) => observer.warn(text));
}

function refuseOverlaps(images: readonly Program[]): void {
  for (const image of images)
    for (const other of images.filter((each) => each !== image)) {
      const shared = image.segments.find(({ address }) => covers(other.segments, address));
      if (shared) throw new InputError(`${image.path}: it overlaps ${other.path} at ${hex(shared.address)}`);
    }
}

function readImages(options: LaunchOptions, bytes = readInput(options.program)): Program[] {
  const images = [
    programFrom(options.program, bytes, options.loadAddress, options),
    ...(options.images ?? []).map((image) => readProgram(image.program, image.loadAddress, options)),
  ];
  refuseOverlaps(images);
  return images;
}

/** What a machine starts from. */
interface Beginning extends Pick<Launched, "origin" | "images"> {
  readonly board: Board;
  readonly symbolFiles: readonly Program[];
  prepare(machine: Machine): void;
}

async function fromPrograms(options: LaunchOptions, bytes: Uint8Array, observer: Observer): Promise<Beginning> {
  const images = readImages(options, bytes);
  if (!images[0].elf) inFile(options.program, () => checkByteOrder(images[0].code));
  const symbolFiles = (options.symbols ?? []).map(readSymbols);
  const board = options.board === undefined ? STARTER : await loadBoard(options.board, observer);
  const prepare = (machine: Machine): void => {
    const program = { ...images[0], segments: images.flatMap(({ segments }) => segments) };
    const name = images.map(({ path }) => path).join(" with ");
    try {
      for (const note of start(machine, program, options.start ?? "auto")) observer.warn(`${name}: ${note}`);
    } catch (error) {
      throw error instanceof PlacementError ? new InputError(`${name}: ${error.message}`) : error;
    }
    for (const warning of images.flatMap(warningsOf)) observer.warn(warning);
  };
  return { origin: options, images, board, symbolFiles, prepare };
}

/** A snapshot has all that the chip needs. The files that it was launched from add only their symbols. */
async function fromSnapshot(options: LaunchOptions, bytes: Uint8Array, observer: Observer): Promise<Beginning> {
  const path = options.program;
  if (options.images?.length || options.loadAddress !== undefined)
    throw new InputError(`${path}: this is a snapshot, which takes no load address and no further image`);
  const saved = (await import("./snapshot-file")).parseSnapshot(path, Buffer.from(bytes));
  const { board, origin } = saved;
  const prepare = (machine: Machine): void => saved.restore(machine, (text) => observer.warn(text));
  const given = (options.symbols ?? []).map(readSymbols);
  try {
    const images = readImages(origin);
    if (!saved.describes(images)) throw new InputError(`${origin.program} has changed since`);
    const symbolFiles = [...given, ...(origin.symbols ?? []).map(readSymbols)];
    return { origin, images, board, symbolFiles, prepare };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    if (given.length === 0) observer.warn(`${path}: it runs without symbols: ${error.message}`);
    return { origin, images: [], board, symbolFiles: given, prepare };
  }
}

/** Reads the files, and gives a machine that is about to run the program's first instruction. */
export async function launch(options: LaunchOptions, observer: Observer): Promise<Launched> {
  const bytes = readInput(options.program);
  const isSnapshot = Buffer.from(bytes.subarray(0, SNAPSHOT_MARK.length)).toString() === SNAPSHOT_MARK;
  const beginning = await (isSnapshot ? fromSnapshot : fromPrograms)(options, bytes, observer);
  const { origin, images, symbolFiles } = beginning;
  // A symbol file for the program's own code takes the place of what the program says itself.
  const isReplaced = ({ code }: Program): boolean =>
    symbolFiles.some((other) => other.code.some(({ address }) => covers(code, address)));
  const described = [...symbolFiles, ...images.filter((image) => !isReplaced(image))];
  const symbols =
    described.length === 1 ? described[0].symbols : new Symbols(described.flatMap((each) => each.symbols.all));
  const warnings = new WarningFilter(symbols, (text) => observer.warn(text));
  let cycles = (): number => 0;
  const machine = new Machine(beginning.board, {
    host: observer,
    semihosting: origin.semihosting,
    engine: options.engine,
    onWarning: (report) => {
      const isNew = warnings.accept(report, cycles());
      observer.onReport?.(report, isNew);
    },
  });
  cycles = () => machine.time.cycles;
  beginning.prepare(machine);
  enableWasmFeatures();
  const extents = images.flatMap(
    ({ elf, path, segments }) =>
      elf?.extents() ??
      segments.map(({ address, bytes: { length } }) => ({ name: basename(path), address, size: length })),
  );
  return { machine, symbols, described, extents, origin, images };
}
