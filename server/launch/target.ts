import { DebugInfo } from "../program/debug-info";
import { At } from "../program/dwarf/constants";
import type { Entry } from "../program/dwarf/die";
import type { Launched } from "./options";
import { sourceLocator } from "./source-paths";

/** A machine, and what is known of the programs on it. */
export interface Target extends Pick<Launched, "machine" | "symbols" | "described" | "extents"> {
  readonly info: DebugInfo;
}

export function targetOf(
  launched: Launched,
  warn: (text: string) => void,
  sourceMap?: Readonly<Record<string, string>>,
): Target {
  const info = new DebugInfo(launched.described, warn, ({ path }) => sourceLocator(path, sourceMap));
  return { ...launched, info };
}

/** Where the linker put something that an entry only declares. */
export function linkedAddress({ symbols }: Target, entry: Entry): number | undefined {
  return symbols.named(entry.string(At.LinkageName) ?? entry.string(At.MipsLinkageName) ?? entry.name ?? "")?.address;
}
