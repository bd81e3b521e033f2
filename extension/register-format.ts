import { BOARD_DEFAULTS } from "../emulator/board/built-in";
import { RESET_WORDS } from "../emulator/spec/parts";
import {
  type Access,
  type Field,
  fieldOf,
  hexDigitsFor,
  type Register,
  resetValue,
  widthOf,
} from "../emulator/spec/register";
import { hex } from "../emulator/util/format";

export const FORMATS = ["hex", "decimal", "binary"] as const;
export type Format = (typeof FORMATS)[number];

const ACCESS_TEXT: Record<Access, string> = {
  "read-write": "read and write",
  "read-only": "read-only",
  "write-only": "write-only",
  "set-once": "stays set until reset",
  "freeze-only": "can be written only during freeze",
  "clear-by-zero": "read a 1, then write a 0 to clear",
};

function placeText({ address, readSpr, writeSpr }: Register): string[] {
  if (address !== undefined) return [hex(address)];
  return [...new Set([readSpr, writeSpr])].flatMap((spr) => (spr === undefined ? [] : [`SPR ${spr}`]));
}

/** A register's value, or one field's share of it. */
export function numberText(whole: number, register: Register, field?: Field, format?: Format): string {
  const value = field ? fieldOf(field, whole) : whole >>> 0;
  const digits = hexDigitsFor(register, field);
  if (format === "binary") return `0b${value.toString(2).padStart(widthOf(register, field), "0")}`;
  return (format ?? (digits ? "hex" : "decimal")) === "hex" ? hex(value, digits ?? 1) : String(value);
}

export function tooltipFor(register: Register, field?: Field): string {
  const { description, access } = field ?? register;
  const reset = numberText(resetValue(register, RESET_WORDS[BOARD_DEFAULTS.part]), register, field);
  const facts = [
    ...placeText(register),
    ...(field ? [field.first === field.last ? `bit ${field.first}` : `bits ${field.first} to ${field.last}`] : []),
    ACCESS_TEXT[access],
    register.kept === -1 ? "kept through reset" : `${reset} at reset`,
    `manual section ${register.section}`,
  ];
  return `${description}\n${facts.join(" · ")}`;
}
