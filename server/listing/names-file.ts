// Reads and writes `PROGRAM.mpc509-names.json`. Entries are sorted, one to a line, so that git can merge two sets of edits.
import { isUtf8 } from "node:buffer";
import { existsSync } from "node:fs";
import { visit } from "jsonc-parser";
import { z } from "zod";
import type { Segment } from "../../emulator/core/image";
import { hex } from "../../emulator/util/format";
import { AtomicFile } from "../common/atomic-file";
import { decodeText } from "../common/decode-text";
import { InputError, withErrorContext } from "../common/errors";
import { readInput } from "../common/files";
import { parseJson } from "../common/json-file";
import { closedObject, versionSchema, wordSchema } from "../common/validation";
import { digestOf, findNameProblem, type Names, NO_NAMES } from "./names";
import { namesPathOf } from "./pages";

const VERSION = 1;
const MAX_BYTES = 16 * 2 ** 20;

const schema = closedObject({
  version: versionSchema(VERSION),
  loadAddress: wordSchema.optional(),
  sha256: z.string().optional(),
  names: z.array(closedObject({ address: wordSchema, name: z.string() })).default([]),
  comments: z.array(closedObject({ address: wordSchema, comment: z.string() })).default([]),
});

/** Refuses what would be lost when the file is next written: a key that is given twice, or a JSON comment. */
function checkNothingIsDropped(text: string, isForWriting: boolean): void {
  const keys: Set<string>[] = [];
  visit(text, {
    onObjectBegin: () => void keys.push(new Set()),
    onObjectEnd: () => void keys.pop(),
    onObjectProperty(key, _offset, _length, line) {
      if (keys.at(-1)?.has(key.toLowerCase())) throw new InputError(`line ${line + 1}: "${key}" is given twice`);
      keys.at(-1)?.add(key.toLowerCase());
    },
    onComment(_offset, _length, line) {
      if (isForWriting) throw new InputError(`line ${line + 1}: saving would lose this comment; move it to "comments"`);
    },
  });
}

export function parseNames(text: string, isForWriting = false): Names {
  const conflict = text.split("\n").findIndex((line) => line.startsWith("<<<<<<<"));
  if (conflict >= 0) throw new InputError(`line ${conflict + 1}: a merge conflict has not been resolved`);
  const { value, lineOf } = parseJson(text, schema);
  checkNothingIsDropped(text, isForWriting);
  const names = new Map<number, string>();
  const owners = new Map<string, number>();
  value.names.forEach(({ address, name }, i) => {
    const [owner, otherName] = [owners.get(name) ?? address, names.get(address) ?? name];
    let problem = findNameProblem(name, address);
    if (owner !== address) problem ??= `${name} is already the name of ${hex(owner)}`;
    if (otherName !== name) problem ??= `${hex(address)} is already named ${otherName}`;
    if (problem) throw new InputError(`line ${lineOf(["names", i])}: ${problem}`);
    names.set(address, name);
    owners.set(name, address);
  });
  const comments = new Map<number, string>();
  value.comments.forEach(({ address, comment }, i) => {
    if ((comments.get(address) ?? comment) !== comment)
      throw new InputError(`line ${lineOf(["comments", i])}: ${hex(address)} already has a comment`);
    comments.set(address, comment);
  });
  return { loadAddress: value.loadAddress, sha256: value.sha256, names, comments };
}

function formatList(key: string, entries: ReadonlyMap<number, string>): string {
  const lines = [...entries]
    .sort(([a], [b]) => a - b)
    .map(([address, text]) => `\n    { "address": "${hex(address)}", "${key}": ${JSON.stringify(text)} }`);
  return `"${key}s": [${lines.join(",")}\n  ]`;
}

export function formatNames({ loadAddress, sha256, names, comments }: Names): string {
  const members = [
    `"version": ${VERSION}`,
    ...(loadAddress === undefined ? [] : [`"loadAddress": "${hex(loadAddress)}"`]),
    ...(sha256 === undefined ? [] : [`"sha256": ${JSON.stringify(sha256)}`]),
    formatList("name", names),
    formatList("comment", comments),
  ];
  return `{\n  ${members.join(",\n  ")}\n}\n`;
}

export function readNamesFile(path: string, isForWriting = false): Names {
  const bytes = readInput(path, { maxBytes: MAX_BYTES });
  // UTF-16 has zero bytes. Any other encoding would be read as Latin-1, and the next save would garble its comments.
  if (!isUtf8(bytes) && !bytes.includes(0)) throw new InputError(`${path}: the file is not UTF-8; save it as UTF-8`);
  return withErrorContext(path, () => parseNames(decodeText(bytes), isForWriting));
}

/** Reads the names file beside a program. Without one, there are no names. */
export const readNamesOf = (program: string): Names =>
  existsSync(namesPathOf(program)) ? readNamesFile(namesPathOf(program)) : NO_NAMES;

/**
 * Applies `change` to the names file beside a program, as it is on disk now, and returns the result. A file that cannot
 * be read is an error, and stays as it is. The digest of `segments` is recorded unless the file has one already.
 */
export function updateNamesOf(program: string, segments: readonly Segment[], change: (names: Names) => Names): Names {
  const path = namesPathOf(program);
  const before = existsSync(path) ? readNamesFile(path, true) : NO_NAMES;
  const after = { ...change(before), sha256: before.sha256 ?? digestOf(segments) };
  const text = formatNames(after);
  if (Buffer.byteLength(text) > MAX_BYTES) throw new InputError(`${path}: there are too many names and comments`);
  withErrorContext(path, () => parseNames(text));
  new AtomicFile(path, "the names file", undefined, { replacesInput: true }).finish(text);
  return after;
}
