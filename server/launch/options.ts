import { existsSync, statSync } from "node:fs";
import type { Board } from "../../emulator/board/board";
import { BUILT_IN_BOARDS } from "../../emulator/board/built-in";
import type { Machine } from "../../emulator/machine";
import type { StartMode } from "../../emulator/start";
import type { AssemblerOptions } from "../assembler/sources";
import type { ENGINES } from "../common/constants";
import type { Extent } from "../program/elf";
import type { Overlays } from "../program/overlays";
import type { Program } from "../program/program";
import type { Symbols } from "../program/symbols";
import type { Persistence } from "./persistence";

/** A further file to load along with the main program, such as a boot loader. */
export interface ExtraImage {
  readonly program: string;
  readonly loadAddress?: number;
}

/** What the `run` command's flags and a launch configuration have in common. */
export interface LaunchOptions extends AssemblerOptions {
  /** The path of the firmware, or of a snapshot. */
  readonly program: string;
  /** The name of a built-in board, or the path of a board file. */
  readonly board?: string;
  readonly start?: StartMode;
  readonly loadAddress?: number;
  readonly images?: readonly ExtraImage[];
  /** Further files with symbols: ELF files, the output of `nm`, or linker maps. */
  readonly symbols?: readonly string[];
  readonly semihosting?: boolean;
  readonly engine?: (typeof ENGINES)[number];
  readonly jtagPort?: number;
}

/** What the front end asks of a launch, as against what the user does. */
export interface LaunchPurpose {
  /** Whether the board's `persist` files are used. */
  readonly persists?: boolean;
  /** Gives the board for a launch that names none. */
  readonly defaultBoard?: (images: readonly Program[]) => Board;
  /** True if only single routines will run. A guessed board then comes set up, and a snapshot takes further images. */
  readonly isForCalls?: boolean;
}

/** A machine, and what is known about the programs on it. */
export interface LoadedMachine {
  readonly machine: Machine;
  /** The symbols of all the `symbolSources`, merged. */
  readonly symbols: Symbols;
  /** The files whose symbols and debug information apply. */
  readonly symbolSources: readonly Program[];
  readonly overlays: Overlays;
  /** Where the programs lie in memory. */
  readonly extents: readonly Extent[];
}

export interface LaunchResult extends LoadedMachine {
  /** Whether the launch resumes a snapshot, whose board is then not one that the user named for this run. */
  readonly isSnapshot: boolean;
  /** The options of this launch; or, if it resumes a snapshot, those of the launch that first loaded the programs. */
  readonly originalOptions: LaunchOptions;
  /** The main program and the further images. Empty if a snapshot's programs are missing or have changed. */
  readonly images: readonly Program[];
  /** True if the board was inferred from the firmware. */
  readonly isBoardGuessed?: boolean;
  /** Set if any of the board's memories keep their contents between runs. */
  readonly persistence?: Persistence;
}

/** Letter case is ignored, unless a file has exactly the name that was given. */
export const findBuiltInBoard = (name: string): Board | undefined =>
  BUILT_IN_BOARDS.get(name) ?? (existsSync(name) ? undefined : BUILT_IN_BOARDS.get(name.toLowerCase()));

/** True for the name that asks for a board to be guessed. A board file of that very name comes first. */
export const isAutoBoard = (name: string): boolean =>
  name.toLowerCase() === "auto" && !statSync(name, { throwIfNoEntry: false })?.isFile();
