import { ByteReader } from "../byte-reader";
import { Form } from "./constants";
import { FIXED_FORM_SIZES } from "./forms";

interface AttributeSpec {
  /** A DW_AT_* constant. */
  readonly name: number;
  readonly form: number;
  /** In bytes, if the form has a fixed size. The value can then be skipped without decoding it. */
  readonly size?: number;
  /** For DW_FORM_implicit_const, whose value is stored in the abbreviation instead of in each DIE. */
  readonly implicitValue?: bigint;
}

/**
 * The shape of a DIE. Each DIE stores only an abbreviation code, followed by the values of the attributes listed here.
 */
export interface Abbreviation {
  readonly tag: number;
  readonly hasChildren: boolean;
  readonly attributes: readonly AttributeSpec[];
}

/** One unit's table in `.debug_abbrev`. It is parsed only as far as the codes that are looked up. */
export class AbbreviationTable {
  private readonly byCode = new Map<number, Abbreviation>();
  /** Undefined once the table has ended or has proved to be malformed. */
  private reader?: ByteReader;

  constructor(section: Uint8Array, offset: number) {
    this.reader = new ByteReader(section, ".debug_abbrev", offset);
  }

  get(code: number): Abbreviation | undefined {
    while (this.reader && !this.byCode.has(code)) this.readNext(this.reader);
    return this.byCode.get(code);
  }

  private readNext(reader: ByteReader): void {
    // The reader is put back only on success, so an exception also ends the table.
    this.reader = undefined;
    const code = reader.uleb();
    if (code === 0) return;
    const tag = reader.uleb();
    const hasChildren = reader.u8() !== 0;
    const attributes: AttributeSpec[] = [];
    for (;;) {
      const name = reader.uleb();
      const form = reader.uleb();
      if (name === 0) break;
      const implicitValue = form === Form.ImplicitConst ? reader.bigLeb(true) : undefined;
      attributes.push({ name, form, size: FIXED_FORM_SIZES.get(form), implicitValue });
    }
    this.byCode.set(code, { tag, hasChildren, attributes });
    this.reader = reader;
  }
}
