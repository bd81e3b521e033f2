// Chooses the board of a launch: a built-in one, a board file, or one that is guessed from the firmware.
import { existsSync } from "node:fs";
import type { Board } from "../../emulator/board/board";
import { BUILT_IN_BOARDS, STARTER } from "../../emulator/board/built-in";
import { WiringError } from "../../emulator/board/wiring-checks";
import { Machine, type MachineOptions } from "../../emulator/machine";
import type { StartMode } from "../../emulator/start";
import { InputError } from "../common/errors";
import type { Program } from "../program/program";
import { findBuiltInBoard, isAutoBoard, type LaunchOptions, type LaunchPurpose } from "./options";

export async function loadBoard(nameOrPath: string, warn: (text: string) => void): Promise<Board> {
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
  return readBoardFile(nameOrPath, warn);
}

/** `start` is set only for a guessed board, which is the default for a raw image that was given no address. */
export async function chooseBoard(
  options: LaunchOptions,
  images: readonly Program[],
  warn: (text: string) => void,
  { defaultBoard, isForCalls }: LaunchPurpose,
): Promise<{ board: Board; start?: StartMode }> {
  if (options.board === undefined) {
    if (defaultBoard) return { board: defaultBoard(images) };
    if (images[0].foundAddress === undefined) return { board: STARTER };
  } else if (!isAutoBoard(options.board)) return { board: await loadBoard(options.board, warn) };
  const { guessBoard, guessBoardForCalls } = await import("./auto-board");
  return (isForCalls ? guessBoardForCalls : guessBoard)(images, options, warn);
}

export function buildMachine(board: Board, boardPath: string, options: MachineOptions): Machine {
  try {
    return new Machine(board, options);
  } catch (error) {
    throw error instanceof WiringError ? new InputError(`${boardPath}: ${error.message}`) : error;
  }
}
