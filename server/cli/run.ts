import { openSync, statSync } from "node:fs";
import type { Stop } from "../../emulator/machine";
import { fileError, InputError } from "../input";
import { launch, type LaunchOptions } from "../launch";
import { reportText } from "../warnings";
import { readStandardInput, tellUser, writeAll } from "./stdio";

const EXIT_LIMIT = 124;
const EXIT_HALTED = 125;

export interface RunOptions extends LaunchOptions {
  readonly maxCycles?: number;
  readonly stats?: string;
}

/** Opened before the run, so that a bad path does not cost a long one. */
function openStats(path: string, inputs: (string | undefined)[]): number {
  const identity = (file = ""): string | undefined => {
    const status = statSync(file, { throwIfNoEntry: false, bigint: true });
    return status && `${status.dev} ${status.ino}`;
  };
  try {
    const own = identity(path);
    if (own && inputs.some((input) => identity(input) === own))
      throw new InputError("--stats would overwrite an input file");
    return openSync(path, "w");
  } catch (error) {
    throw fileError(path, error);
  }
}

const stopName = (stop: Stop): string => (stop.kind === "fault" ? stop.report.kind : stop.kind);

/** Returns the exit code. */
export async function run(options: RunOptions): Promise<number> {
  const { machine, program } = await launch(options, {
    write: writeAll,
    read: readStandardInput,
    warn: (text) => tellUser(`warning: ${text}`),
  });
  const stats = options.stats === undefined ? undefined : openStats(options.stats, [options.program, options.board]);
  const stop = machine.run(options.maxCycles ?? Infinity);

  if (stats !== undefined) {
    const { cycles, seconds } = machine.time;
    const figures = {
      version: 1,
      instructions: machine.interpreter.instructions,
      cycles,
      seconds,
      stop: stopName(stop),
    };
    writeAll(stats, `${JSON.stringify(figures, undefined, 2)}\n`);
  }
  if (stop.kind === "exit") return stop.code;
  if (stop.kind === "fault") {
    tellUser(reportText(stop.report, program.symbols));
    return EXIT_HALTED;
  }
  tellUser(
    reportText({ message: `stopped at the limit of ${options.maxCycles} cycles`, pc: machine.cpu.pc }, program.symbols),
  );
  return EXIT_LIMIT;
}
