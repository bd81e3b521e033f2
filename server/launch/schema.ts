import { z } from "zod";
import { DIALECTS, START_MODES } from "../common/constants";
import { resolveInputPath } from "../common/files";
import { closedObject, wordSchema } from "../common/validation";
import { findBuiltInBoard, isAutoBoard, type LaunchOptions } from "./options";

const pathSchema = z.string().min(1);

/** The keys that say what to load. Launch configurations, scenarios and the headers of snapshots all have them. */
export const LAUNCH_KEYS = {
  program: pathSchema.describe("The firmware: an ELF, S-record, Intel HEX, raw or assembly file; or a snapshot."),
  board: z.string().optional().describe("A built-in board, auto to have one guessed, or a *.mpc509.json file."),
  start: z.enum(START_MODES).optional().describe("Boot from reset, or start at the entry."),
  loadAddress: wordSchema.optional().describe("The address at which to load a raw image or an assembly source."),
  semihosting: z
    .boolean()
    .optional()
    .describe("Handle the sc instruction as a host system call when r0 is 1 (exit), 3 (read) or 4 (write)."),
  images: z
    .array(closedObject({ program: pathSchema, loadAddress: wordSchema.optional() }))
    .optional()
    .describe("More files to load beside the program."),
  symbols: z
    .union([z.string(), z.array(z.string())])
    .optional()
    .describe("Files with symbols: ELF, the output of nm, or a linker map."),
  dialect: z.enum(DIALECTS).optional().describe("For an assembly source."),
  includePaths: z.array(z.string()).optional().describe("For an assembly source."),
  defines: z.array(z.string()).optional().describe("For an assembly source."),
  undefines: z.array(z.string()).optional().describe("For an assembly source: predefined macros to remove."),
  forcedIncludes: z.array(z.string()).optional().describe("For an assembly source: files to include first."),
};

/** Turns validated `LAUNCH_KEYS` into options, resolving each relative path against `folder`. */
export function resolveLaunchPaths(keys: z.output<z.ZodObject<typeof LAUNCH_KEYS>>, folder: string): LaunchOptions {
  const { start, loadAddress, semihosting, dialect, defines, board, images = [], symbols = [] } = keys;
  const resolvePath = (path: string): string => resolveInputPath(folder, path);
  return {
    start,
    loadAddress,
    semihosting,
    dialect,
    defines,
    undefines: keys.undefines,
    forcedIncludes: keys.forcedIncludes,
    program: resolvePath(keys.program),
    board: board === undefined || findBuiltInBoard(board) || isAutoBoard(board) ? board : resolvePath(board),
    images: images.map((image) => ({ ...image, program: resolvePath(image.program) })),
    symbols: [symbols].flat().map(resolvePath),
    includePaths: keys.includePaths?.map(resolvePath),
  };
}
