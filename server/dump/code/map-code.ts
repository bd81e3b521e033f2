// Maps machine code that has no symbols. Start here: `mapCode` traces from the best evidence to the worst (tracer.ts),
// cuts the code into functions (boundaries.ts), and then collects references (references.ts) and data (data.ts).
import type { Segment } from "../../../emulator/core/image";
import { findRangeAt } from "../../program/binary-search";
import { findFunctions } from "./boundaries";
import type { CodeHints, CodeMap, Reference } from "./code-map";
import { findPointers, findStrings } from "./data";
import { isInstruction, isPadding, isPrologue } from "./idioms";
import { findBases, findCodeReferences } from "./references";
import { Mark, Tracer } from "./tracer";
import { findVectors } from "./vectors";
import { Words } from "./words";

/** Looks for code in all that no trace has reached. */
function exploreGaps(tracer: Tracer): void {
  const { values } = tracer.words;
  let followsCode = false;
  for (let i = 1; i < values.length; i++) {
    if (tracer.isCode(i)) followsCode = true;
    else if (isPadding(values[i]) || tracer.marks[i] & Mark.jumpTable) continue;
    else if (isPrologue(values, i)) followsCode = tracer.explore(i, "likely");
    else if (followsCode) followsCode = tracer.explore(i, "possible");
    // Data just before a prologue may decode as instructions, and would be taken for the function's start.
    else if (isPadding(values[i - 1]) || (!isInstruction(values[i - 1]) && !isPrologue(values, i + 1)))
      followsCode = tracer.explore(i, "doubtful");
  }
}

/** Explores from each address that a word of data holds, or that the code builds. */
function explorePointers(tracer: Tracer): void {
  const { words, marks } = tracer;
  for (let i = 0; i < marks.length; i++) {
    if (words.values[i] === 0 || marks[i] & (Mark.code | Mark.jumpTable)) continue;
    const target = words.indexOf(words.values[i] >>> 0);
    if (target >= 0 && !isPadding(words.values[target]) && tracer.explore(target, "possible"))
      marks[target] |= Mark.pointedTo;
  }
  for (let i = 0; i < marks.length; i++)
    if (marks[i] & Mark.pointedTo && !isPadding(words.values[i])) tracer.explore(i, "possible");
}

/** Returns the names of the exception handlers, by word index. */
function traceAll(tracer: Tracer, { entry, functions = [], executed = [] }: CodeHints): Map<number, string> {
  const { words, marks } = tracer;
  const known = Array.from(functions, (address) => words.indexOf(address)).filter((index) => index >= 0);
  for (const index of known) marks[index] |= Mark.known;
  for (const index of known) tracer.explore(index, "certain");
  const vectors = findVectors(words);
  for (const index of vectors.keys()) if (!tracer.explore(index, "likely")) vectors.delete(index);
  // A raw image's entry is merely its first byte, so nothing is known to start there.
  const first = entry === undefined ? -1 : words.indexOf(entry);
  if (tracer.explore(first, "likely") && !vectors.has(first) && !words.extents.some(({ index }) => index === first))
    marks[first] |= Mark.known;
  // Gaps come before pointers and runs, which may lead into the middle of a function that has not been seen yet.
  exploreGaps(tracer);
  explorePointers(tracer);
  for (const address of Uint32Array.from(executed).sort()) {
    const index = words.indexOf(address);
    if (index >= 0 && !tracer.explore(index, "certain")) marks[index] |= Mark.code | Mark.root;
  }
  return vectors;
}

/** All that this finds is a guess, but for what `hints` says. Time and memory grow in proportion to the image. */
export function mapCode(segments: readonly Segment[], hints: CodeHints = {}): CodeMap {
  const words = new Words(segments);
  const tracer = new Tracer(words);
  const functions = findFunctions(tracer, traceAll(tracer, hints));
  const bases = findBases(tracer, hints);
  const inCode = findCodeReferences(tracer, functions, bases);
  const referenced = new Set<number>();
  for (let row = 0; row < inCode.length; row++) referenced.add(inCode.targetOf(row));
  const strings = findStrings(tracer, referenced);
  const inData = findPointers(tracer, functions, strings, referenced);
  const merge = (a: Reference[], b: Reference[]): Reference[] => a.concat(b).sort((x, y) => x.from - y.from);
  return {
    segments,
    functions,
    strings,
    ...bases,
    isCode: (address) => tracer.isCode(Math.max(words.indexHolding(address), 0)),
    functionAt: (address) => findRangeAt(functions, address),
    referencesTo: (address, size = 1) => merge(inCode.to(address, address + size), inData.to(address, address + size)),
    referencesFrom: (address, end = address + 4) => merge(inCode.from(address, end), inData.from(address, end)),
  };
}
