// The encodings of attribute values (DWARF 5, section 7.5.5), and the header that every kind of unit starts with.
import { hex } from "../../../emulator/util/format";
import { InputError } from "../../common/errors";
import type { ByteReader } from "../byte-reader";
import { Form } from "./constants";

/** An attribute's raw value. A number that may need more than 53 bits is a `bigint`; a block is a `Uint8Array`. */
export type FormValue = number | bigint | string | Uint8Array;

/** The size in bytes of each fixed-size form, in 32-bit DWARF with 32-bit addresses. */
export const FIXED_FORM_SIZES: ReadonlyMap<number, number> = new Map(
  Object.entries({
    0: [Form.FlagPresent, Form.ImplicitConst],
    1: [Form.Data1, Form.Flag, Form.Ref1, Form.Strx1, Form.Addrx1],
    2: [Form.Data2, Form.Ref2, Form.Strx2, Form.Addrx2],
    3: [Form.Strx3, Form.Addrx3],
    4: [
      Form.Addr,
      Form.Data4,
      Form.Strp,
      Form.RefAddr,
      Form.Ref4,
      Form.SecOffset,
      Form.RefSup4,
      Form.StrpSup,
      Form.LineStrp,
      Form.Strx4,
      Form.Addrx4,
      Form.GnuRefAlt,
      Form.GnuStrpAlt,
    ],
    8: [Form.Data8, Form.Ref8, Form.RefSig8, Form.RefSup8],
    16: [Form.Data16],
  }).flatMap(([size, forms]) => forms.map((form) => [form, Number(size)])),
);

/** The value is an index into `.debug_str_offsets`. */
export const STRING_INDEX_FORMS = new Set([Form.Strx, Form.Strx1, Form.Strx2, Form.Strx3, Form.Strx4]);
/** The value is an index into `.debug_addr`. */
export const ADDRESS_INDEX_FORMS = new Set([Form.Addrx, Form.Addrx1, Form.Addrx2, Form.Addrx3, Form.Addrx4]);
/** The value is a DIE's offset from the start of the same unit. */
export const UNIT_REFERENCE_FORMS = new Set([Form.Ref1, Form.Ref2, Form.Ref4, Form.Ref8, Form.RefUdata]);
const ULEB_FORMS = new Set([
  Form.RefUdata,
  Form.Strx,
  Form.Addrx,
  Form.Loclistx,
  Form.Rnglistx,
  Form.GnuAddrIndex,
  Form.GnuStrIndex,
]);

/** A length field with this value announces the 64-bit format. */
const DWARF64_ESCAPE = 0xffff_ffff;

/** Reads one attribute's value as it is stored: an offset or an index is not followed. */
export function readForm(reader: ByteReader, form: number): FormValue {
  const size = FIXED_FORM_SIZES.get(form);
  if (size === 0) return 1; // DW_FORM_flag_present takes no space, and means true.
  if (size !== undefined) return size > 4 ? reader.bigUnsigned(size) : reader.unsigned(size);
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

export const isSupportedVersion = (version: number): boolean => version >= 2 && version <= 5;

/** Reads the length and version that start a unit or a line table. `end` is the section offset just past the unit. */
export function readUnitHeader(reader: ByteReader): { end: number; version: number } {
  const length = reader.u32();
  if (length === DWARF64_ESCAPE) throw new InputError("64-bit DWARF is not supported");
  const end = reader.offset + length;
  const version = reader.u16();
  if (!isSupportedVersion(version)) throw new InputError(`DWARF version ${version} is not supported`);
  return { end, version };
}
