// Writes the register table as CMSIS-SVD, the XML format that peripheral viewers and code generators read.
// The schema fixes the order of elements, so the order of the keys in the objects below matters.
import XmlBuilder from "fast-xml-builder";
import { BOARD_DEFAULTS } from "../../emulator/board/built-in";
import { RESET_WORDS } from "../../emulator/spec/parts";
import { type Access, type Field, type Register, resetValue, widthOf } from "../../emulator/spec/register";
import { MODULES } from "../../emulator/spec/registers";
import { hex } from "../../emulator/util/format";
import { version } from "../../package.json";

const SVD_ACCESS: Record<Access, string> = {
  "read-write": "read-write",
  "read-only": "read-only",
  "write-only": "write-only",
  "set-once": "read-write",
  "freeze-only": "read-write",
  "clear-by-zero": "read-write",
};

/** SVD describes Arm cores, and requires these elements even where, as with the NVIC, they mean nothing here. */
const CPU_ELEMENT = {
  name: "other",
  revision: "r0p0",
  endian: "big",
  mpuPresent: false,
  fpuPresent: true,
  nvicPrioBits: 0,
  vendorSystickConfig: false,
};

/** SVD's names must be C identifiers. */
const toIdentifier = (text: string): string => text.replace(/\W+/g, "_").replace(/^(?=\d)/, "_");

function enumeratedValueElements(field: Field): object[] {
  const entries = Object.entries(field.values ?? {});
  return entries.map(([value, meaning = ""]) => {
    // Names must be unique within a field, so a meaning that several values share gets the value appended.
    const isShared = entries.filter(([, other]) => other === meaning).length > 1;
    return { name: toIdentifier(isShared ? `${meaning} ${value}` : meaning), description: meaning, value };
  });
}

function fieldElement(field: Field): object {
  const enumeratedValue = enumeratedValueElements(field);
  return {
    name: toIdentifier(field.name),
    description: field.description,
    // SVD counts bits from the least significant, whatever the byte order.
    bitOffset: field.shift,
    bitWidth: widthOf(field.register, field),
    access: SVD_ACCESS[field.access],
    modifiedWriteValues: field.access === "clear-by-zero" ? "zeroToClear" : undefined,
    enumeratedValues: enumeratedValue.length > 0 ? { enumeratedValue } : undefined,
  };
}

function registerElement(register: Register, baseAddress: number): object {
  const { name, description, section, address = 0, width, access, kept = 0, fields } = register;
  const allBits = -1 >>> (32 - width);
  return {
    name,
    description: `${description} (${section})`,
    addressOffset: hex(address - baseAddress, 3),
    size: width,
    access: SVD_ACCESS[access],
    resetValue: hex(resetValue(register, RESET_WORDS[BOARD_DEFAULTS.part]), width / 4),
    resetMask: hex(~kept & allBits, width / 4),
    fields: { field: Object.values(fields).map(fieldElement) },
  };
}

/** Returns undefined for a module that has no memory-mapped register. */
function peripheralElement(name: string, moduleRegisters: readonly Register[]): object | undefined {
  const registers = moduleRegisters
    .filter(({ address }) => address !== undefined)
    .sort((a, b) => (a.address ?? 0) - (b.address ?? 0));
  if (registers.length === 0) return undefined;
  const addresses = registers.map(({ address = 0 }) => address);
  const baseAddress = Math.min(...addresses);
  return {
    name,
    baseAddress: hex(baseAddress),
    addressBlock: { offset: 0, size: hex(Math.max(...addresses) + 4 - baseAddress, 3), usage: "registers" },
    registers: { register: registers.map((register) => registerElement(register, baseAddress)) },
  };
}

/** Describes the memory-mapped registers, with the default part's reset values. SVD has no way to describe an SPR. */
export function exportSvd(): string {
  const peripheral = Object.entries(MODULES).flatMap(
    ([name, submodules]) => peripheralElement(name, Object.values(submodules).flat()) ?? [],
  );
  // To the builder, a key that starts with `@_` is an attribute, an array repeats an element, and undefined omits it.
  return new XmlBuilder({ format: true, ignoreAttributes: false }).build({
    "?xml": { "@_version": "1.0", "@_encoding": "utf-8" },
    device: {
      "@_schemaVersion": "1.3",
      name: "MPC509",
      version,
      description: "Motorola MPC509 PowerPC microcontroller",
      cpu: CPU_ELEMENT,
      addressUnitBits: 8,
      width: 32,
      peripherals: { peripheral },
    },
  });
}
