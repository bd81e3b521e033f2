import { hex } from "../util/format";
import { type Cause, formatSetting, type Setting } from "./causes";

export type AccessKind = "load" | "store" | "fetch";

/** One aligned transfer of 1, 2 or 4 bytes. */
export interface Transfer {
  readonly kind: AccessKind;
  readonly address: number;
  readonly size: number;
  readonly user: boolean;
  /** The data to write, for a store. */
  readonly value: number;
  /** Asks for cycle type 0001 (Table 5-14): a load that starts a reservation, or a fetch after an indirect branch. */
  readonly marked?: boolean;
  /** True for the store of a `stwcx.`, which the CR pin can cancel (5.4.14.2). */
  readonly conditional?: boolean;
  /** True for an access to a port register that goes out to a port replacement unit (5.9.5). */
  readonly forPortReplacement?: boolean;
}

const VERBS = { load: "load from", store: "store to", fetch: "fetch from" };

/** For example, "user-mode store to 0x00001000". */
export function describeTransfer({ kind, address, user }: Transfer): string {
  return `${user ? "user-mode " : ""}${VERBS[kind]} ${hex(address)}`;
}

/** The cause of a bus error, given the register setting that forbids the transfer or a reason in words. */
export function busErrorCause(transfer: Transfer, why: Setting | string): Cause {
  const setting = typeof why === "string" ? undefined : why;
  const message = `${describeTransfer(transfer)} refused: ${typeof why === "string" ? why : formatSetting(why)}`;
  return { kind: "bus-error", message, address: transfer.address, setting };
}
