import { hex } from "../../../emulator/util/format";
import { InputError } from "../../common/errors";
import type { Reader } from "../byte-reader";
import { Form } from "./constants";

/** A number that may need more than 53 bits is a `bigint`. */
export type FormValue = number | bigint | string | Uint8Array;

/** Forms of a fixed size, in 32-bit DWARF with 32-bit addresses. */
export const FIXED_SIZES: ReadonlyMap<number, number> = new Map(
  Object.entries({
    0: [Form.FlagPresent, Form.ImplicitConst],
    1: [0x0b, 0x0c, 0x11, 0x25, 0x29],
    2: [0x05, 0x12, 0x26, 0x2a],
    3: [0x27, 0x2b],
    4: [Form.Addr, 0x06, Form.Strp, Form.RefAddr, 0x13, 0x17, 0x1c, 0x1d, Form.LineStrp, 0x28, 0x2c, 0x1f20, 0x1f21],
    8: [0x07, 0x14, Form.RefSig8, 0x24],
    16: [Form.Data16],
  }).flatMap(([size, forms]) => forms.map((form) => [form, Number(size)])),
);

export const STRING_INDEXES = new Set([0x1a, 0x25, 0x26, 0x27, 0x28]);
export const ADDRESS_INDEXES = new Set([0x1b, 0x29, 0x2a, 0x2b, 0x2c]);
export const UNIT_REFERENCES = new Set([0x11, 0x12, 0x13, 0x14, 0x15]);
const ULEB_FORMS = new Set([0x15, 0x1a, 0x1b, Form.Loclistx, Form.Rnglistx, 0x1f01, 0x1f02]);

/** Reads one attribute's value as it is stored: an offset or an index is not followed. */
export function readForm(reader: Reader, form: number): FormValue {
  const size = FIXED_SIZES.get(form);
  if (size === 0) return 1;
  if (size !== undefined) return size > 4 ? reader.big(size) : reader.unsigned(size);
  if (ULEB_FORMS.has(form)) return reader.uleb();
  switch (form) {
    case Form.Block1:
      return reader.take(reader.u8());
    case Form.Block2:
      return reader.take(reader.u16());
    case Form.Block4:
      return reader.take(reader.u32());
    case Form.Block:
    case Form.Exprloc:
      return reader.take(reader.uleb());
    case Form.String:
      return reader.string();
    case Form.Sdata:
    case Form.Udata:
      return reader.bigLeb(form === Form.Sdata);
    default:
      throw new InputError(`DWARF form ${hex(form, 2)} is unknown`);
  }
}

/** Reads the length and version that a unit starts with. */
export function unitHeader(reader: Reader): { end: number; version: number } {
  const length = reader.u32();
  if (length === 0xffff_ffff) throw new InputError("64-bit DWARF is not supported");
  const end = reader.offset + length;
  const version = reader.u16();
  if (version < 2 || version > 5) throw new InputError(`DWARF version ${version} is not supported`);
  return { end, version };
}
