import { hex } from "../../../emulator/bits";
import { InputError } from "../../input";
import { Reader } from "../reader";

export interface DebugSections {
  readonly info: Uint8Array;
  readonly abbrev: Uint8Array;
  readonly line: Uint8Array;
  readonly str: Uint8Array;
  readonly line_str: Uint8Array;
}

export const FORM_IMPLICIT_CONST = 0x21;

/** Forms that are a number of a fixed size, in 32-bit DWARF with 32-bit addresses. */
const FIXED_SIZES = new Map(
  Object.entries({
    0: [0x19, FORM_IMPLICIT_CONST],
    1: [0x0b, 0x0c, 0x11, 0x25, 0x29],
    2: [0x05, 0x12, 0x26, 0x2a],
    3: [0x27, 0x2b],
    4: [0x01, 0x06, 0x10, 0x13, 0x17, 0x1c, 0x1d, 0x28, 0x2c, 0x1f20, 0x1f21],
    8: [0x07, 0x14, 0x20, 0x24],
    16: [0x1e],
  }).flatMap(([size, forms]) => forms.map((form) => [form, Number(size)])),
);

const ULEB_FORMS = new Set([0x0f, 0x15, 0x1a, 0x1b, 0x22, 0x23, 0x1f01, 0x1f02]);

/** Reads one attribute's value. Blocks are skipped; a string by index comes back as its index. */
export function readForm(reader: Reader, form: number, sections: DebugSections): number | string | undefined {
  const size = FIXED_SIZES.get(form);
  if (size !== undefined) return reader.unsigned(size);
  if (ULEB_FORMS.has(form)) return reader.uleb();
  const skip = (length: number): undefined => void reader.take(length);
  switch (form) {
    case 0x03: // block2
      return skip(reader.u16());
    case 0x04: // block4
      return skip(reader.u32());
    case 0x0a: // block1
      return skip(reader.u8());
    case 0x09: // block
    case 0x18: // exprloc
      return skip(reader.uleb());
    case 0x08: // string
      return reader.string();
    case 0x0d: // sdata
      return reader.sleb();
    case 0x0e: // strp
      return new Reader(sections.str, ".debug_str", reader.u32()).string();
    case 0x1f: // line_strp
      return new Reader(sections.line_str, ".debug_line_str", reader.u32()).string();
    case 0x16: // indirect
      return readForm(reader, reader.uleb(), sections);
    default:
      throw new InputError(`DWARF form ${hex(form, 2)} is unknown`);
  }
}

/** Takes one length-prefixed unit of a section, and reads its version. */
export function nextUnit(section: Reader): { unit: Reader; version: number } {
  const length = section.u32();
  if (length === 0xffff_ffff) throw new InputError("64-bit DWARF is not supported");
  const unit = section.part(length);
  const version = unit.u16();
  if (version < 2 || version > 5) throw new InputError(`DWARF version ${version} is not supported`);
  return { unit, version };
}
