// The machine's state in a snapshot file. The state is stored as named pieces, such as "cpu.gpr" or "sram.memory", so
// that a file still loads after the emulator's layout has changed. One line of JSON, the index, lists each piece's name
// and length; the pieces' bytes follow in that order. Words and doubles are little-endian; memories are as the chip
// sees them.
import { z } from "zod";
import type { State } from "../../emulator/core/state";

/** The bytes of each piece, by name. */
export type Pieces = ReadonlyMap<string, Uint8Array>;

const INDEX_SCHEMA = z.array(z.tuple([z.string(), z.int().min(0)]));

export function encodePieces(pieces: Pieces): Buffer {
  const sorted = [...pieces].sort(([a], [b]) => (a < b ? -1 : 1));
  const index = JSON.stringify(sorted.map(([name, bytes]) => [name, bytes.length]));
  return Buffer.concat([Buffer.from(`${index}\n`), ...sorted.map(([, bytes]) => bytes)]);
}

/** Throws if the bytes are malformed. */
export function decodePieces(bytes: Buffer): Pieces {
  let offset = bytes.indexOf("\n") + 1;
  const index = INDEX_SCHEMA.parse(JSON.parse(bytes.toString("utf8", 0, offset)));
  const pieces = new Map<string, Uint8Array>();
  for (const [name, length] of index) {
    pieces.set(name, bytes.subarray(offset, offset + length));
    offset += length;
  }
  if (offset !== bytes.length) throw new Error("the pieces do not match their index");
  return pieces;
}

/**
 * Copies saved pieces into the state of a machine that has just been powered on. State that was added since the
 * snapshot was saved keeps its power-on value. Returns the names of the saved pieces that the machine does not have.
 */
export function loadPieces(state: State, saved: Pieces): string[] {
  const current = state.pieces();
  for (const [name, view] of current) {
    const bytes = saved.get(name);
    if (bytes === undefined) continue;
    if (bytes.length !== view.length) throw new Error(`${name} has ${bytes.length} bytes in place of ${view.length}`);
    view.set(bytes);
  }
  return [...saved.keys()].filter((name) => !current.has(name));
}
