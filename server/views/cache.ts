import { hex } from "../../emulator/util/format";
import type { Target } from "../launch/target";
import { listed, type Row } from "./row";

export function cacheRows({ machine, symbols }: Target): Row[] {
  const { debug } = machine;
  const { cacheFetches: fetches, cacheMisses: misses } = debug;
  const lines = debug.cacheLines();
  const sets = [...new Set(lines.map(({ set }) => set))].map((set): Row => {
    const ways = lines.filter((line) => line.set === set);
    return {
      label: `Set ${set}`,
      description: ways.map(({ address }) => symbols.describe(address) ?? hex(address)).join(" | "),
      icon: ways.some(({ locked }) => locked) ? "lock" : undefined,
      children: ways.map(({ way, address, locked, isNext }) => ({
        label: `Way ${way}`,
        description: listed(hex(address), symbols.describe(address), locked && "locked", isNext && "goes next"),
        icon: locked ? "lock" : "symbol-method",
        address,
        isCode: true,
      })),
    };
  });
  const locked = lines.filter((line) => line.locked).length;
  return [
    {
      id: "state",
      label: debug.isCacheEnabled ? "On" : "Off",
      description: `${lines.length} of 256 lines valid, ${locked} locked`,
      icon: "layers",
    },
    {
      label: "Hit rate",
      description:
        fetches > 0 ? `${(100 * Math.max(0, 1 - misses / fetches)).toFixed(2)}%, ${misses} misses` : "no fetches yet",
      tooltip: "The share of the instructions run with the cache on that needed no line to be read",
      icon: "dashboard",
    },
    ...sets,
  ];
}
