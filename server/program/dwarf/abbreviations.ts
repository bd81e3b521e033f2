import { Reader } from "../byte-reader";
import { Form } from "./constants";
import { FIXED_SIZES } from "./forms";

interface Slot {
  readonly name: number;
  readonly form: number;
  readonly size?: number;
  /** For an implicit constant. */
  readonly value?: bigint;
}

/** What the entries with one code have in common. */
export interface Layout {
  readonly tag: number;
  readonly hasChildren: boolean;
  readonly slots: readonly Slot[];
}

/** One table, read only as far as the codes that are asked for. */
export class Abbreviations {
  private readonly layouts = new Map<number, Layout>();
  private reader?: Reader;

  constructor(section: Uint8Array, offset: number) {
    this.reader = new Reader(section, ".debug_abbrev", offset);
  }

  get(code: number): Layout | undefined {
    while (this.reader && !this.layouts.has(code)) this.readNext(this.reader);
    return this.layouts.get(code);
  }

  private readNext(reader: Reader): void {
    this.reader = undefined;
    const code = reader.uleb();
    if (code === 0) return;
    const [tag, hasChildren] = [reader.uleb(), reader.u8() !== 0];
    const slots: Slot[] = [];
    for (let name = reader.uleb(), form = reader.uleb(); name !== 0; name = reader.uleb(), form = reader.uleb()) {
      const value = form === Form.ImplicitConst ? reader.bigLeb(true) : undefined;
      slots.push({ name, form, size: FIXED_SIZES.get(form), value });
    }
    this.layouts.set(code, { tag, hasChildren, slots });
    this.reader = reader;
  }
}
