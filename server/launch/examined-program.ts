// Gives `inspect` and `disasm` one program to analyse, from all the flags of `run` that say what to load.
import { segmentsContain } from "../../emulator/core/image";
import { inferBoard, tryBoard } from "../board/auto/infer-board";
import { withErrorContext } from "../common/errors";
import { rememberTrial } from "../dump/analysis";
import type { Program } from "../program/program";
import { Symbols } from "../program/symbols";
import { buildMachine, loadBoard } from "./boards";
import { isAutoBoard, type LaunchOptions } from "./options";

/** Joins the images and their symbols, and makes the trial run that the analysis will use, if the flags affect it. */
export async function prepareAnalysis(
  options: LaunchOptions,
  images: readonly Program[],
  symbolFiles: readonly Program[],
  warn: (text: string) => void,
): Promise<Program> {
  const files = [...images, ...symbolFiles];
  const program =
    files.length === 1
      ? images[0]
      : {
          ...images[0],
          // The analysis would read only an ELF file's own sections, and miss the further images.
          elf: images.length === 1 ? images[0].elf : undefined,
          segments: images.flatMap(({ segments }) => segments),
          code: images.flatMap(({ code }) => code),
          symbols: new Symbols(files.flatMap(({ symbols }) => symbols.all)),
        };
  const { board: name, start = "auto", semihosting } = options;
  if (name !== undefined && !isAutoBoard(name)) {
    const board = await loadBoard(name, warn);
    const resetVector = buildMachine(board, name, {}).cpu.pc >>> 0;
    const byDefault = segmentsContain(program.segments, resetVector) ? "reset" : "entry";
    const mode = start === "auto" ? byDefault : start;
    rememberTrial(
      program,
      withErrorContext(program.path, () => tryBoard(board, mode, program, options)),
    );
  } else if (start !== "auto" || semihosting)
    rememberTrial(
      program,
      withErrorContext(program.path, () => inferBoard(program, options)),
    );
  return program;
}
