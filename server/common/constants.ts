// These are kept apart from the modules that use them, so that the command line can offer them as choices and defaults
// without the start-up cost of loading those modules.
import type { StartMode } from "../../emulator/start";

export const START_MODES = ["auto", "reset", "entry"] as const satisfies StartMode[];
export const ENGINES = ["jit", "interpreter"] as const;
export const SPEEDS = ["max", "realtime"] as const;
export const DIALECTS = ["auto", "gnu", "codewarrior", "diab", "asl"] as const;
/** The memory budget for reverse debugging. */
export const HISTORY_MEGABYTES = { min: 16, default: 256, max: 16_384 } as const;
/** The text that a snapshot file starts with. */
export const SNAPSHOT_MAGIC = "MPC509 snapshot ";
/** The reports that a run can write, each with its description for the user. */
export const REPORTS = {
  profile: "cycles by call stack, as a .cpuprofile",
  coverage: "line and branch coverage, as LCOV",
  vcd: "pins and bus cycles, as VCD",
  trace: "each instruction, as text",
};
export type ReportKind = keyof typeof REPORTS;
/** How long a tapped button stays down, in chip time. This is long enough for firmware that debounces it. */
export const BUTTON_TAP_SECONDS = 0.05;

/** The language server's command that adds an include path. It takes a workspace folder's URI, and the path. */
export const ADD_INCLUDE_PATH_COMMAND = "mpc509.addIncludePath";

/** The extension of the files that keep a memory's contents between runs. */
export const PERSIST_EXTENSION = ".nvm";
