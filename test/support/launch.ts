// Programs to debug that need no cross compiler.
import { dirname, join } from "node:path";
import { snippet } from "./chip";
import { EXAMPLE, scratchFile, STRAY, TASKS } from "./tools";

/** The sources of the prebuilt examples. */
export const BLINK_MAIN = join(dirname(EXAMPLE), "main.c");
export const BLINK_BOARD = join(dirname(EXAMPLE), "board.c");
export const BLINK_START = join(dirname(EXAMPLE), "start.S");
export const STRAY_MAIN = join(dirname(STRAY), "main.c");
export const TASKS_MAIN = join(dirname(TASKS), "main.c");

/** Launch arguments for assembly code, which the product assembles as it loads. */
export const assemblyLaunch = (code, loadAddress = 0x20000) => ({
  program: scratchFile("program.s", `.globl _start\n_start:\n${code}\n`),
  loadAddress,
});

/** Launch arguments for a snippet, which can use the macros and register names of chip.ts and ends at `end`. */
export const snippetLaunch = (code, origin?) => ({ program: snippet(code, origin).path });
