// Summarises a register's value in words, for the sidebar, the memory map and the editor's hints.

import { type Field, fieldOf, type Register } from "./register";
import { PIN_FUNCTION, PORT_16_BIT } from "./registers/chip-selects";

/** Fields for which zero is a setting rather than "off", such as a divider of 1. Others are left out when zero. */
const SHOWN_WHEN_ZERO = /^(MF|RFD|BMT|ISCT_SER)$/;

/** Describes one field's value. A one-bit field is listed only when it is set, so its name is enough. */
function describeField(field: Field, value: number): string {
  const meaning = field.values?.[value];
  if (field.first === field.last) return field.name;
  return meaning
    ? `${field.name}: ${meaning}`
    : `${field.name} = ${value > 9 ? `0x${value.toString(16).toUpperCase()}` : value}`;
}

/** Describes a chip-select option register, leaving out the fields that do not apply to the pin's function. */
function describeChipSelect(register: Register, value: number): string[] {
  const fields: Partial<Record<string, Field>> = register.fields;
  const valueOf = (name: string): number => (fields[name] ? fieldOf(fields[name], value) : 0);
  const meaning = (name: string): string => fields[name]?.values?.[valueOf(name)] ?? `reserved ${name}`;
  const protectionLabels = {
    SBLK: "sub-block",
    SUPV: "supervisor only",
    DSP: "data only",
    WP: "read-only",
    CI: "not cached",
  };
  const protections = Object.entries(protectionLabels).flatMap(([name, text]) => (valueOf(name) ? [text] : []));
  const pinFunction = valueOf("PCON");
  if (pinFunction !== PIN_FUNCTION.chipEnable) {
    const forRegion = pinFunction === PIN_FUNCTION.alternate ? "" : ` for ${meaning("REGION")}`;
    const lane = pinFunction === PIN_FUNCTION.writeEnable ? [`byte ${valueOf("BYTE")}`] : [];
    return [meaning("PCON") + forRegion, ...lane, ...(valueOf("SBLK") ? [meaning("BSIZE"), ...protections] : [])];
  }
  if (valueOf("BSIZE") === 0) return ["off"];
  if (!fields.PS) return [meaning("BSIZE"), ...protections];
  const handshake = valueOf("ACKEN") ? meaning("TADLY") : "acknowledged by the device";
  const type = valueOf("ITYPE") === 0 ? [] : [meaning("ITYPE")];
  return [meaning("BSIZE"), valueOf("PS") === PORT_16_BIT ? "16-bit" : "32-bit", handshake, ...protections, ...type];
}

/**
 * Describes a register's value, as in "256 KB, 32-bit, 7 wait states". Only the fields that lie wholly within the mask
 * `lanes` are included. Returns undefined for a register that just holds a number or an address.
 */
export function describeValue(register: Register, value: number, lanes = -1): string | undefined {
  const fields = Object.values(register.fields).filter(({ mask }) => (mask & ~lanes) === 0);
  if (/^CS\w*OR\d*$/.test(register.name) && lanes === -1) return describeChipSelect(register, value).join(", ");
  if (fields.length === 0 || /BAR\d?$|^CMP/.test(register.name)) return undefined;
  const shown = fields.filter((field) => fieldOf(field, value) !== 0 || SHOWN_WHEN_ZERO.test(field.name));
  return shown.map((field) => describeField(field, fieldOf(field, value))).join(", ") || "all clear";
}
