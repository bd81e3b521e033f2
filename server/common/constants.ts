import type { StartMode } from "../../emulator/start";

// Apart from the code that uses them, so that the command can list them without loading that.
export const START_MODES = ["auto", "reset", "entry"] as const satisfies StartMode[];
export const ENGINES = ["jit", "interpreter"] as const;
export const SPEEDS = ["max", "realtime"] as const;
export const DIALECTS = ["auto", "gnu", "codewarrior", "diab"] as const;
export const HISTORY_MEGABYTES = { least: 16, usual: 256, most: 16_384 } as const;
/** How a snapshot file starts. */
export const SNAPSHOT_MARK = "MPC509 snapshot ";
export const REPORTS = {
  profile: "cycles by call stack, as a .cpuprofile",
  coverage: "line and branch coverage, as LCOV",
  vcd: "pins and bus cycles, as VCD",
  trace: "each instruction, as text",
};
export type ReportKind = keyof typeof REPORTS;
/** In chip time: long enough for firmware that waits out a bounce. */
export const TAP_SECONDS = 0.05;
