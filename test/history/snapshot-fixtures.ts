// The *.v1.snapshot files were saved by commit 7d2465a, and expected.json is what that commit's machine held at each of
// those moments and printed afterwards. The *.v2.snapshot files are the same moments, saved when version 2 was new. None
// may ever be regenerated: they stand for the files that users have kept.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Machine } from "../../emulator/machine";
import { parseSnapshot } from "../../server/launch/snapshot-file";
import { summarizeMachine } from "../support/machine-summary";
import { PROGRAMS } from "../support/tools";

const FOLDER = join(PROGRAMS, "snapshots");
export const EXPECTED = JSON.parse(readFileSync(join(FOLDER, "expected.json"), "utf8"));
export const fixture = (phase, version) => readFileSync(join(FOLDER, `${phase}.v${version}.snapshot`));

export function openSnapshot(bytes, build = (board, options) => new Machine(board, options)) {
  const saved = parseSnapshot("saved.snapshot", bytes);
  const output = [];
  const warnings = [];
  const host = { write: (_descriptor, data) => output.push(Buffer.from(data)), read: () => new Uint8Array() };
  const machine = build(saved.board, { host, semihosting: true });
  saved.restore(machine, (text) => warnings.push(text));
  return { machine, originalOptions: saved.originalOptions, warnings, output: () => Buffer.concat(output).toString() };
}

export function assertResumes(phase, { machine, warnings, output }) {
  assert.deepEqual(warnings, []);
  assert.deepEqual(summarizeMachine(machine, EXPECTED[phase].state), EXPECTED[phase].state);
  assert.deepEqual(machine.run(1e8), { kind: "exit", code: 0 });
  assert.equal(output(), EXPECTED[phase].output);
}
