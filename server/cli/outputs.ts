import type { Machine } from "../../emulator/machine";
import { AtomicFile, finishAll } from "../common/atomic-file";
import { type ReportKind, REPORTS } from "../common/constants";
import type { LaunchResult } from "../launch/options";
import { tellUser, writeAll } from "./stdio";

/** The values of the flags of `run` that name an output file. */
export type OutputPaths = Partial<Record<ReportKind | "saveSnapshot" | "stats", string>>;

/** The files that a run writes. */
export interface Outputs {
  readonly files: readonly AtomicFile[];
  /** True if a report is recording the run, which slows the emulator. */
  readonly isRecording: boolean;
  /** `stop` is why the run ended, as `--stats` names it. */
  finish(stop: string): void;
}

function formatStats(machine: Machine, stop: string): string {
  const { cycles, seconds } = machine.time;
  const { instructions, compiledInstructions } = machine.debug;
  return `${JSON.stringify({ version: 1, instructions, compiledInstructions, cycles, seconds, stop }, undefined, 2)}\n`;
}

/** Checks every path and starts the reports. The code for each kind of file is loaded only if it is asked for. */
export async function startOutputs(launched: LaunchResult, paths: OutputPaths): Promise<Outputs> {
  const writers: { readonly file: AtomicFile; finish(stop: string): void }[] = [];
  const summaries: string[] = [];
  const reports = (Object.keys(REPORTS) as ReportKind[]).flatMap((kind) => {
    const path = paths[kind];
    return path === undefined ? [] : { kind, file: new AtomicFile(path, `--${kind}`) };
  });
  if (reports.length > 0) {
    const { startReport } = await import("../analysis/reports");
    const { createTarget } = await import("../launch/target");
    const target = createTarget(launched, (text) => tellUser(`warning: ${text}`));
    for (const { kind, file } of reports) {
      const finishReport = startReport(kind, target, file);
      writers.push({ file, finish: () => summaries.push(finishReport() ?? "") });
    }
  }
  if (paths.saveSnapshot !== undefined) {
    const { serializeSnapshot } = await import("../launch/snapshot-file");
    const file = new AtomicFile(paths.saveSnapshot, "--save-snapshot");
    writers.push({ file, finish: () => file.finish(serializeSnapshot(launched, file.path)) });
  }
  if (paths.stats !== undefined) {
    const file = new AtomicFile(paths.stats, "--stats");
    writers.push({ file, finish: (stop) => file.finish(formatStats(launched.machine, stop)) });
  }
  return {
    files: writers.map(({ file }) => file),
    isRecording: reports.length > 0,
    finish(stop) {
      finishAll([
        ...writers.map((writer) => () => writer.finish(stop)),
        // The summaries come last, because a failed write to standard error ends the process.
        () => summaries.filter(Boolean).forEach((summary) => writeAll(2, `${summary}\n`)),
      ]);
    },
  };
}
