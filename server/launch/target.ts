import { DebugInfo } from "../program/debug-info";
import { At } from "../program/dwarf/constants";
import type { Entry } from "../program/dwarf/die";
import type { Launched, LoadedMachine } from "./options";
import { sourceLocator } from "./source-paths";

/** What a debugger inspects: a machine, with its programs' symbols and debug information. */
export interface Target extends LoadedMachine {
  readonly info: DebugInfo;
}

/** `warn` is called for malformed debug information, which may be found at any later time, as it is read lazily. */
export function targetOf(
  launchResult: Launched,
  warn: (text: string) => void,
  sourceMap?: Readonly<Record<string, string>>,
): Target {
  const info = new DebugInfo(launchResult.described, warn, ({ path }) => sourceLocator(path, sourceMap));
  return { ...launchResult, info };
}

/** The address of a function or variable that a DIE only declares, from the symbol table. */
export function linkedAddressOf({ symbols }: Target, die: Entry): number | undefined {
  const name = die.getString(At.LinkageName) ?? die.getString(At.MipsLinkageName) ?? die.name ?? "";
  return symbols.named(name)?.address;
}
