import { hex } from "../util/format";
import { type Cause, type Setting, settingText } from "./causes";

export type AccessKind = "load" | "store" | "fetch";

/** One aligned transfer of 1, 2 or 4 bytes. */
export interface Transfer {
  readonly kind: AccessKind;
  readonly address: number;
  readonly size: number;
  readonly user: boolean;
  /** For a store. */
  readonly value: number;
  /** It starts a reservation, or is a fetch after an indirect change of flow. */
  readonly marked?: boolean;
  /** It is for a port replacement unit. */
  readonly replaced?: boolean;
}

const VERBS = { load: "load from", store: "store to", fetch: "fetch from" };

export function transferText({ kind, address, user }: Transfer): string {
  return `${user ? "user-mode " : ""}${VERBS[kind]} ${hex(address)}`;
}

export function refused(transfer: Transfer, why: Setting | string): Cause {
  const setting = typeof why === "string" ? undefined : why;
  const message = `${transferText(transfer)} refused: ${typeof why === "string" ? why : settingText(why)}`;
  return { kind: "bus-error", message, address: transfer.address, setting };
}
