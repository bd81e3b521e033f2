// The paths of the files that this process has read, which no output may replace. They are compared with an output only
// when it is written, because a build may replace an input in the meantime.

let paths: Set<string> | undefined = new Set();

export function recordInput(path: string): void {
  paths?.add(path);
}

export const recordedInputs = (): string[] => [...(paths ?? [])];

/** For a long-lived process that writes no files, in which the record would only grow. */
export function stopRecordingInputs(): void {
  paths = undefined;
}
