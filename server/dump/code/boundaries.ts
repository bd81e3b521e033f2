// Cuts the traced code into functions. A function starts wherever one is called, and wherever the code before neither
// runs on nor branches across. That finds the targets of tail calls and of pointers, and functions that nothing uses.
import { branchTarget } from "../../../emulator/rcpu/instructions/branch";
import { hexDigits } from "../../../emulator/util/format";
import type { FoundFunction } from "./code-map";
import { BLR, helperAt, isBranchAndLink, isJump, isPadding, isPrologue, Opcode, opcodeOf } from "./idioms";
import { Mark, type Tracer } from "./tracer";

const CERTAIN_START = Mark.called | Mark.known;

/** Visits each direct jump and each case of a `switch`, by word indexes. Calls are left out. */
export function forEachJump(tracer: Tracer, visit: (from: number, to: number) => void): void {
  const { words } = tracer;
  for (let i = 0; i < words.values.length; i++) {
    const opcode = opcodeOf(words.values[i]);
    if ((opcode !== Opcode.b && opcode !== Opcode.bc) || !tracer.isCode(i) || isBranchAndLink(words.values[i]))
      continue;
    const address = branchTarget(words.values[i], words.addressOf(i));
    const target = address === undefined ? -1 : words.indexOf(address);
    if (target >= 0) visit(i, target);
  }
  for (const [bctr, { cases }] of tracer.jumpTables) for (const target of cases) visit(bctr, target);
}

/** Returns, for each word, whether a jump within one function passes between it and the word before. */
function findSpanned(tracer: Tracer, isStart: (index: number) => boolean): Uint8Array {
  const { marks, words } = tracer;
  const startsUpTo = new Int32Array(marks.length);
  for (let i = 1; i < marks.length; i++) startsUpTo[i] = startsUpTo[i - 1] + (isStart(i) ? 1 : 0);
  /** The far end of the longest jump whose near end is at each word. */
  const reach = new Int32Array(marks.length);
  const spanned = new Uint8Array(marks.length);
  const addSpans = (isInternal: (from: number, to: number) => boolean): void => {
    forEachJump(tracer, (from, to) => {
      if (startsUpTo[from] !== startsUpTo[to] || !isInternal(from, to)) return;
      const low = Math.min(from, to);
      reach[low] = Math.max(reach[low], from, to);
    });
    for (let i = 0, furthest = 0; i < marks.length; furthest = Math.max(furthest, reach[i++]))
      if (i <= furthest) spanned[i] = 1;
  };
  addSpans((from, to) => !(marks[from] & Mark.mayBeTailCall) && !helperAt(words.values, to));
  // A jump into the middle of other code is no tail call.
  addSpans((_, to) => !isStart(to) && (spanned[to] === 1 || (marks[to - 1] & Mark.continues) !== 0));
  return spanned;
}

/** `vectors` has the handlers' names by word index. */
export function findFunctions(tracer: Tracer, vectors: ReadonlyMap<number, string>): FoundFunction[] {
  const { marks, words } = tracer;
  const { values } = words;
  forEachJump(tracer, (_, to) => {
    if (helperAt(values, to)) marks[to] |= Mark.called;
  });
  const isStart = (i: number): boolean =>
    tracer.isCode(i) && ((marks[i] & CERTAIN_START) !== 0 || (!(marks[i - 1] & Mark.continues) && vectors.has(i)));
  const spanned = findSpanned(tracer, isStart);
  const tailCalled = new Set<number>();
  forEachJump(tracer, (_, to) => {
    if (!spanned[to]) tailCalled.add(to);
  });
  const evidenceAt = (i: number): FoundFunction["evidence"] => {
    if (marks[i] & Mark.known) return "known";
    if (vectors.has(i)) return "vector";
    if (marks[i] & Mark.called || tailCalled.has(i)) return "call";
    if (marks[i] & Mark.pointedTo) return "pointer";
    return isPrologue(values, i) ? "prologue" : "gap";
  };

  const functions: FoundFunction[] = [];
  for (const extent of words.extents) {
    let current: { -readonly [Key in keyof FoundFunction]: FoundFunction[Key] } | undefined;
    let followsData = true;
    for (let i = extent.index, { address } = extent; address < extent.end; i++, address += 4) {
      if (!tracer.isCode(i)) {
        followsData ||= !isPadding(values[i]) && !(marks[i] & Mark.jumpTable);
        continue;
      }
      // CodeWarrior ends a function with `blr` even after a tail call or an endless loop.
      const isDeadReturn = values[i] === BLR && isJump(values[i - 1]) && evidenceAt(i) === "gap";
      const isFragment = (marks[i] & Mark.fragment) !== 0 || isDeadReturn;
      const isJoined = spanned[i] || marks[i - 1] & Mark.continues || (isFragment && !followsData);
      if (!current || !isJoined || isStart(i)) {
        const name = vectors.get(i) ?? `sub_${hexDigits(address).toUpperCase()}`;
        functions.push((current = { address, end: address, evidence: evidenceAt(i), name }));
      }
      current.end = address + 4;
      followsData = false;
    }
  }
  return functions;
}
