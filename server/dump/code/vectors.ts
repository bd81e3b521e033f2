// Finds the exception handlers of an image that holds a vector table.
import { EXCEPTIONS, RESET_VECTOR } from "../../../emulator/spec/exceptions";
import { VECTOR_BASES } from "../../assembler/code-survey";
import { endsFlow, isInstruction, isJump, isPadding } from "./idioms";
import type { Words } from "./words";

const VECTORS = [{ vector: RESET_VECTOR, name: "reset" }, ...Object.values(EXCEPTIONS)].map(({ vector, name }) => ({
  offset: vector,
  name: `${name.replace(/\W/g, "_")}_vector`,
}));
/** The MPC555 and MPC56x can pack the table into one branch every 8 bytes, at these offsets into their memory. */
const RELOCATED_OFFSETS = [0, 0x8000, 0x1_0000, 0x8_0000, 0x3f_e000];
const RELOCATED_SCALE = 0x100 / 8;
/** Their memory may start at any of the first eight multiples of 4 MB. */
const RELOCATED_BASES = [0, 1, 2, 3, 4, 5, 6, 7].flatMap((n) => RELOCATED_OFFSETS.map((at) => n * 0x40_0000 + at));

/** Returns the name of each likely handler by its word's index. A name occurs only once. */
export function findVectors(words: Words): Map<number, string> {
  const { values } = words;
  const found = new Map<number, string>();
  const tableAt = (base: number, scale: number): { index: number; name: string }[] =>
    VECTORS.map(({ offset, name }) => ({ index: words.indexOf(base + offset / scale), name })).filter(
      ({ index }) => index >= 0 && isInstruction(values[index]),
    );
  const add = (table: ReturnType<typeof tableAt>): void => {
    const names = new Set(found.values());
    for (const { index, name } of table) if (!names.has(name)) found.set(index, name);
  };

  for (const base of RELOCATED_BASES) {
    const table = tableAt(base, RELOCATED_SCALE).filter(({ index }) => isJump(values[index]));
    if (table.length > VECTORS.length / 2) add(table);
  }
  for (const base of VECTOR_BASES.toReversed()) {
    // Ordinary code may lie at these addresses too. In a table, blank space comes before a handler, or most are in use.
    const followsBlank = (index: number): boolean => isPadding(values[index - 1]) && isPadding(values[index - 2] ?? 0);
    const table = tableAt(base, 1).filter(
      ({ index }) => followsBlank(index) || !isInstruction(values[index - 1]) || endsFlow(values[index - 1]),
    );
    add(table.length > VECTORS.length / 2 ? table : table.filter(({ index }) => followsBlank(index)));
  }
  return found;
}
