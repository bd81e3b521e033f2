import type { SPEEDS } from "../common/constants";
import type { CallRequest } from "../inspect/routine/attempt";
import type { LaunchOptions } from "../launch/options";
import type { Scenario } from "../scenario/file";

/** What to launch, and how to debug it. */
export interface DebugOptions extends LaunchOptions {
  readonly stopOnEntry?: boolean;
  /** A function, a label or an address. The chip stops the first time that it gets there. */
  readonly stopAt?: string;
  /** A routine to run in place of the program. */
  readonly call?: CallRequest;
  /** Runs without stopping at the entry, at `stopAt` or at breakpoints. */
  readonly noDebug?: boolean;
  /** Maps folders named in the debug information to folders on this machine. */
  readonly sourceMap?: Readonly<Record<string, string>>;
  readonly speed?: (typeof SPEEDS)[number];
  readonly historyMegabytes?: number;
  /** A scenario whose steps drive the run. The run stops when the scenario passes or fails. */
  readonly scenario?: Scenario;
  /** The folder that relative paths in commands are resolved against. */
  readonly cwd?: string;
}
