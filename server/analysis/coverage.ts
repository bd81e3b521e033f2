import { PAGE_SIZE } from "../../emulator/core/state";
import { isConditionalBranch } from "../inspect/stack/control-flow";
import type { Target } from "../launch/target";
import { findRangeAt } from "../program/binary-search";
import { type Overlay, overlayWordAt } from "../program/overlays";
import { overloadName } from "./function-names";
import { type Coverage, formatLcov, getOrCreateFileCounts } from "./lcov";
import { watchListing } from "./listing-coverage";
import { describePartial } from "./partial";
import type { Recorder } from "./recorder";

/** The index of an instruction's first counter in its 4 KB page. Each 4-byte instruction has two counters. */
const counterIndex = (address: number): number => (address & 0xffc) >> 1;

/** Counts, for each instruction address, how often the instruction has run and how often it has branched. */
class InstructionCounts {
  /** By page number. */
  private readonly pages = new Map<number, Float64Array>();

  add(address: number, isTaken: boolean): void {
    let page = this.pages.get(address >>> 12);
    if (!page) {
      page = new Float64Array(PAGE_SIZE / 2);
      this.pages.set(address >>> 12, page);
    }
    const index = counterIndex(address);
    page[index]++;
    if (isTaken) page[index + 1]++;
  }

  at(address: number): { runs: number; taken: number } {
    const page = this.pages.get(address >>> 12);
    const index = counterIndex(address);
    return { runs: page?.[index] ?? 0, taken: page?.[index + 1] ?? 0 };
  }
}

/** The counts of each overlay, and under `undefined` those of all other code. */
type CountsByOverlay = ReadonlyMap<Overlay | undefined, InstructionCounts>;

/** Copies of one function in the source, as of a header's static function in each file, are counted together. */
function addFunctions(coverage: Coverage, target: Target, counts: InstructionCounts, overlay?: Overlay): void {
  const seen = new Set<string>();
  for (const symbol of (overlay ?? target).symbols.byAddress) {
    const { address, isFunction } = symbol;
    const isCounted = isFunction && (overlay !== undefined || !target.overlays.covers(address));
    const source = isCounted ? target.info.lines.rowsIn({ address, end: address + 1 }).at(0) : undefined;
    const functions = source?.line ? coverage.get(source.file)?.functions : undefined;
    // A constructor has two symbols at one address.
    const key = `${address} ${symbol.name}`;
    if (!source || !functions || seen.has(key)) continue;
    seen.add(key);
    const { line } = source;
    // LCOV's own tools end a name at a comma.
    const plainName = overloadName(target, symbol).replaceAll(",", ";");
    const name = (functions.get(plainName)?.line ?? line) === line ? plainName : `${plainName} (line ${line})`;
    functions.set(name, { line, count: (functions.get(name)?.count ?? 0) + counts.at(address).runs });
  }
}

/** Maps instruction counts to source lines. A line's count is the highest count of any of its instructions. */
function computeCoverage(target: Target, countsByOverlay: CountsByOverlay): Coverage {
  const { info, symbolSources, overlays } = target;
  const coverage: Coverage = new Map();
  // Branches are found in the program's files, so that those which never ran are listed too.
  const segments = symbolSources
    .flatMap((program) => program.code)
    .filter(({ address, bytes }) => !overlays.covers(address) || !overlays.covers(address + bytes.length - 1))
    .map(({ address, bytes }) => ({ address, end: address + bytes.length, bytes }))
    .sort((a, b) => a.address - b.address);
  for (const { file, line, address, end, isStatement, overlay } of info.lines.allRows()) {
    const segment = overlay ?? findRangeAt(segments, address);
    const counts = countsByOverlay.get(overlay);
    if (line === 0 || !segment || !counts || (end <= address && !isStatement)) continue;
    const view = new DataView(segment.bytes.buffer, segment.bytes.byteOffset);
    const { lines, branches } = getOrCreateFileCounts(coverage, file);
    // In optimised code a statement's row can be empty. Its line takes the count of the instruction at that address.
    lines.set(line, Math.max(lines.get(line) ?? 0, counts.at(address).runs));
    for (let pc = address; pc + 4 <= Math.min(end, segment.end); pc += 4) {
      const { runs, taken } = counts.at(pc);
      lines.set(line, Math.max(lines.get(line) ?? 0, runs));
      if (isConditionalBranch(view.getInt32(pc - segment.address)))
        branches.set(line, [...(branches.get(line) ?? []), taken, runs - taken]);
    }
  }
  for (const [overlay, counts] of countsByOverlay)
    overlays.assuming(overlay, () => addFunctions(coverage, target, counts, overlay));
  return coverage;
}

function formatSummary(coverage: Coverage): string {
  const formatHits = (counts: number[]): string => `${counts.filter((count) => count > 0).length} of ${counts.length}`;
  const files = [...coverage.values()];
  const lineCounts = files.flatMap(({ lines }) => [...lines.values()]);
  const branchCounts = files.flatMap(({ branches }) => [...branches.values()].flat());
  return `${formatHits(lineCounts)} lines and ${formatHits(branchCounts)} branches have run`;
}

/** Records line, function and branch coverage, and writes it as LCOV. */
export const recordCoverage: Recorder = (target, write) => {
  const finishListing = target.info.lines.files.size === 0 ? watchListing(target) : undefined;
  const { machine, overlays } = target;
  const plainCounts = new InstructionCounts();
  const counts: CountsByOverlay = new Map(
    [undefined, ...overlays.all].map((each) => [each, each ? new InstructionCounts() : plainCounts]),
  );
  /** The overlay of the previous instruction. */
  let overlay: Overlay | undefined;
  let unplacedCount = 0;
  machine.onInstruction(({ address, word, isTaken }) => {
    // The word is 0 if the fetch failed.
    if (word === 0) return;
    // An overlay is replaced by code outside it, so memory is compared only when the CPU enters one.
    if (finishListing || !overlays.covers(address)) overlay = undefined;
    else if (!overlay || overlayWordAt(overlay, address) !== word >>> 0) {
      overlay = overlays.reading(machine.space, () => overlays.runningAt(address));
      if (!overlay) unplacedCount++;
    }
    counts.get(overlay)?.add(address, isTaken);
  });
  return (partial) => {
    const coverage = finishListing?.((address) => plainCounts.at(address)) ?? computeCoverage(target, counts);
    write(formatLcov(coverage, partial ? [`partial: ${describePartial(partial)}`] : []));
    return [
      formatSummary(coverage),
      finishListing && "the program has no line information, so these are lines of its listing; the totals are guesses",
      unplacedCount > 0 && `warning: ${unplacedCount} instructions ran in an unknown overlay, and are not counted`,
      target.info.lines.hasUnplacedRows && "warning: some lines are left out, since their overlay cannot be told",
    ]
      .filter(Boolean)
      .join("\n");
  };
};
