// The types and the helpers with which registers are declared. registers/index.ts explains how to write a declaration.

import { bitMask } from "../util/bits";

/** How firmware can access a field. "Freeze" is the CPU's signal that a debugger has control (5.3.5). */
export type Access =
  | "read-write"
  | "read-only"
  | "write-only" // Reads as zero.
  | "set-once" // A lock bit: only a reset, or a write during freeze, clears it.
  | "freeze-only" // Writable only during freeze.
  | "clear-by-zero"; // Hardware sets it; software clears it by reading a one and then writing a zero.

interface FieldOptions {
  readonly access?: Access;
  /** The meaning of each value, as the user is shown it. Values can be left out. */
  readonly values?: Readonly<Partial<Record<number, string>>>;
  /** Computes the field's reset value from the reset configuration word, overriding the register's `reset`. */
  readonly strap?: (resetWord: number) => number;
  /** A lock bit: while it is set, writes leave this field unchanged. A function, as the lock may be declared later. */
  readonly lockedBy?: () => Field;
}

/** A field as it is declared. Bit 0 is the most significant bit of the register. */
export interface FieldSpec extends FieldOptions {
  readonly first: number;
  readonly last: number;
  readonly description: string;
}

/** A field of a declared register. */
export interface Field extends FieldSpec {
  readonly name: string;
  readonly register: Register;
  readonly access: Access;
  readonly mask: number;
  readonly shift: number;
}

/** Where firmware finds a register. One with instructions of its own, such as MSR, has no location. */
export interface Location {
  readonly address?: number;
  /** The SPR numbers that `mfspr` and `mtspr` use. */
  readonly readSpr?: number;
  readonly writeSpr?: number;
}

export interface RegisterOptions {
  /** The section of the manual that describes the register. */
  readonly section: string;
  /** The value after reset. The default is zero. */
  readonly reset?: number;
  /**
   * A mask of the bits that a reset leaves alone, or that the manual calls undefined. They power on with their `reset`
   * value.
   */
  readonly kept?: number;
  /** True if only a clock reset (the RESET pin, loss of oscillator or loss of lock) resets the register. */
  readonly onClockReset?: boolean;
  /** The default access of the register's fields. */
  readonly access?: Access;
  /** 8 for the port registers that share a word. Their bits are numbered 0 to 7. Only devices use 16. */
  readonly width?: 8 | 16 | 32;
  /**
   * The field that decides whether user mode can access the register on the bus. Without one, only the supervisor can.
   */
  readonly userAccessField?: () => Field;
  /** The lock bit of the whole register, and what happens to a write while that bit is set. */
  readonly lock?: { readonly field: () => Field; readonly effect: "bus-error" | "ignore" };
}

export interface Register<Name extends string = string> extends Location, RegisterOptions {
  /** The register's index in `REGISTERS`, which registers/index.ts assigns. */
  slot: number;
  readonly name: string;
  readonly description: string;
  readonly reset: number;
  readonly width: 8 | 16 | 32;
  readonly access: Access;
  readonly fields: Readonly<Record<Name, Field>>;
  /** For each kind of access, a mask of the bits that have it. Bits in no mask are reserved, and read as zero. */
  readonly masks: Readonly<Record<Access, number>>;
}

/** The location of a special-purpose register that is read and written with the same number. */
export const spr = (number: number): Location => ({ readSpr: number, writeSpr: number });

export function bits(first: number, last: number, description: string, options: FieldOptions = {}): FieldSpec {
  return { first, last, description, ...options };
}

export function bit(position: number, description: string, options?: FieldOptions): FieldSpec {
  return bits(position, position, description, options);
}

/** Declares a series of fields, by merging what `make` returns for each number from `first` to `last`. */
export function numbered(
  first: number,
  last: number,
  make: (n: number) => Record<string, FieldSpec>,
): Record<string, FieldSpec> {
  return Object.fromEntries(Array.from({ length: last - first + 1 }, (_, i) => Object.entries(make(first + i))).flat());
}

/**
 * Declares a register. `location` is an address or a `Location`. A register without fields holds a plain 32-bit number.
 *
 * Every register is given every property in the same order, and so is every field, because V8 reads objects of a single
 * shape much faster.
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
  const { section, reset = 0, width = 32, access = "read-write", kept, onClockReset, userAccessField, lock } = options;
  // prettier-ignore
  const self: Register = {
    slot: -1, name, description, section, address, readSpr, writeSpr, reset, width, access, kept, onClockReset,
    userAccessField, lock, fields, masks,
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

/** Extracts a field from a register's value. */
export function fieldOf(field: Field, registerValue: number): number {
  return (registerValue & field.mask) >>> field.shift;
}

/** Returns a register's value with one field replaced. */
export function withField(field: Field, registerValue: number, value: number): number {
  return (registerValue & ~field.mask) | ((value << field.shift) & field.mask);
}

/** The width in bits of the field, or of the whole register if no field is given. */
export function widthOf(register: Register, field?: Field): number {
  return field ? field.last - field.first + 1 : register.width;
}

/** How many hex digits to show a value with. Undefined for a field that is small enough to show in decimal. */
export function hexDigitsFor(register: Register, field?: Field): number | undefined {
  const width = widthOf(register, field);
  return width > 5 ? Math.ceil(width / 4) : undefined;
}

/** Appends the meaning of a field's value, if it has one, to `text`: "1 (16-bit)". */
export function withMeaning(text: string, value: number, field?: Field): string {
  const meaning = field?.values?.[value];
  return meaning ? `${text} (${meaning})` : text;
}

/** A field's name in the manual's notation: `BMCR[BME]`. */
export function fieldName(field: Field): string {
  return `${field.register.name}[${field.name}]`;
}

/** A register's value after a reset with the given reset configuration word. */
export function resetValue(target: Register, resetWord: number): number {
  return Object.values(target.fields).reduce(
    (value, field) => (field.strap ? withField(field, value, field.strap(resetWord)) : value),
    target.reset | 0,
  );
}
