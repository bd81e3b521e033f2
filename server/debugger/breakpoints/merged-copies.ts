// Clang can merge the code of several inlined calls. The result has line 0 and belongs to no inlined call, so nothing
// says where it came from, and no breakpoint can be put there. All that can be done is to warn.
import { decode } from "../../../emulator/spec/encoding";
import type { Target } from "../../launch/target";
import { type BreakpointLocation, type DebugInfo, optimisationOf } from "../../program/debug-info";
import { At } from "../../program/dwarf/constants";
import type { Die } from "../../program/dwarf/die";
import { rangesOf } from "../../program/dwarf/lists";
import { isFunction } from "../../program/dwarf/scopes";

/** The jumps and register copies that Clang adds between blocks have line 0 too. */
const GLUE_MNEMONICS = ["b", "bc", "or"];

function hasCodeWithoutLine({ lines }: DebugInfo, { unit }: Die): boolean {
  for (const range of rangesOf(unit.root)) {
    const rows = lines.unmergedRowsIn(range);
    for (const [i, { line, address }] of rows.entries()) {
      if (line !== 0) continue;
      for (let at = address; at < (rows.at(i + 1)?.address ?? range.end); at += 4) {
        const word = lines.wordAt(at, unit.file);
        if (word === undefined) break;
        if (!GLUE_MNEMONICS.includes(decode(word)?.mnemonic ?? "")) return true;
      }
    }
  }
  return false;
}

/** A warning, if `locations` are in a function that Clang has inlined, in a unit that has code without a line. */
export function warnOfMergedCopies(
  { info, overlays }: Target,
  locations: readonly BreakpointLocation[],
): string | undefined {
  const mayBeMerged = locations.some(({ address, overlay, scope }) =>
    overlays.assuming(overlay, () => {
      const functions = info.scopesAt(address).filter(isFunction);
      const owner = scope ?? functions.at(-1);
      return (
        // Both an inlined call and the out-of-line copy of an inlined function have an abstract origin.
        owner?.ownAttribute(At.AbstractOrigin) !== undefined &&
        owner.unit.root.getString(At.Producer)?.includes("clang") &&
        optimisationOf(functions.at(0) ?? owner) === "optimised" &&
        hasCodeWithoutLine(info, owner)
      );
    }),
  );
  return mayBeMerged
    ? "If Clang has merged inlined copies of this code, those will not stop: it gives them no line."
    : undefined;
}
