// The board named `auto`, for a launch. It is in a file of its own so that only such a launch loads the analysis.
import { inferBoard, type InferredBoard } from "../board/auto/infer-board";
import { withErrorContext } from "../common/errors";
import { rememberTrial } from "../dump/analysis";
import { identifyChip } from "../dump/chip";
import { scanImage } from "../dump/scan";
import type { Program } from "../program/program";
import type { LaunchOptions } from "./options";

/** Guesses a board for the images, and reports each guess through `warn`. */
export function guessBoard(
  images: readonly Program[],
  options: LaunchOptions,
  warn: (text: string) => void,
): InferredBoard {
  const [main] = images;
  const chip = identifyChip(main.code.map(({ bytes }) => scanImage(bytes)));
  if (chip.family === "MPC555/56x" || chip.family === "other") warn(`${main.path}: ${chip.description}`);
  const image = { entry: main.entry, segments: images.flatMap(({ segments }) => segments) };
  const inferred = withErrorContext(main.path, () => inferBoard(image, options));
  rememberTrial(main, inferred);
  for (const { text } of inferred.guesses) warn(`the board is a guess: ${text}`);
  return inferred;
}

/** A routine runs without the start-up code, so this board's `init` maps the devices as that code did in the trial. */
export function guessBoardForCalls(
  images: readonly Program[],
  options: LaunchOptions,
  warn: (text: string) => void,
): Pick<InferredBoard, "board" | "start"> {
  const { board, trial } = guessBoard(images, { ...options, start: "auto" }, warn);
  return { board: { ...board, init: [...board.init, ...trial.memoryMap] }, start: "entry" };
}
