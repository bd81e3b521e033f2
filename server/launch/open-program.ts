// Reads the program that a command names, for every front end. Unlike `readProgram`, it finds the address of a raw file
// that was given none. The analysis and the names file's reader are imported only when they are needed.
import { existsSync } from "node:fs";
import { RESET_VECTOR } from "../../emulator/spec/exceptions";
import { hex } from "../../emulator/util/format";
import { SNAPSHOT_MAGIC } from "../common/constants";
import { InputError } from "../common/errors";
import { readInput } from "../common/files";
import type { AddressGuess } from "../dump/load-address";
import type { Names } from "../listing/names";
import { namesPathOf } from "../listing/pages";
import { parseProgram, parseUnlessBare, type Program } from "../program/program";
import type { LaunchOptions } from "./options";

export interface OpenedProgram {
  readonly program: Program;
  /** What the names file beside the program holds, if there is one. */
  readonly names?: Names;
  /** Set if the address was guessed. The first candidate was used. */
  readonly guess?: AddressGuess;
  /** A warning, which is among the `notes` too, if the names were saved for other bytes. */
  readonly mismatch?: string;
  /** For the user: where the address came from, and any doubt about the names. */
  readonly notes: readonly string[];
}

export const isSnapshotFile = (bytes: Uint8Array): boolean =>
  Buffer.from(bytes.subarray(0, SNAPSHOT_MAGIC.length)).toString() === SNAPSHOT_MAGIC;

/** With `acceptsDoubt`, the best guess is used even if it is in doubt. Otherwise that is an `AddressInDoubtError`. */
export async function openProgram(
  options: LaunchOptions,
  { bytes = readInput(options.program), acceptsDoubt = false } = {},
): Promise<OpenedProgram> {
  const path = options.program;
  const namesPath = namesPathOf(path);
  const notes: string[] = [];
  let program = parseUnlessBare(path, bytes, options.loadAddress, options);
  const names = existsSync(namesPath) ? (await import("../listing/names-file")).readNamesOf(path) : undefined;
  let guess: AddressGuess | undefined;
  if (!program) {
    if (isSnapshotFile(bytes))
      throw new InputError(`${path}: this is a snapshot; give the program that it was saved from`);
    let address = names?.loadAddress;
    if (address === undefined) {
      const { describeCandidate, placeDump } = await import("../dump/bare-dump");
      guess = placeDump(path, bytes, acceptsDoubt);
      address = guess.candidates[0].address;
      notes.push(`${path}: its load address is a guess: ${describeCandidate(guess.candidates[0])}`);
    } else notes.push(`${path}: its load address is ${hex(address)}, as saved in ${namesPath}`);
    const table = (await import("../dump/vectors")).findVectorTable(bytes);
    const entry = table === undefined ? address : address + table + RESET_VECTOR;
    program = { ...parseProgram(path, bytes, address, options), entry, foundAddress: address };
  }
  const mismatch = names && (await import("../listing/names")).describeMismatch(names, namesPath, program.segments);
  return { program, names, guess, mismatch, notes: mismatch ? [...notes, mismatch] : notes };
}
