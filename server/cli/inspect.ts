// `mpc509 inspect`: says what a firmware file is, or repairs a dump that is in halves or has its bytes swapped.
import { formatSize, hex } from "../../emulator/util/format";
import { formatBoardFile } from "../board/auto/board-text";
import { createFile } from "../common/atomic-file";
import { InputError } from "../common/errors";
import { trialOf } from "../dump/analysis";
import { describeCandidate } from "../dump/bare-dump";
import { repairDump } from "../dump/byte-lanes";
import { describeFirmware, type FirmwareDescription } from "../dump/describe";
import { prepareAnalysis } from "../launch/examined-program";
import { readImages } from "../launch/images";
import { openProgram } from "../launch/open-program";
import { isAutoBoard, type LaunchOptions } from "../launch/options";
import { readSymbolFiles } from "../launch/symbol-files";
import { toOneLine } from "../listing/names";
import { type Program, unlabelledWarnings } from "../program/program";
import { tellUser, writeAll } from "./stdio";

export interface InspectOptions extends LaunchOptions {
  readonly json?: boolean;
  readonly writeBoard?: string;
  /** The dumps of the other ROMs on the same bus. */
  readonly join?: readonly string[];
  readonly swap?: boolean;
  readonly output?: string;
}

const LABEL_COLUMNS = 14;
const MAX_LISTED = 20;
const MAX_STRING_COLUMNS = 80;

/** The first items of a long list, under a line that counts them all. */
function abridge<Item>(items: readonly Item[], remark: string, format: (item: Item) => string): string[] {
  const rest = items.length > MAX_LISTED ? [`and ${items.length - MAX_LISTED} more; --json lists them all`] : [];
  return [`${items.length}${items.length > 0 ? remark : ""}`, ...items.slice(0, MAX_LISTED).map(format), ...rest];
}

function formatAddress({ loadAddress }: FirmwareDescription): string[] {
  if (!loadAddress) return [];
  const { address, isGuess, isSure, candidates } = loadAddress;
  if (!isGuess) return [`${hex(address)}, from the names file`];
  if (isSure) return [`a guess: ${describeCandidate(candidates[0])}`];
  return [
    "IN DOUBT, and so is every address below. The first of these guesses is used:",
    ...candidates.map(describeCandidate),
  ];
}

function formatDescription(firmware: FirmwareDescription, givenBoard?: string): string {
  const { clock, functions, repeatsEvery } = firmware;
  const mark = (key: string): string => (firmware.guessed.includes(key) ? " (a guess)" : "");
  const base = (key: "r2" | "r13"): string[] => [
    firmware[key] === undefined ? "not found" : hex(firmware[key]) + mark(key),
  ];
  const guesses = (lines: string[]): string[] => (lines.length > 0 ? ["guessed:", ...lines] : ["none found"]);
  const rows: Record<string, string[]> = {
    Format: [firmware.format + (repeatsEvery ? `, which repeats every ${formatSize(repeatsEvery)}` : "")],
    Chip: [firmware.chip.description],
    "Load address": formatAddress(firmware),
    Extents: firmware.extents.map(
      ({ name, address, size }) => `${hex(address)}-${hex(address + size - 1)}  ${formatSize(size)}  ${name}`,
    ),
    Entry: [hex(firmware.entry) + mark("entry")],
    Vectors: guesses(firmware.vectors.map(({ address, name }) => `${hex(address)}  ${name}`)),
    Clock: [clock ? `${clock.hertz / 1e6} MHz (a guess, for a ${clock.crystalHertz / 1e6} MHz crystal)` : "not found"],
    "Chip selects": guesses(
      firmware.chipSelects.map(({ pin, start, size, width, waitStates }) => {
        const timing = waitStates === undefined ? "the device acknowledges" : `wait states: ${waitStates}`;
        return `${pin.padEnd(6)}  ${hex(start)}  ${formatSize(size)}, ${width} bits, ${timing}`;
      }),
    ),
    Board: givenBoard === undefined ? guesses([...firmware.board]) : [`${givenBoard}, as given`, ...firmware.board],
    r2: base("r2"),
    r13: base("r13"),
    Functions: abridge(
      functions,
      `, of which ${functions.filter(({ isGuess }) => isGuess).length} are guesses (?)`,
      ({ address, name, isGuess }) => `${hex(address)}  ${name}${isGuess ? " ?" : ""}`,
    ),
    Strings: abridge(
      firmware.strings,
      ", all guesses",
      ({ address, text }) => `${hex(address)}  ${JSON.stringify(text.slice(0, MAX_STRING_COLUMNS))}`,
    ),
  };
  return Object.entries(rows)
    .flatMap(([label, lines]) =>
      lines.map((line, i) => `${(i === 0 ? label : "").padEnd(LABEL_COLUMNS)}${toOneLine(line)}\n`),
    )
    .join("");
}

function repair({ program, join = [], output, json, writeBoard }: InspectOptions): void {
  if (output === undefined) throw new InputError("--join and --swap write a new file; name it with -o");
  if (json || writeBoard !== undefined)
    throw new InputError("--json and --write-board do not go with --join or --swap; inspect the new file afterwards");
  writeAll(1, `${repairDump([program, ...join], output)}\n`);
}

function writeBoardFile(program: Program, path: string): void {
  const inferred = trialOf(program);
  if (inferred instanceof InputError) throw new InputError(`${program.path}: ${inferred.message}`);
  // The user is meant to edit a board file, so one that exists is never replaced.
  if (!createFile(path, formatBoardFile(inferred))) throw new InputError(`${path}: this file exists already`);
  tellUser(`wrote the guessed board to ${path}`);
}

export async function inspect(options: InspectOptions): Promise<void> {
  if (options.join || options.swap) return repair(options);
  if (options.output !== undefined) throw new InputError("-o goes with --join or --swap");
  const isBoardGiven = options.board !== undefined && !isAutoBoard(options.board);
  if (isBoardGiven && options.writeBoard !== undefined)
    throw new InputError("--write-board saves a guessed board, so it goes with no --board but auto");
  // A board that rests on a doubtful address would outlive the warning about it.
  const opened = await openProgram(options, { acceptsDoubt: options.writeBoard === undefined });
  const warn = (text: string): void => tellUser(`warning: ${text}`);
  if (opened.mismatch) warn(opened.mismatch);
  const images = readImages(options, opened.program);
  const files = await readSymbolFiles(options.symbols, opened.program);
  for (const warning of [...images, ...files].flatMap(unlabelledWarnings)) warn(warning);
  // A name that the user has given does not make a function a fact, as a symbol does.
  const symbolFiles = files.filter((file) => !file.names);
  const names = new Map([opened, ...files].flatMap((each) => [...(each.names?.names ?? [])]));
  const program = await prepareAnalysis(options, images, symbolFiles, warn);
  if (options.writeBoard !== undefined) writeBoardFile(program, options.writeBoard);
  const firmware = describeFirmware(program, { guess: opened.guess, names });
  writeAll(
    1,
    options.json
      ? `${JSON.stringify(firmware)}\n`
      : formatDescription(firmware, isBoardGiven ? options.board : undefined),
  );
}
