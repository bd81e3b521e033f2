import type { Machine } from "../../emulator/machine";
import { AtomicFile, finishAll } from "../common/atomic-file";
import { type ReportKind, REPORTS } from "../common/constants";
import type { Launched } from "../launch/options";
import { tellUser, writeAll } from "./stdio";

export type OutputPaths = Partial<Record<ReportKind | "saveSnapshot" | "stats", string>>;

/** The files that a run writes. */
export interface Outputs {
  readonly drafts: readonly AtomicFile[];
  /** True if a report follows the run as it goes, which slows it. */
  readonly isRecording: boolean;
  /** `stop` is why the run ended, as `--stats` names it. */
  finish(stop: string): void;
}

function statsText({ time: { cycles, seconds }, debug }: Machine, stop: string): string {
  const { instructions, compiledInstructions } = debug;
  return `${JSON.stringify({ version: 1, instructions, compiledInstructions, cycles, seconds, stop }, undefined, 2)}\n`;
}

/** Checks every path and starts the reports. The code for each kind of file is loaded only if it is asked for. */
export async function startOutputs(launched: Launched, paths: OutputPaths): Promise<Outputs> {
  const writers: { readonly draft: AtomicFile; finish(stop: string): void }[] = [];
  const summaries: string[] = [];
  const reports = (Object.keys(REPORTS) as ReportKind[]).flatMap((kind) => {
    const path = paths[kind];
    return path === undefined ? [] : { kind, draft: new AtomicFile(path, `--${kind}`) };
  });
  if (reports.length > 0) {
    const { startReport } = await import("../analysis/reports");
    const { targetOf } = await import("../launch/target");
    const target = targetOf(launched, (text) => tellUser(`warning: ${text}`));
    for (const { kind, draft } of reports) {
      const finishReport = startReport(kind, target, draft);
      writers.push({ draft, finish: () => summaries.push(finishReport() ?? "") });
    }
  }
  if (paths.saveSnapshot !== undefined) {
    const { snapshotOf } = await import("../launch/snapshot-file");
    const draft = new AtomicFile(paths.saveSnapshot, "--save-snapshot");
    writers.push({ draft, finish: () => draft.finish(snapshotOf(launched, draft.path)) });
  }
  if (paths.stats !== undefined) {
    const draft = new AtomicFile(paths.stats, "--stats");
    writers.push({ draft, finish: (stop) => draft.finish(statsText(launched.machine, stop)) });
  }
  return {
    drafts: writers.map(({ draft }) => draft),
    isRecording: reports.length > 0,
    finish(stop) {
      finishAll([
        ...writers.map((writer) => () => writer.finish(stop)),
        // Last, because a failure to write them ends the process.
        () => summaries.filter(Boolean).forEach((summary) => writeAll(2, `${summary}\n`)),
      ]);
    },
  };
}
