// Appends data to a unit's sections. Bytes whose value is not known yet are reserved now and written by a fixup.

import { fail } from "./problems";
import type { Term } from "./terms";
import type { Span } from "./tokens";
import type { AssemblyUnit, Fixup } from "./unit";

export function emitBytes(unit: AssemblyUnit, bytes: Uint8Array, section = unit.sections.current): void {
  if (section.traits.noBits && bytes.some((byte) => byte !== 0)) fail(`${section.name} can hold only zeros`);
  const offset = unit.sections.reserve(bytes.length, section);
  if (!section.traits.noBits) section.bytes.set(bytes, offset);
}

/** Appends a big-endian integer of `size` bytes. Problems with its value are reported at `span`. */
export function emitNumber(
  unit: AssemblyUnit,
  term: Term,
  size: number,
  section = unit.sections.current,
  span?: Span,
): void {
  if (section.traits.noBits && term !== 0n) fail(`${section.name} can hold only zeros`, span);
  const offset = unit.sections.reserve(size, section);
  if (section.traits.noBits) return;
  writeWhenResolved(unit, [term], ([value]) => {
    const lostBits = value >> BigInt(8 * size);
    if (lostBits !== 0n && lostBits !== -1n)
      unit.diagnostics.warn(`${value} does not fit in ${8 * size} bits, and is truncated`, span);
    section.setNumber(offset, size, value);
  });
}

/** Appends `length` bytes, filled with copies of `pattern`. */
export function emitFill(unit: AssemblyUnit, length: number, pattern: Uint8Array): void {
  if (length < 0) fail("the count is negative");
  const section = unit.sections.current;
  const isZero = pattern.every((byte) => byte === 0);
  if (section.traits.noBits && !isZero) fail(`${section.name} can hold only zeros`);
  const offset = unit.sections.reserve(length);
  if (!isZero) section.bytes.fill(pattern, offset);
}

/** Calls `write` at once if every term is a number already, and otherwise queues it as a fixup. */
export function writeWhenResolved(unit: AssemblyUnit, terms: readonly Term[], write: Fixup["write"]): void {
  if (terms.every((term) => typeof term === "bigint")) write(terms as bigint[]);
  else unit.fixups.push({ site: unit.site, terms, write });
}
