import { InputError } from "../../common/errors";
import type { Reader } from "../byte-reader";
import type { Layout } from "./abbreviations";
import { At, Form, Tag } from "./constants";
import { type FormValue, readForm, UNIT_REFERENCES } from "./forms";
import type { CompilationUnit } from "./unit";

export interface Attribute {
  readonly form: number;
  readonly value: FormValue;
  /** Its offsets and indexes count from this unit's bases. */
  readonly unit: CompilationUnit;
}

const LONGEST_CHAIN = 8;
const DEEPEST = 200;
const QUALIFYING = [Tag.Namespace, Tag.Class, Tag.Structure, Tag.Union];

const formOf = (reader: Reader, form: number): number => (form === Form.Indirect ? reader.uleb() : form);

/** Moves past an entry's attributes. Gives its sibling's offset in the unit, if it has one. */
function skipAttributes(reader: Reader, { slots }: Layout): number | undefined {
  let sibling: number | undefined;
  for (const { name, form, size } of slots) {
    if (name === At.Sibling && UNIT_REFERENCES.has(form)) sibling = Number(readForm(reader, form));
    else if (size === undefined) readForm(reader, formOf(reader, form));
    else reader.offset += size;
  }
  return sibling;
}

/** A debugging information entry. It is read as far as it is asked about; what is damaged reads as absent. */
export class Entry {
  private knownChildren?: Entry[];
  private readonly depth: number;

  constructor(
    readonly unit: CompilationUnit,
    /** In its section. */
    readonly address: number,
    private readonly layout: Layout,
    private readonly attributesAt: number,
    readonly parent?: Entry,
  ) {
    this.depth = parent ? parent.depth + 1 : 0;
  }

  get tag(): Tag {
    return this.layout.tag;
  }

  get children(): readonly Entry[] {
    if (this.knownChildren) return this.knownChildren;
    const children: Entry[] = (this.knownChildren = []);
    if (this.layout.hasChildren) this.unit.guard(() => this.readChildren(children));
    return children;
  }

  /** The abstract or declaring entry that it completes. */
  get origin(): Entry | undefined {
    const link = this.own(At.AbstractOrigin) ?? this.own(At.Specification);
    return link?.unit.follow(link);
  }

  /** The end of the chain of origins. */
  get source(): Entry {
    let source = this.origin ?? this;
    for (let i = 0; i < LONGEST_CHAIN; i++) source = source.origin ?? source;
    return source;
  }

  get name(): string | undefined {
    return this.string(At.Name);
  }

  /** With the namespaces and classes round it. */
  get qualifiedName(): string | undefined {
    let { name } = this;
    if (name === undefined || !this.unit.isCpp) return name;
    let outer = this.source.parent;
    if (outer?.tag === Tag.Enumeration && !outer.own(At.EnumClass)) outer = outer.parent;
    for (let i = 0; outer && i < DEEPEST; outer = outer.source.parent, i++) {
      if (!QUALIFYING.includes(outer.tag) && outer.tag !== Tag.Enumeration) break;
      const part = outer.name ?? (outer.tag === Tag.Namespace ? "(anonymous namespace)" : undefined);
      if (part) name = `${part}::${name}`;
    }
    return name;
  }

  own(wanted: At): Attribute | undefined {
    const { unit, layout } = this;
    if (!layout.slots.some(({ name }) => name === wanted)) return undefined;
    return unit.guard(() => {
      const reader = unit.reader(this.attributesAt);
      for (const { name, form: listed, size, value } of layout.slots) {
        const form = formOf(reader, listed);
        if (name === wanted) return { form, value: value ?? readForm(reader, form), unit };
        if (size === undefined) readForm(reader, form);
        else reader.offset += size;
      }
      return undefined;
    });
  }

  /** Its own attribute, or else its origin's. */
  find(wanted: At, reach = LONGEST_CHAIN): Attribute | undefined {
    return this.own(wanted) ?? (reach > 0 ? this.origin?.find(wanted, reach - 1) : undefined);
  }

  number(wanted: At): number | undefined {
    const value = this.find(wanted)?.value;
    return typeof value === "number" || typeof value === "bigint" ? Number(value) : undefined;
  }

  string(wanted: At): string | undefined {
    const found = this.find(wanted);
    return found?.unit.guard(() => found.unit.stringOf(found));
  }

  reference(wanted: At): Entry | undefined {
    const found = this.find(wanted);
    return found?.unit.follow(found);
  }

  /** Its own attribute, as an address in the program. */
  location(wanted: At): number | undefined {
    const found = this.own(wanted);
    return found && this.unit.guard(() => this.unit.addressOf(found));
  }

  private readChildren(children: Entry[]): void {
    const { unit } = this;
    if (this.depth > DEEPEST) throw new InputError(`its entries nest more than ${DEEPEST} deep`);
    const reader = unit.reader(this.attributesAt);
    skipAttributes(reader, this.layout);
    for (let depth = 1; depth > 0 && !reader.done;) {
      const address = reader.offset;
      const layout = unit.readLayout(reader);
      if (!layout) {
        depth--;
        continue;
      }
      if (depth === 1) children.push(new Entry(unit, address, layout, reader.offset, this));
      const sibling = unit.address + (skipAttributes(reader, layout) ?? 0);
      if (sibling > reader.offset) reader.offset = sibling;
      else if (layout.hasChildren) depth++;
    }
  }
}
