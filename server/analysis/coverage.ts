import { PAGE_SIZE } from "../../emulator/core/state";
import { InputError } from "../common/errors";
import { isConditionalBranch } from "../inspect/stack/control-flow";
import type { Target } from "../launch/target";
import { rangeAt } from "../program/binary-search";
import { countsIn, type Coverage, lcovText } from "./lcov";
import type { Recorder } from "./recorder";

/** How often each instruction has run, and how often it has branched. */
class Counts {
  private readonly pages = new Map<number, Float64Array>();

  add(address: number, isTaken: boolean): void {
    let page = this.pages.get(address >>> 12);
    if (!page) this.pages.set(address >>> 12, (page = new Float64Array(PAGE_SIZE / 2)));
    page[(address & 0xffc) >> 1]++;
    if (isTaken) page[((address & 0xffc) >> 1) + 1]++;
  }

  at(address: number): { runs: number; taken: number } {
    const page = this.pages.get(address >>> 12);
    const index = (address & 0xffc) >> 1;
    return { runs: page?.[index] ?? 0, taken: page?.[index + 1] ?? 0 };
  }
}

/** A line has run as often as the busiest of its instructions. */
function coverageOf({ info, symbols, described }: Target, counts: Counts): Coverage {
  const coverage: Coverage = new Map();
  const code = described
    .flatMap((program) => program.code)
    .map(({ address, bytes }) => ({
      address,
      end: address + bytes.length,
      view: new DataView(bytes.buffer, bytes.byteOffset),
    }))
    .sort((a, b) => a.address - b.address);
  for (const { file, line, address, end, isStatement } of info.lines.allRows()) {
    const segment = rangeAt(code, address);
    if (line === 0 || !segment || (end <= address && !isStatement)) continue;
    const { lines, branches } = countsIn(coverage, file);
    lines.set(line, Math.max(lines.get(line) ?? 0, counts.at(address).runs));
    for (let at = address; at + 4 <= Math.min(end, segment.end); at += 4) {
      const { runs, taken } = counts.at(at);
      lines.set(line, Math.max(lines.get(line) ?? 0, runs));
      if (isConditionalBranch(segment.view.getInt32(at - segment.address)))
        branches.set(line, [...(branches.get(line) ?? []), taken, runs - taken]);
    }
  }
  for (const { name, address, isFunction } of symbols.placed) {
    const source = isFunction ? info.lines.rowsIn({ address, end: address + 1 }).at(0) : undefined;
    if (source?.line)
      coverage.get(source.file)?.functions.set(name, { line: source.line, count: counts.at(address).runs });
  }
  return coverage;
}

export const recordCoverage: Recorder = (target, write) => {
  if (target.info.lines.files.size === 0)
    throw new InputError("coverage needs line information; build the program with -g");
  const counts = new Counts();
  target.machine.onInstruction(({ address, word, isTaken }) => word !== 0 && counts.add(address, isTaken));
  return () => {
    const coverage = coverageOf(target, counts);
    const share = (all: number[]): string => `${all.filter((count) => count > 0).length} of ${all.length}`;
    const files = [...coverage.values()];
    write(lcovText(coverage));
    return `${share(files.flatMap(({ lines }) => [...lines.values()]))} lines and ${share(files.flatMap(({ branches }) => [...branches.values()].flat()))} branches have run`;
  };
};
