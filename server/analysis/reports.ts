import type { AtomicFile } from "../common/atomic-file";
import type { ReportKind } from "../common/constants";
import type { Target } from "../launch/target";
import { recordCoverage } from "./coverage";
import { recordProfile } from "./profile";
import type { Recorder } from "./recorder";
import { recordTrace } from "./trace";
import { recordVcd } from "./vcd";

const RECORDERS: Record<ReportKind, Recorder> = {
  profile: recordProfile,
  coverage: recordCoverage,
  vcd: recordVcd,
  trace: recordTrace,
};

/** Records what a machine does from now on. Returns the function that finishes the file, which may give a summary. */
export function startReport(kind: ReportKind, target: Target, draft: AtomicFile): () => string | undefined {
  const end = RECORDERS[kind](target, (text) => draft.write(text));
  return () => {
    const summary = end();
    draft.finish();
    return summary;
  };
}
