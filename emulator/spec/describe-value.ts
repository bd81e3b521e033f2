import { type Field, fieldOf, type Register } from "./register";
import { PIN_FUNCTION, PORT_16_BIT } from "./registers/chip-selects";

/** A flag that is set shows as its name. */
function fieldText(field: Field, value: number): string {
  const meaning = field.values?.[value];
  if (field.first === field.last) return field.name;
  return meaning
    ? `${field.name}: ${meaning}`
    : `${field.name} = ${value > 9 ? `0x${value.toString(16).toUpperCase()}` : value}`;
}

function chipSelectParts(register: Register, value: number): string[] {
  const fields: Partial<Record<string, Field>> = register.fields;
  const number = (name: string): number => (fields[name] ? fieldOf(fields[name], value) : 0);
  const meaning = (name: string): string => fields[name]?.values?.[number(name)] ?? `reserved ${name}`;
  const flags = { SBLK: "sub-block", SUPV: "supervisor only", DSP: "data only", WP: "read-only", CI: "not cached" };
  const protections = Object.entries(flags).flatMap(([name, text]) => (number(name) ? [text] : []));
  const role = number("PCON");
  if (role !== PIN_FUNCTION.chipEnable) {
    const served = role === PIN_FUNCTION.alternate ? "" : ` for ${meaning("REGION")}`;
    const lane = role === PIN_FUNCTION.writeEnable ? [`byte ${number("BYTE")}`] : [];
    return [meaning("PCON") + served, ...lane, ...(number("SBLK") ? [meaning("BSIZE"), ...protections] : [])];
  }
  if (number("BSIZE") === 0) return ["off"];
  if (!fields.PS) return [meaning("BSIZE"), ...protections];
  const handshake = number("ACKEN") ? meaning("TADLY") : "acknowledged by the device";
  const type = number("ITYPE") === 0 ? [] : [meaning("ITYPE")];
  return [meaning("BSIZE"), number("PS") === PORT_16_BIT ? "16-bit" : "32-bit", handshake, ...protections, ...type];
}

/** A register's value in words, as far as `lanes` covers its fields: "256 KB, 32-bit, 7 wait states". */
export function describeValue(register: Register, value: number, lanes = -1): string | undefined {
  const fields = Object.values(register.fields).filter(({ mask }) => (mask & ~lanes) === 0);
  if (/^CS\w*OR\d*$/.test(register.name) && lanes === -1) return chipSelectParts(register, value).join(", ");
  if (fields.length === 0 || /BAR\d?$|^CMP/.test(register.name)) return undefined;
  // A zero says something where a field has no "off": a divider of one, say.
  const shown = fields.filter((field) => fieldOf(field, value) !== 0 || /^(MF|RFD|BMT|ISCT_SER)$/.test(field.name));
  return shown.map((field) => fieldText(field, fieldOf(field, value))).join(", ") || "all clear";
}
