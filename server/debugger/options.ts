import type { SPEEDS } from "../common/constants";
import type { LaunchOptions } from "../launch/options";
import type { Scenario } from "../scenario/file";

export interface DebugOptions extends LaunchOptions {
  readonly stopOnEntry?: boolean;
  /** Runs without stopping at the entry or at breakpoints. */
  readonly noDebug?: boolean;
  readonly sourceMap?: Readonly<Record<string, string>>;
  readonly speed?: (typeof SPEEDS)[number];
  readonly historyMegabytes?: number;
  /** Its steps drive the run. */
  readonly scenario?: Scenario;
  /** Where the paths in commands count from. */
  readonly cwd?: string;
}
