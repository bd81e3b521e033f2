// Every fault, reset and ignored write comes with a `Cause`, which explains it to the user.

import { type Field, fieldName } from "../spec/register";
import type { ResetSource } from "../spec/reset-sources";

export type CauseKind =
  | "bus-error"
  | "hung-bus"
  | "checkstop"
  | "device"
  | "exception"
  | "no-handler"
  | "ignored-write"
  | "no-device"
  | "bad-configuration"
  | "invalid-form"
  | "fp-assist"
  | "caution"
  | "stale-cache"
  | "reset"
  | "engine"
  | "bus-wait"
  /** Internal: the CR pin has cancelled the store of a `stwcx.` that was waiting for the bus. */
  | "reservation-lost";

/** A register field and its value, named as the reason for something that the chip did. */
export interface Setting {
  readonly field: Field;
  readonly value: number;
}

/** Why the chip did something that firmware may not expect. */
export interface Cause {
  readonly kind: CauseKind;
  readonly message: string;
  /** The address that was accessed. */
  readonly address?: number;
  /** The register field that is responsible. */
  readonly setting?: Setting;
  /** For a reset, its source. */
  readonly source?: ResetSource;
}

/** A cause, with the address of the instruction at which it arose. */
export interface Report extends Cause {
  readonly pc: number;
}

export type Warn = (cause: Cause) => void;

export function formatSetting({ field, value }: Setting): string {
  return `${fieldName(field)} = ${value}`;
}

/** The cause for a write that had no effect. `target` names the register, field or device. */
export function ignoredWrite(target: string, why: Setting | string): Cause {
  const message = `write to ${target} ignored: ${typeof why === "string" ? why : formatSetting(why)}`;
  return { kind: "ignored-write", message, setting: typeof why === "string" ? undefined : why };
}

/** The cause for something that works in the emulator, but that the manual warns against. */
export function caution(message: string): Cause {
  return { kind: "caution", message };
}
