import { bitMask } from "../util/bits";

export type Access =
  | "read-write"
  | "read-only"
  | "write-only" // Reads as zero.
  | "set-once" // Only a reset, or a write during freeze, clears it.
  | "freeze-only" // It can be written only during freeze.
  | "clear-by-zero"; // Hardware sets it; software clears it by reading a one and then writing a zero.

interface FieldOptions {
  readonly access?: Access;
  /** What each value means; a value without an entry has no name. */
  readonly values?: Readonly<Partial<Record<number, string>>>;
  /** Takes the field's reset value from the reset configuration word. */
  readonly strap?: (resetWord: number) => number;
  /** While this other field is set, writes leave this one alone. */
  readonly lockedBy?: () => Field;
}

export interface FieldSpec extends FieldOptions {
  readonly first: number;
  readonly last: number;
  readonly description: string;
}

export interface Field extends FieldSpec {
  readonly name: string;
  readonly register: Register;
  readonly access: Access;
  readonly mask: number;
  readonly shift: number;
}

export interface Location {
  readonly address?: number;
  /** The numbers for `mfspr` and `mtspr`. */
  readonly readSpr?: number;
  readonly writeSpr?: number;
}

export interface RegisterOptions {
  readonly section: string;
  readonly reset?: number;
  /** Bits that a reset leaves alone, or that the manual calls undefined. They power on with their `reset` value. */
  readonly kept?: number;
  /** Only the resets that reach the clocks reach it. */
  readonly onClockReset?: boolean;
  /** The default for its fields. */
  readonly access?: Access;
  /** Ports that share a word are a byte each, with bits 0 to 7. */
  readonly width?: 8 | 32;
  /** The field that decides whether user mode may reach it on the bus. Without one it is for the supervisor only. */
  readonly openedBy?: () => Field;
  /** While this field is set, a write is refused with a bus error or is ignored. */
  readonly lock?: { readonly field: () => Field; readonly effect: "bus-error" | "ignore" };
}

export interface Register<Name extends string = string> extends Location, RegisterOptions {
  /** Its place in `REGISTERS`, which fills it in. */
  slot: number;
  readonly name: string;
  readonly description: string;
  readonly reset: number;
  readonly width: 8 | 32;
  readonly access: Access;
  readonly fields: Readonly<Record<Name, Field>>;
  /** The bits under each access rule. The rest are reserved and read as zero. */
  readonly masks: Readonly<Record<Access, number>>;
}

export const spr = (number: number): Location => ({ readSpr: number, writeSpr: number });

export function bits(first: number, last: number, description: string, options: FieldOptions = {}): FieldSpec {
  return { first, last, description, ...options };
}

export function bit(position: number, description: string, options?: FieldOptions): FieldSpec {
  return bits(position, position, description, options);
}

/** One field for each number from `first` to `last`. */
export function numbered(
  first: number,
  last: number,
  make: (n: number) => Record<string, FieldSpec>,
): Record<string, FieldSpec> {
  return Object.fromEntries(Array.from({ length: last - first + 1 }, (_, i) => Object.entries(make(first + i))).flat());
}

/**
 * Declares a register. One without fields is a plain number, all bits alike. Every register has every property, in one
 * order, and so has every field: V8 reads objects of a single shape much faster.
 */
export function register<Name extends string = never>(
  name: string,
  location: number | Location,
  description: string,
  options: RegisterOptions,
  specs?: Record<Name, FieldSpec>,
): Register<Name> {
  const fields: Record<string, Field> = {};
  const masks = {
    "read-write": 0,
    "read-only": 0,
    "write-only": 0,
    "set-once": 0,
    "freeze-only": 0,
    "clear-by-zero": 0,
  };
  const { address, readSpr, writeSpr }: Location = typeof location === "number" ? { address: location } : location;
  const { section, reset = 0, width = 32, access = "read-write", kept, onClockReset, openedBy, lock } = options;
  // prettier-ignore
  const self: Register = {
    slot: -1, name, description, section, address, readSpr, writeSpr, reset, width, access, kept, onClockReset,
    openedBy, lock, fields, masks,
  };
  if (!specs) masks[self.access] = -1;
  let used = 0;
  for (const [fieldName, spec] of Object.entries<FieldSpec>(specs ?? {})) {
    const mask = (bitMask(spec.first, spec.last) >>> (32 - self.width)) | 0;
    if (used & mask) throw new Error(`${name}[${fieldName}] overlaps another field`);
    used |= mask;
    const shift = self.width - 1 - spec.last;
    const { first, last, values, strap, lockedBy } = spec;
    // prettier-ignore
    fields[fieldName] = {
      name: fieldName, description: spec.description, register: self, access: spec.access ?? access, first, last, mask,
      shift, values, strap, lockedBy,
    };
    masks[fields[fieldName].access] |= mask;
  }
  return self;
}

export function fieldOf(field: Field, registerValue: number): number {
  return (registerValue & field.mask) >>> field.shift;
}

export function withField(field: Field, registerValue: number, value: number): number {
  return (registerValue & ~field.mask) | ((value << field.shift) & field.mask);
}

/** In bits. */
export function widthOf(register: Register, field?: Field): number {
  return field ? field.last - field.first + 1 : register.width;
}

/** How many hex digits show a value best; none for a field so small that decimal does. */
export function hexDigitsFor(register: Register, field?: Field): number | undefined {
  const width = widthOf(register, field);
  return width > 5 ? Math.ceil(width / 4) : undefined;
}

/** Follows a field's number with its meaning, if it has one. */
export function withMeaning(number: string, value: number, field?: Field): string {
  const meaning = field?.values?.[value];
  return meaning ? `${number} (${meaning})` : number;
}

/** The manual's way to name a field: `BMCR[BME]`. */
export function fieldName(field: Field): string {
  return `${field.register.name}[${field.name}]`;
}

export function resetValue(target: Register, resetWord: number): number {
  return Object.values(target.fields).reduce(
    (value, field) => (field.strap ? withField(field, value, field.strap(resetWord)) : value),
    target.reset | 0,
  );
}
