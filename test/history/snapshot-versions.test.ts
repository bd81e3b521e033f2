import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { serializeSnapshot } from "../../server/launch/snapshot-file";
import { decodePieces, encodePieces } from "../../server/launch/snapshot-state";
import { summarizeMachine } from "../support/machine-summary";
import { assertResumes, EXPECTED, fixture, openSnapshot } from "./snapshot-fixtures";

/** A snapshot with its state changed, and its checksum recomputed. */
function withState(bytes, change) {
  const [mark, , header] = bytes.toString("latin1").split("\n");
  const state = inflateRawSync(bytes.subarray(bytes.indexOf(header) + header.length + 1));
  const body = Buffer.concat([Buffer.from(`${header}\n`), deflateRawSync(change(state))]);
  return Buffer.concat([Buffer.from(`${mark}\n${createHash("sha256").update(body).digest("hex")}\n`), body]);
}

const withPieces = (change) =>
  withState(fixture("erase", 2), (state) => {
    const pieces = decodePieces(state);
    change(pieces);
    return encodePieces(pieces);
  });

describe("snapshot files", () => {
  for (const phase of Object.keys(EXPECTED)) {
    for (const version of [1, 2])
      it(`of version ${version}, saved in the ${phase} phase, restore the same state and resume to the same output`, () =>
        assertResumes(phase, openSnapshot(fixture(phase, version))));

    it(`of version 1, saved in the ${phase} phase, give every piece of state that version 2 stores`, () => {
      const [first, second] = [1, 2].map((version) => openSnapshot(fixture(phase, version)).machine.state.pieces());
      assert.deepEqual(first, second);
    });
  }

  it("store every byte of the state that is in use", () => {
    const { machine, originalOptions } = openSnapshot(fixture("erase", 2));
    const copy = openSnapshot(serializeSnapshot({ machine, originalOptions, images: [] }, "copy.snapshot")).machine;
    assert.equal(Buffer.compare(copy.state.bytes, machine.state.bytes), 0);
  });

  it("leave any state that they do not hold at its power-on value", () => {
    const { machine, warnings } = openSnapshot(withPieces((pieces) => pieces.delete("registers.value.SCCR")));
    // RFD resets to 3, and the board's init had set it to 0.
    assert.deepEqual([machine.peek("SCCR.RFD"), warnings], [3, []]);
  });

  it("open with a warning when they hold state that this release lacks", () => {
    const { machine, warnings } = openSnapshot(withPieces((pieces) => pieces.set("pipeline.queue", Buffer.alloc(16))));
    assert.match(warnings.join(), /^saved.snapshot: it holds state that this release does not model.*pipeline.queue$/);
    assert.deepEqual(summarizeMachine(machine, EXPECTED.erase.state), EXPECTED.erase.state);
  });

  it("are rejected when their state does not fit the machine", () => {
    for (const [bytes, cause] of [
      [withPieces((pieces) => pieces.set("cpu.pc", Buffer.alloc(8))), /cpu.pc has 8 bytes in place of 4/],
      [withState(fixture("erase", 2), (state) => state.subarray(0, -1)), /do not match their index/],
      [withState(fixture("erase", 2), () => Buffer.from("{}\n")), /index is malformed/],
      [withState(fixture("erase", 1), (state) => state.subarray(0, -4096)), /does not fit the board/],
    ])
      assert.throws(() => openSnapshot(bytes), cause);
  });
});
