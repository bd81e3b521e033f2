import type { Target } from "../launch/target";

/** Writes the rest of a report. Returns a summary for the user, if this kind of report has one. */
export type FinishReport = () => string | undefined;

/** Attaches listeners to the target's machine, and never removes them. `write` appends to the report's file. */
export type Recorder = (target: Target, write: (text: string) => void) => FinishReport;
