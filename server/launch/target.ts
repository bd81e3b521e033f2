import { DebugInfo } from "../program/debug-info";
import { At } from "../program/dwarf/constants";
import type { Die } from "../program/dwarf/die";
import type { LaunchResult, LoadedMachine } from "./options";
import { createSourcePathResolver } from "./source-paths";

/** What a debugger inspects: a machine, with its programs' symbols and debug information. */
export interface Target extends LoadedMachine {
  readonly info: DebugInfo;
}

/** `warn` is called for malformed debug information, which may be found at any later time, as it is read lazily. */
export function createTarget(
  launchResult: LaunchResult,
  warn: (text: string) => void,
  sourceMap?: Readonly<Record<string, string>>,
): Target {
  const info = new DebugInfo(launchResult.symbolSources, warn, ({ path }) => createSourcePathResolver(path, sourceMap));
  return { ...launchResult, info };
}

/** The address of a function or variable that a DIE only declares, from the symbol table. */
export function linkedAddressOf({ symbols }: Target, die: Die): number | undefined {
  const name = die.getString(At.LinkageName) ?? die.getString(At.MipsLinkageName) ?? die.name ?? "";
  return symbols.findByName(name)?.address;
}
