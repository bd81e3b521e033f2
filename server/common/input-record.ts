// Records the files that this process has read, so that atomic-file.ts can refuse to overwrite one. Paths are kept, and
// not inode numbers, because a rebuild may replace an input between its being read and an output being written.

/** Undefined once recording has stopped. */
let paths: Set<string> | undefined = new Set();

export function recordInput(path: string): void {
  paths?.add(path);
}

export const recordedInputs = (): string[] => [...(paths ?? [])];

/** For a long-lived process that writes no files, in which the record would only grow. */
export function stopRecordingInputs(): void {
  paths = undefined;
}
