import type { Machine } from "../../emulator/machine";
import { InputError } from "../input";
import { launch, type LaunchOptions, type Observer } from "../launch";
import { LineTable, readLineTable } from "../program/line-table";
import { readProgram } from "../program/program";
import type { Symbols } from "../program/symbols";
import { sourceLocator } from "./sources";

export interface DebugOptions extends LaunchOptions {
  readonly stopOnEntry?: boolean;
  /** Runs without stopping at the entry or at breakpoints. */
  readonly noDebug?: boolean;
  /** An ELF file to take symbols and lines from, in place of the program. */
  readonly symbols?: string;
  readonly sourceMap?: Readonly<Record<string, string>>;
}

/** A machine, and what is known of the program on it. */
export interface Target {
  readonly machine: Machine;
  readonly symbols: Symbols;
  readonly lines: LineTable;
}

export async function loadTarget(options: DebugOptions, observer: Observer): Promise<Target> {
  const { machine, program } = await launch(options, observer);
  const described = options.symbols === undefined ? program : readProgram(options.symbols);
  if (options.symbols !== undefined && !described.elf)
    throw new InputError(`${options.symbols}: symbols must come from an ELF file`);
  let lines = new LineTable();
  try {
    lines = readLineTable(described, sourceLocator(described.path, options.sourceMap));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    observer.warn(`${described.path}: its source lines cannot be read, so only symbols are used: ${error.message}`);
  }
  return { machine, symbols: described.symbols, lines };
}
