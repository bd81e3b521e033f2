import { BOARD_DEFAULTS } from "../../emulator/board/built-in";
import { RESET_WORDS } from "../../emulator/spec/parts";
import { type Access, type Field, type Register, resetValue, widthOf } from "../../emulator/spec/register";
import { MODULES } from "../../emulator/spec/registers";
import { hex } from "../../emulator/util/format";
import { version } from "../../package.json";

type Element = readonly [tag: string, content: string | number | readonly Element[]];

const ACCESS: Record<Access, string> = {
  "read-write": "read-write",
  "read-only": "read-only",
  "write-only": "write-only",
  "set-once": "read-write",
  "freeze-only": "read-write",
  "clear-by-zero": "read-write",
};

const escaped = (text: string): string => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
/** SVD's names must be C identifiers. */
const identifier = (text: string): string => text.replace(/\W+/g, "_").replace(/^(?=\d)/, "_");

function xml([tag, content]: Element, indent: string): string {
  if (typeof content !== "object") return `${indent}<${tag}>${escaped(String(content))}</${tag}>\n`;
  return `${indent}<${tag}>\n${content.map((child) => xml(child, `${indent}  `)).join("")}${indent}</${tag}>\n`;
}

function fieldElement(field: Field): Element {
  const values = Object.entries(field.values ?? {}).map(([value, meaning = ""], _, all): Element => {
    const isShared = all.filter(([, other]) => other === meaning).length > 1;
    const name = identifier(isShared ? `${meaning} ${value}` : meaning);
    return [
      "enumeratedValue",
      [
        ["name", name],
        ["description", meaning],
        ["value", value],
      ],
    ];
  });
  return [
    "field",
    [
      ["name", identifier(field.name)],
      ["description", field.description],
      // SVD counts bits from the least significant, whatever the byte order.
      ["bitOffset", field.shift],
      ["bitWidth", widthOf(field.register, field)],
      ["access", ACCESS[field.access]],
      ...(field.access === "clear-by-zero" ? [["modifiedWriteValues", "zeroToClear"] as const] : []),
      ...(values.length > 0 ? [["enumeratedValues", values] as const] : []),
    ],
  ];
}

function registerElement(register: Register, base: number): Element {
  const { name, description, section, address = 0, width, access, kept = 0, fields } = register;
  return [
    "register",
    [
      ["name", name],
      ["description", `${description} (${section})`],
      ["addressOffset", hex(address - base, 3)],
      ["size", width],
      ["access", ACCESS[access]],
      ["resetValue", hex(resetValue(register, RESET_WORDS[BOARD_DEFAULTS.part]), width / 4)],
      ["resetMask", hex(~kept & (-1 >>> (32 - width)), width / 4)],
      ["fields", Object.values(fields).map(fieldElement)],
    ],
  ];
}

/** The memory-mapped registers, with the default part's reset values. SVD has no way to describe an SPR. */
export function exportSvd(): string {
  const peripherals = Object.entries(MODULES).flatMap(([name, submodules]): Element[] => {
    const registers = Object.values(submodules)
      .flat()
      .filter(({ address }) => address !== undefined);
    const addresses = registers.map(({ address = 0 }) => address);
    if (registers.length === 0) return [];
    const base = Math.min(...addresses);
    const block: Element = [
      "addressBlock",
      [
        ["offset", 0],
        ["size", hex(Math.max(...addresses) + 4 - base, 3)],
        ["usage", "registers"],
      ],
    ];
    const members = registers
      .sort((a, b) => (a.address ?? 0) - (b.address ?? 0))
      .map((register) => registerElement(register, base));
    return [["peripheral", [["name", name], ["baseAddress", hex(base)], block, ["registers", members]]]];
  });
  const cpu = {
    name: "other",
    revision: "r0p0",
    endian: "big",
    mpuPresent: "false",
    fpuPresent: "true",
    nvicPrioBits: 0,
    vendorSystickConfig: "false",
  };
  const device: Element[] = [
    ["name", "MPC509"],
    ["version", version],
    ["description", "Motorola MPC509 PowerPC microcontroller"],
    ["cpu", Object.entries(cpu)],
    ["addressUnitBits", 8],
    ["width", 32],
    ["peripherals", peripherals],
  ];
  return `<?xml version="1.0" encoding="utf-8"?>\n${xml(["device", device], "").replace("<device>", '<device schemaVersion="1.3">')}`;
}
