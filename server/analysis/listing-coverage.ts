// Coverage of a program without line information. Its files are the pages of its listing, with a line for each
// instruction. The total is the code that analysis and the run have found.
import { resolve } from "node:path";
import { segmentsContain } from "../../emulator/core/image";
import { decode } from "../../emulator/spec/encoding";
import { SUFFIX_BITS } from "../../emulator/spec/instructions";
import { mapRunCode, type RunEvidence } from "../inspect/listing/run-map";
import { isConditionalBranch } from "../inspect/stack/control-flow";
import type { Target } from "../launch/target";
import { lineOfAddress, pagePath } from "../listing/pages";
import { type Coverage, type FileCounts, getOrCreateFileCounts } from "./lcov";

type CountsAt = (address: number) => { runs: number; taken: number };

const isCall = (word: number): boolean =>
  (word & SUFFIX_BITS.l) !== 0 && /^b(c|clr|cctr)?$/.test(decode(word)?.mnemonic ?? "");

/** Notes what runs from now on. Returns a function that makes the coverage from the instructions' counts. */
export function watchListing(target: Target): (countsAt: CountsAt) => Coverage {
  const evidence: RunEvidence = { executed: new Set(), called: new Set() };
  /** Set if the previous instruction was a call. One that goes straight to this address only reads the PC. */
  let returnAddress: number | undefined;
  target.machine.onInstruction(({ address, word, isTaken }) => {
    if (word !== 0) evidence.executed.add(address);
    if (word !== 0 && returnAddress !== undefined && address !== returnAddress) evidence.called.add(address);
    returnAddress = isTaken && isCall(word) ? address + 4 : undefined;
  });
  return (countsAt) => computeCoverage(target, evidence, countsAt);
}

function computeCoverage(target: Target, evidence: RunEvidence, countsAt: CountsAt): Coverage {
  const map = mapRunCode(target, evidence);
  const coverage: Coverage = new Map();
  const furtherImages = target.images.slice(1);
  const pageAt = (address: number): FileCounts => {
    const image = furtherImages.find(({ segments }) => segmentsContain(segments, address));
    return getOrCreateFileCounts(coverage, pagePath(image ? resolve(image.path) : target.programPath, address));
  };
  for (const { address: start, bytes } of map.segments) {
    const view = new DataView(bytes.buffer, bytes.byteOffset);
    for (let address = 4 * Math.ceil(start / 4); address + 4 <= start + bytes.length; address += 4) {
      if (!map.isCode(address) && !evidence.executed.has(address)) continue;
      const { runs, taken } = countsAt(address);
      const { lines, branches } = pageAt(address);
      lines.set(lineOfAddress(address), runs);
      if (isConditionalBranch(view.getInt32(address - start)))
        branches.set(lineOfAddress(address), [taken, runs - taken]);
    }
  }
  for (const found of map.functions) {
    const { address } = found;
    const symbol = target.symbols.findByAddress(address);
    // LCOV's own tools end a name at a comma.
    const name = (symbol?.address === address ? symbol.name : found.name).replaceAll(",", ";");
    const { functions } = pageAt(address);
    const line = lineOfAddress(address);
    functions.set(functions.has(name) ? `${name} (line ${line})` : name, { line, count: countsAt(address).runs });
  }
  return coverage;
}
