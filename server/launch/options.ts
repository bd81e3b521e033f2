import { existsSync } from "node:fs";
import type { Board } from "../../emulator/board/board";
import { BUILT_IN_BOARDS } from "../../emulator/board/built-in";
import type { Machine } from "../../emulator/machine";
import type { StartMode } from "../../emulator/start";
import type { AssemblerOptions } from "../assembler/sources";
import type { ENGINES } from "../common/constants";
import type { Extent } from "../program/elf";
import type { Program } from "../program/program";
import type { Symbols } from "../program/symbols";

/** A further file to load beside the program. */
export interface ExtraImage {
  readonly program: string;
  readonly loadAddress?: number;
}

/** What the `run` command's flags and a launch configuration have in common. */
export interface LaunchOptions extends AssemblerOptions {
  readonly program: string;
  readonly board?: string;
  readonly start?: StartMode;
  readonly loadAddress?: number;
  readonly images?: readonly ExtraImage[];
  /** More files with symbols: ELF, or the text of `nm` or a linker map. */
  readonly symbols?: readonly string[];
  readonly semihosting?: boolean;
  readonly engine?: (typeof ENGINES)[number];
  readonly jtagPort?: number;
}

export interface Launched {
  readonly machine: Machine;
  readonly symbols: Symbols;
  /** The files whose symbols and debug information apply. */
  readonly described: readonly Program[];
  readonly extents: readonly Extent[];
  /** What the run began with, before any snapshot. */
  readonly origin: LaunchOptions;
  readonly images: readonly Program[];
}

export const builtInBoard = (name: string): Board | undefined =>
  BUILT_IN_BOARDS.get(name) ?? (existsSync(name) ? undefined : BUILT_IN_BOARDS.get(name.toLowerCase()));
