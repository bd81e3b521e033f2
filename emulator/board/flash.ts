// NOR flash. flash-parts.ts lists the chips, and flash-geometry.ts fits them to a board. flash-amd.ts and
// flash-intel.ts are the two command sets, which share flash-array.ts. flash-cfi.ts builds a chip's query table.
import type { Context } from "../core/context";
import type { FlashSpec } from "./board";
import type { Device } from "./device";
import { AmdFlash } from "./flash-amd";
import { bankOf } from "./flash-geometry";
import { IntelFlash } from "./flash-intel";
import type { Socket } from "./socket";

export function createFlash(context: Context, socket: Socket, spec: FlashSpec): Device {
  const bank = bankOf(spec);
  const CommandSet = bank.family.commandSet === "amd" ? AmdFlash : IntelFlash;
  return new CommandSet(context, socket, spec, bank);
}
