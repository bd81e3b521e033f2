// Formats the values and tooltips of the Registers view.
import { BOARD_DEFAULTS } from "../emulator/board/built-in";
import type { RegisterDeclaration } from "../emulator/board/device-registers";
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

export const NUMBER_FORMATS = ["hex", "decimal", "binary"] as const;
export type NumberFormat = (typeof NUMBER_FORMATS)[number];

export const ACCESS_DESCRIPTIONS: Record<Access, string> = {
  "read-write": "read and write",
  "read-only": "read-only",
  "write-only": "write-only",
  "set-once": "stays set until reset",
  "freeze-only": "can be written only during freeze",
  "clear-by-zero": "read a 1, then write a 0 to clear",
};

/** A register's address, or its SPR numbers: the time base is read and written through different ones. */
export function formatLocations({ address, readSpr, writeSpr }: Register): string[] {
  if (address !== undefined) return [hex(address)];
  return [...new Set([readSpr, writeSpr])].flatMap((spr) => (spr === undefined ? [] : [`SPR ${spr}`]));
}

export const formatDeviceLocation = ({ device, offset }: RegisterDeclaration): string =>
  `offset ${hex(offset, 1)} of ${device}`;

export function formatBitRange({ first, last }: Pick<Field, "first" | "last">): string {
  return first === last ? `bit ${first}` : `bits ${first} to ${last}`;
}

/** Formats a register's value, or just one field of it. By default a narrow field is decimal, and all else is hex. */
export function formatRegisterValue(
  registerValue: number,
  register: Register,
  field?: Field,
  format?: NumberFormat,
): string {
  const value = field ? fieldOf(field, registerValue) : registerValue >>> 0;
  if (format === "binary") return `0b${value.toString(2).padStart(widthOf(register, field), "0")}`;
  const digits = hexDigitsFor(register, field);
  const isHex = format ? format === "hex" : digits !== undefined;
  return isHex ? hex(value, digits ?? 1) : String(value);
}

export function formatDeviceTooltip(declaration: RegisterDeclaration, register: Register, field?: Field): string {
  const extent = field ? formatBitRange(field) : `${register.width} bits`;
  return `${(field ?? register).description}\n${formatDeviceLocation(declaration)} · ${extent}`;
}

/** The reset value is that of the default part, whichever part the board has. */
export function formatTooltip(register: Register, field?: Field): string {
  const { description, access } = field ?? register;
  const reset = formatRegisterValue(resetValue(register, RESET_WORDS[BOARD_DEFAULTS.part]), register, field);
  const keepsAllBits = register.kept === -1;
  const facts = [
    ...formatLocations(register),
    ...(field ? [formatBitRange(field)] : []),
    ACCESS_DESCRIPTIONS[access],
    keepsAllBits ? "kept through reset" : `${reset} at reset`,
    `manual section ${register.section}`,
  ];
  return `${description}\n${facts.join(" · ")}`;
}
