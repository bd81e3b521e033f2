// NOR flash. flash-parts.ts lists the chips, and flash-geometry.ts fits them to a board. flash-amd.ts and
// flash-intel.ts are the two command sets, which share flash-array.ts. flash-cfi.ts builds a chip's query table.
import type { Context } from "../core/context";
import type { FlashSpec } from "./board";
import type { Device } from "./device";
import { AmdFlash } from "./flash-amd";
import { bankOf } from "./flash-geometry";
import { IntelFlash } from "./flash-intel";
import { LOCKED_STATE } from "./flash-locks";
import { type Socket, statePrefix } from "./socket";

/** The name of the piece of state with a flash's lock bits, if it has locks that last without power. */
export function lockBitsPieceName(spec: FlashSpec): string | undefined {
  const { locking } = bankOf(spec).family;
  return locking && locking !== "instant" ? `${statePrefix(spec.name)}.${LOCKED_STATE}` : undefined;
}

export function createFlash(context: Context, socket: Socket, spec: FlashSpec): Device {
  const bank = bankOf(spec);
  const CommandSet = bank.family.commandSet === "amd" ? AmdFlash : IntelFlash;
  return new CommandSet(context, socket, spec, bank);
}
