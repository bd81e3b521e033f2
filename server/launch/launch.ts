// Builds a machine from the files that the user names, for every front end. Start here: `launch` has inputs.ts read the
// programs or a snapshot, and boards.ts choose the board. options.ts has its argument and result, and schema.ts the same
// options as JSON. target.ts adds debug information to the result. The snapshot-*.ts files read and write snapshots,
// and persistence.ts keeps the contents of memories between runs.
import { basename } from "node:path";
import type { Report } from "../../emulator/core/causes";
import type { Host } from "../../emulator/core/context";
import { segmentsContain } from "../../emulator/core/image";
import type { Machine } from "../../emulator/machine";
import { readInput } from "../common/files";
import type { Extent } from "../program/elf";
import { OverlaidSymbols, Overlays } from "../program/overlays";
import type { Program } from "../program/program";
import { followDebugLink, joinDebugFile } from "../program/separate-debug";
import { Symbols } from "../program/symbols";
import { buildMachine } from "./boards";
import { findFurtherSymbols } from "./found-symbols";
import { type LaunchInputs, readProgramInputs, readSnapshotInputs } from "./inputs";
import { isSnapshotFile } from "./open-program";
import type { LaunchOptions, LaunchPurpose, LaunchResult } from "./options";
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
 * `persist` files are never used for a snapshot, which has its own contents.
 */
export async function launch(
  options: LaunchOptions,
  observer: LaunchObserver,
  purpose: LaunchPurpose = {},
): Promise<LaunchResult> {
  const bytes = readInput(options.program);
  const isSnapshot = isSnapshotFile(bytes);
  const warn = (text: string): void => observer.warn(text);
  const inputs = await (isSnapshot ? readSnapshotInputs : readProgramInputs)(options, bytes, warn, purpose);
  const { originalOptions, images, isBoardGuessed } = inputs;
  const symbolSources = chooseSymbolSources(inputs, warn);
  symbolSources.push(...(await findFurtherSymbols(originalOptions.program, symbolSources, inputs.names)));
  // The machine's constructor may warn before `machine` has been assigned.
  let built: Machine | undefined = undefined;
  const overlays = new Overlays(symbolSources, (address, size) => built?.space.peek(address, size) ?? new Uint8Array());
  const symbols = mergeSymbols(symbolSources, overlays);
  const warnings = new WarningFilter(symbols, warn);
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
  const persistence = purpose.persists && !isSnapshot ? await openPersistence(machine, inputs, observer) : undefined;
  if (persistence) persistence.load(() => inputs.load(machine));
  else inputs.load(machine);
  enableWasmFeatures();
  const extents = images.flatMap(extentsOf);
  return {
    machine,
    symbols,
    symbolSources,
    overlays,
    extents,
    isSnapshot,
    originalOptions,
    images,
    isBoardGuessed,
    persistence,
  };
}
