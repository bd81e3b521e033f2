// What a firmware file is, as plain data: the JSON of `mpc509 inspect`, and the content of the firmware page.
import { EXCEPTIONS, RESET_VECTOR } from "../../emulator/spec/exceptions";
import type { ChipSelectSetting } from "../board/auto/observe";
import { InputError } from "../common/errors";
import type { Program } from "../program/program";
import { codeMapOf, trialOf } from "./analysis";
import { type ChipGuess, identifyChip } from "./chip";
import type { CodeMap, FoundString } from "./code/code-map";
import { type AddressGuess, mirrorSize } from "./load-address";
import { scanImage } from "./scan";
import { findVectorTable, startsHandler } from "./vectors";

interface Named {
  readonly address: number;
  readonly name: string;
}

interface DescribedFunction extends Named {
  readonly size: number;
  /** False if the file's own symbols say that a function starts here. */
  readonly isGuess: boolean;
}

export interface FirmwareDescription {
  readonly version: 1;
  readonly path: string;
  readonly format: string;
  /** Only for a raw image that was given no address. A saved one has no candidates. */
  readonly loadAddress?: AddressGuess & { readonly address: number; readonly isGuess: boolean };
  readonly entry: number;
  readonly extents: readonly (Named & { readonly size: number })[];
  /** Set if a raw image is several copies of this many bytes. */
  readonly repeatsEvery?: number;
  readonly functions: readonly DescribedFunction[];
  /** The keys whose values are guesses, from the code or from a trial run on a guessed board. */
  readonly guessed: readonly string[];
  readonly chip: ChipGuess;
  readonly vectors: readonly Named[];
  readonly clock?: { readonly hertz: number; readonly crystalHertz: number };
  readonly chipSelects: readonly ChipSelectSetting[];
  readonly r2?: number;
  readonly r13?: number;
  readonly strings: readonly FoundString[];
  /** The guesses about the board, in words; or the reason that there are none. */
  readonly board: readonly string[];
}

const VECTORS = [{ vector: RESET_VECTOR, name: "reset" }, ...Object.values(EXCEPTIONS)];

function listVectors({ segments }: Program, map: CodeMap): Named[] {
  const found = map.functions.filter(({ name }) => name.endsWith("_vector"));
  if (found.length > 0)
    return found.map(({ address, name }) => ({ address, name: name.replace(/_vector$/, "").replaceAll("_", " ") }));
  // A ROM that moves itself has its table at neither of the chip's vector bases.
  return segments.flatMap(({ address, bytes }) => {
    const table = address % 0x1000 === 0 ? findVectorTable(bytes) : undefined;
    if (table === undefined) return [];
    const used = VECTORS.filter(({ vector }) => startsHandler(bytes, table + vector));
    return used.map(({ vector, name }) => ({ address: address + table + vector, name }));
  });
}

function listFunctions({ symbols }: Program, map: CodeMap, names?: ReadonlyMap<number, string>): DescribedFunction[] {
  const byAddress = new Map<number, DescribedFunction>();
  for (const { address, end, name } of map.functions) {
    const symbol = symbols.findByAddress(address);
    if (symbol?.isFunction && symbol.size > 0) continue;
    const label = symbol?.address === address ? symbol.name : name;
    byAddress.set(address, { address, name: names?.get(address) ?? label, size: end - address, isGuess: true });
  }
  for (const { address, name, size, isFunction } of symbols.byAddress)
    if (isFunction) byAddress.set(address, { address, name: names?.get(address) ?? name, size, isGuess: false });
  return [...byAddress.values()].sort((a, b) => a.address - b.address);
}

/** `guess` says how a bare dump's address was found, and `names` are the user's, by address. */
export function describeFirmware(
  program: Program,
  { guess, names }: { readonly guess?: AddressGuess; readonly names?: ReadonlyMap<number, string> } = {},
): FirmwareDescription {
  const { path, entry, elf, segments, foundAddress, symbols } = program;
  const chip = identifyChip(program.code.map(({ bytes }) => scanImage(bytes)));
  // A trial of another chip's firmware would show only this chip's reset values.
  const runsTrial = chip.family === "MPC505/509" || chip.family === "unknown";
  const result = runsTrial ? trialOf(program) : new InputError("no board is guessed for another chip's firmware");
  const inferred = result instanceof InputError ? undefined : result;
  const map = codeMapOf(program, { runsTrial });
  // An application's trial runs with a clock and chip selects that were made up for it.
  const boot = inferred?.start === "reset" ? inferred : undefined;
  const period = !elf && segments.length === 1 ? mirrorSize(segments[0].bytes) : Infinity;
  const [r2, r13] = ["_SDA2_BASE_", "_SDA_BASE_"].map((name) => symbols.findByName(name)?.address);
  return {
    version: 1,
    path,
    format: program.format ?? "an image",
    loadAddress:
      foundAddress === undefined
        ? undefined
        : { address: foundAddress, isGuess: guess !== undefined, isSure: true, candidates: [], ...guess },
    entry,
    extents:
      elf?.extents().map(({ name, address, size }) => ({ name, address, size })) ??
      segments.map(({ address, bytes }) => ({ name: "", address, size: bytes.length })),
    repeatsEvery: period < segments[0].bytes.length ? period : undefined,
    guessed: [
      // Only these state their entry for certain. Any other file may be started at its first byte for want of one.
      ...(elf || program.isAssembled ? [] : ["entry"]),
      ...["chip", "vectors", "clock", "chipSelects", "strings", "board"],
      ...(r2 === undefined ? ["r2"] : []),
      ...(r13 === undefined ? ["r13"] : []),
    ],
    chip,
    vectors: listVectors(program, map),
    clock: boot && { hertz: boot.trial.clockHz, crystalHertz: boot.board.crystalHz },
    chipSelects: boot?.trial.chipSelects ?? [],
    r2: r2 ?? map.r2,
    r13: r13 ?? map.r13,
    board: result instanceof InputError ? [result.message] : result.guesses.map(({ text }) => text),
    functions: listFunctions(program, map, names),
    strings: map.strings,
  };
}
