import type { Launched, LaunchOptions } from "./launch";
import type { SPEEDS } from "../common/constants";
import { DebugInfo } from "../program/debug-info";
import { At } from "../program/dwarf/constants";
import type { Entry } from "../program/dwarf/entry";
import type { Scenario } from "../scenario/file";
import { sourceLocator } from "./sources";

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

/** A machine, and what is known of the programs on it. */
export interface Target extends Pick<Launched, "machine" | "symbols" | "described" | "extents"> {
  readonly info: DebugInfo;
}

export function targetOf(
  launched: Launched,
  warn: (text: string) => void,
  sourceMap?: DebugOptions["sourceMap"],
): Target {
  const info = new DebugInfo(launched.described, warn, ({ path }) => sourceLocator(path, sourceMap));
  return { ...launched, info };
}

/** Where the linker put something that an entry only declares. */
export function linkedAddress({ symbols }: Target, entry: Entry): number | undefined {
  return symbols.named(entry.string(At.LinkageName) ?? entry.string(At.MipsLinkageName) ?? entry.name ?? "")?.address;
}
