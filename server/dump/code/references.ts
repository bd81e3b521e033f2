// Collects what each instruction refers to. Constants are followed through a function's blocks, and are kept where
// paths meet only if every path agrees.
import { branchTarget } from "../../../emulator/rcpu/instructions/branch";
import { OPERANDS } from "../../../emulator/spec/operands";
import { forEachJump } from "./boundaries";
import type { CodeMap, FoundFunction } from "./code-map";
import { accessOf, Constants } from "./constants";
import { isBranch, isBranchAndLink, Opcode, opcodeOf, readsOwnAddress } from "./idioms";
import { ReferenceTable } from "./reference-table";
import { Mark, type Tracer } from "./tracer";

type Bases = Pick<CodeMap, "r2" | "r13">;

/** If a function's constants have not settled after this many passes, none is followed past a label. */
const MAX_PASSES = 8;
/** Nor is any in a function of more words than this, which no compiler wrote. */
const MAX_FUNCTION_WORDS = 0x8000;
/** How far after its `lis` a base's lower half is looked for. */
const BASE_WORDS = 8;
const Label = { none: 0, local: 1, foreign: 2 } as const;

/** The value that `lis`, with `addi` or `ori`, gives a register, if that is the same wherever it is done. */
function findBase(tracer: Tracer, register: number): number | undefined {
  const { values } = tracer.words;
  const lis = (Opcode.addis << 10) | (register << 5);
  const found = new Set<number>();
  for (let i = 0; i < values.length; i++) {
    if (values[i] >>> 16 !== lis || !tracer.isCode(i)) continue;
    const constants = Constants.atEntry();
    let isComplete = false;
    for (let j = i; j < i + BASE_WORDS && tracer.isCode(j) && !isBranch(values[j]) && !isComplete; j++)
      isComplete = constants.step(values[j], 0) !== undefined && OPERANDS.rA.read(values[j]) === register;
    const value = constants.values[register];
    // Start-up code may clear every register first.
    if (value !== undefined && (value !== 0 || isComplete)) found.add(value >>> 0);
  }
  return found.size === 1 ? [...found][0] : undefined;
}

export const findBases = (tracer: Tracer, hints: Bases): Bases => ({
  r2: hints.r2 ?? findBase(tracer, 2),
  r13: hints.r13 ?? findBase(tracer, 13),
});

export function findCodeReferences(tracer: Tracer, functions: readonly FoundFunction[], bases: Bases): ReferenceTable {
  const { words, marks } = tracer;
  const references = new ReferenceTable();
  const atEntry = Constants.atEntry(bases);
  const owners = new Int32Array(marks.length).fill(-1);
  const extents = functions.map(({ address, end }, n) => {
    const first = words.indexOf(address);
    const after = first + (end - address) / 4;
    owners.fill(n, first, after);
    return { first, after, address };
  });
  const labels = new Uint8Array(marks.length);
  forEachJump(tracer, (from, to) => (labels[to] |= owners[from] === owners[to] ? Label.local : Label.foreign));

  /** Adds one function's references. Returns whether a jump has changed the constants at a label already passed. */
  function scan({ first, after, address }: (typeof extents)[number], atLabels?: Map<number, Constants>): boolean {
    let isStale = false;
    const reach = (from: number, to: number, constants: Constants): void => {
      if (!atLabels || to < first || to >= after) return;
      const known = atLabels.get(to);
      if (!known) atLabels.set(to, constants.clone());
      if ((!known || known.intersect(constants)) && to <= from) isStale = true;
    };
    let constants: Constants | undefined;
    for (let i = first; i < after; i++, address += 4) {
      if (!tracer.isCode(i)) {
        constants = undefined;
        continue;
      }
      const isEntry = i === first || marks[i] & Mark.root || labels[i] & Label.foreign;
      if (labels[i] !== Label.none || isEntry) {
        if (constants) reach(i - 1, i, constants);
        if (isEntry) reach(i - 1, i, atEntry);
        constants = (atLabels ? atLabels.get(i) : atEntry)?.clone();
      }
      // A block that only later code jumps to has no constants yet. It still makes its direct references.
      const isReached = constants !== undefined;
      const current = constants ?? atEntry.clone();
      const word = words.values[i];
      const access = accessOf(word);
      const accessed = access && current.accessedBy(word);
      if (access && accessed !== undefined) references.add(address, accessed, access);
      const branches = isBranch(word) && !readsOwnAddress(words.values, i);
      const target = branches ? (branchTarget(word, address) ?? current.destinationOf(word)) : undefined;
      const built = current.step(word, address);
      if (built !== undefined) references.add(address, built, "address");
      if (target !== undefined && isBranchAndLink(word)) references.add(address, target, "call");
      else if (target !== undefined) {
        references.add(address, target, "jump");
        if (isReached) reach(i, words.indexOf(target), current);
      } else if (opcodeOf(word) === Opcode.xl)
        for (const index of new Set(tracer.jumpTables.get(i)?.cases)) {
          references.add(address, words.addressOf(index), "jump");
          if (isReached) reach(i, index, current);
        }
      if (!(marks[i] & Mark.continues)) constants = undefined;
    }
    return isStale;
  }

  for (const extent of extents) {
    const { length } = references;
    const atLabels = extent.after - extent.first <= MAX_FUNCTION_WORDS ? new Map<number, Constants>() : undefined;
    for (let pass = 1; scan(extent, pass <= MAX_PASSES ? atLabels : undefined); pass++) references.length = length;
  }
  return references;
}
