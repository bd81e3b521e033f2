import { basename } from "node:path";
import { findBuiltInBoard, type LaunchResult } from "../launch/options";
import type { DebugOptions } from "./options";

/** What the Debug Console shows at the start of each run: the program, the board, and how to find the commands. */
export function formatGreeting(options: DebugOptions, { originalOptions, isBoardGuessed }: LaunchResult): string {
  const { program, board = "starter", stopAt, noDebug } = options;
  const givenName = findBuiltInBoard(board) ? `the ${board} board` : `the board in ${basename(board)}`;
  const boardName = isBoardGuessed ? "a guessed board" : givenName;
  const isSnapshot = originalOptions.program !== program;
  if (options.call) {
    const place = isSnapshot ? "" : options.board === undefined ? ", with no board" : ` on ${boardName}`;
    return `Calling ${options.call.routine} in ${basename(program)}${place}. Type .help for commands.\n`;
  }
  const action = isSnapshot
    ? `Resuming ${basename(program)} on the board saved in it`
    : `Running ${basename(program)} on ${boardName}`;
  const destination = stopAt === undefined || noDebug ? "" : `, as far as ${stopAt}`;
  return `${action}${destination}. Type .help for commands.\n`;
}
