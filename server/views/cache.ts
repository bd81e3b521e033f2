// The Cache view: the instruction cache's state, its hit rate, and its valid lines by set and way.
import { hex } from "../../emulator/util/format";
import type { Target } from "../launch/target";
import { joinParts, type Row } from "./row";

/** 4 KB, in 128 sets of two 16-byte lines. */
const LINE_COUNT = 256;

export function cacheRows({ machine, symbols }: Target): Row[] {
  const { debug } = machine;
  const { cacheFetches: fetches, cacheMisses: misses } = debug;
  const lines = debug.cacheLines();
  const setRows = [...new Set(lines.map(({ set }) => set))].map((set): Row => {
    const ways = lines.filter((line) => line.set === set);
    return {
      label: `Set ${set}`,
      description: ways.map(({ address }) => symbols.describe(address) ?? hex(address)).join(" | "),
      icon: ways.some(({ locked }) => locked) ? "lock" : undefined,
      children: ways.map(({ way, address, locked, isNext }) => ({
        label: `Way ${way}`,
        description: joinParts(hex(address), symbols.describe(address), locked && "locked", isNext && "replaced next"),
        icon: locked ? "lock" : "symbol-method",
        address,
        isCode: true,
      })),
    };
  });
  const lockedCount = lines.filter((line) => line.locked).length;
  return [
    {
      id: "state",
      label: debug.isCacheEnabled ? "On" : "Off",
      description: `${lines.length} of ${LINE_COUNT} lines valid, ${lockedCount} locked`,
      icon: "layers",
    },
    {
      label: "Hit rate",
      description:
        fetches > 0 ? `${(100 * Math.max(0, 1 - misses / fetches)).toFixed(2)}%, ${misses} misses` : "no fetches yet",
      tooltip: "The share of instruction fetches that hit, counted from power-on while the cache is on",
      icon: "dashboard",
    },
    ...setRows,
  ];
}
