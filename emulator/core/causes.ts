import { type Field, fieldName } from "../spec/register";
import type { ResetSource } from "../spec/reset-sources";

export type CauseKind =
  | "bus-error"
  | "hung-bus"
  | "checkstop"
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
  | "bus-wait";

/** The register field that is behind something. */
export interface Setting {
  readonly field: Field;
  readonly value: number;
}

/** Why the chip did something that firmware may not expect. */
export interface Cause {
  readonly kind: CauseKind;
  readonly message: string;
  readonly address?: number;
  readonly setting?: Setting;
  readonly source?: ResetSource;
}

/** A cause, with the instruction at which it arose. */
export interface Report extends Cause {
  readonly pc: number;
}

export type Warn = (cause: Cause) => void;

export function settingText({ field, value }: Setting): string {
  return `${fieldName(field)} = ${value}`;
}

export function ignoredWrite(what: string, why: Setting | string): Cause {
  const message = `write to ${what} ignored: ${typeof why === "string" ? why : settingText(why)}`;
  return { kind: "ignored-write", message, setting: typeof why === "string" ? undefined : why };
}

/** Firmware does what the manual warns against. */
export function caution(message: string): Cause {
  return { kind: "caution", message };
}
