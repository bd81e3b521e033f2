// The state in a snapshot file: one line of JSON that lists each piece's name and length, then the pieces' bytes in that
// order. Words and doubles are little-endian; memories are as the chip sees them.
import { z } from "zod";
import type { State } from "../../emulator/core/state";

export type Pieces = ReadonlyMap<string, Uint8Array>;

const INDEX = z.array(z.tuple([z.string(), z.int().min(0)]));

export function encodePieces(pieces: Pieces): Buffer {
  const sorted = [...pieces].sort(([a], [b]) => (a < b ? -1 : 1));
  const index = JSON.stringify(sorted.map(([name, bytes]) => [name, bytes.length]));
  return Buffer.concat([Buffer.from(`${index}\n`), ...sorted.map(([, bytes]) => bytes)]);
}

/** Throws if the bytes are malformed. */
export function decodePieces(bytes: Buffer): Pieces {
  let offset = bytes.indexOf("\n") + 1;
  const index = INDEX.parse(JSON.parse(bytes.toString("utf8", 0, offset)));
  const pieces = new Map(index.map(([name, length]) => [name, bytes.subarray(offset, (offset += length))]));
  if (offset !== bytes.length) throw new Error("the pieces do not match their index");
  return pieces;
}

/**
 * Copies saved pieces into the state of a machine that has just been powered on. State that was added since the snapshot
 * was saved keeps its power-on value. Returns the names of the saved pieces that the machine does not have.
 */
export function loadPieces(state: State, saved: Pieces): string[] {
  const present = state.pieces();
  for (const [name, view] of present) {
    const bytes = saved.get(name);
    if (bytes === undefined) continue;
    if (bytes.length !== view.length) throw new Error(`${name} has ${bytes.length} bytes in place of ${view.length}`);
    view.set(bytes);
  }
  return [...saved.keys()].filter((name) => !present.has(name));
}
