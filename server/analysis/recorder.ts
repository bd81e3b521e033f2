import type { Target } from "../launch/target";

/** Starts to listen to a machine. What it gives writes the rest of the file, and may give a summary. */
export type Recorder = (target: Target, write: (text: string) => void) => () => string | undefined;
