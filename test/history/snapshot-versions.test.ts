// The *.v1.snapshot files were saved by commit 7d2465a, and expected.json is what that commit's machine held at each of
// those moments and printed afterwards. The *.v2.snapshot files are the same moments, saved when version 2 was new. None
// may ever be regenerated: they stand for the files that users have kept.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { State } from "../../emulator/core/state";
import { Machine } from "../../emulator/machine";
import { REGISTERS } from "../../emulator/spec/registers";
import { parseSnapshot, snapshotOf } from "../../server/launch/snapshot-file";
import { decodePieces, encodePieces } from "../../server/launch/snapshot-state";
import { summarizeMachine } from "../support/machine-summary";
import { PROGRAMS, seededRandom, seeds } from "../support/tools";

const FOLDER = join(PROGRAMS, "snapshots");
const EXPECTED = JSON.parse(readFileSync(join(FOLDER, "expected.json"), "utf8"));
const fixture = (moment, version) => readFileSync(join(FOLDER, `${moment}.v${version}.snapshot`));

function open(bytes, build = (board, options) => new Machine(board, options)) {
  const saved = parseSnapshot("saved.snapshot", bytes);
  const output = [];
  const warnings = [];
  const host = { write: (_descriptor, data) => output.push(Buffer.from(data)), read: () => new Uint8Array() };
  const machine = build(saved.board, { host, semihosting: true });
  saved.restore(machine, (text) => warnings.push(text));
  return { machine, origin: saved.origin, warnings, output: () => Buffer.concat(output).toString() };
}

function assertResumes(moment, { machine, warnings, output }) {
  assert.deepEqual(warnings, []);
  assert.deepEqual(summarizeMachine(machine), EXPECTED[moment].state);
  assert.deepEqual(machine.run(1e8), { kind: "exit", code: 0 });
  assert.equal(output(), EXPECTED[moment].output);
}

function shuffled(items, random) {
  const keyed = items.map((item) => [random.word(), item]);
  return keyed.sort(([a], [b]) => a - b).map(([, item]) => item);
}

/** Builds a machine once to learn what it allocates, then again with those allocations placed in a random order. */
function buildShuffled(board, options, random) {
  const { reserve, reservePages } = State.prototype;
  const requests = [];
  try {
    for (const [method, original] of Object.entries({ reserve, reservePages }))
      State.prototype[method] = function (...args) {
        requests.push({ original, args });
        return original.apply(this, args);
      };
    new Machine(board, options);

    let next = 0;
    State.prototype.reserve = State.prototype.reservePages = function () {
      if (next === 0) for (const each of shuffled(requests, random)) each.offset = each.original.apply(this, each.args);
      return requests[next++].offset;
    };
    return new Machine(board, options);
  } finally {
    Object.assign(State.prototype, { reserve, reservePages });
  }
}

function orderRegisters(order) {
  order.forEach((register, slot) => (REGISTERS[slot] = Object.assign(register, { slot })));
}

/** A snapshot with its state changed, and its checksum made right again. */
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
  for (const moment of Object.keys(EXPECTED)) {
    for (const version of [1, 2])
      it(`of version ${version}, saved in the ${moment} phase, open whole and run on to the same output`, () =>
        assertResumes(moment, open(fixture(moment, version))));

    it(`of version 1, saved in the ${moment} phase, give every piece of state that version 2 stores`, () => {
      const [first, second] = [1, 2].map((version) => open(fixture(moment, version)).machine.state.pieces());
      assert.deepEqual(first, second);
    });
  }

  it("store every byte of the state that is in use", () => {
    const { machine, origin } = open(fixture("erase", 2));
    const copy = open(snapshotOf({ machine, origin, images: [] }, "copy.snapshot")).machine;
    assert.equal(Buffer.compare(copy.state.bytes, machine.state.bytes), 0);
  });

  for (const seed of seeds(1, 2, 3))
    it(`open when state is allocated, and registers are listed, in another order (seed ${seed})`, () => {
      const random = seededRandom(seed);
      const usualOrder = [...REGISTERS];
      const usual = open(fixture("erase", 2)).machine;
      let savedShuffled;
      orderRegisters(shuffled(usualOrder, random));
      try {
        for (const moment of Object.keys(EXPECTED))
          for (const version of [1, 2]) {
            const opened = open(fixture(moment, version), (board, options) => buildShuffled(board, options, random));
            assert.notEqual(opened.machine.cpu.core.byteOffset, usual.cpu.core.byteOffset);
            if (moment === "erase") savedShuffled = snapshotOf({ ...opened, images: [] }, "shuffled.snapshot");
            assertResumes(moment, opened);
          }
      } finally {
        orderRegisters(usualOrder);
      }
      assertResumes("erase", open(savedShuffled));
    });

  it("leave state that they lack at its power-on value", () => {
    const { machine, warnings } = open(withPieces((pieces) => pieces.delete("registers.value.SCCR")));
    // RFD resets to 3, and the board's init had set it to 0.
    assert.deepEqual([machine.peek("SCCR.RFD"), warnings], [3, []]);
  });

  it("open with a warning when they hold state that this release lacks", () => {
    const { machine, warnings } = open(withPieces((pieces) => pieces.set("pipeline.queue", Buffer.alloc(16))));
    assert.match(warnings.join(), /^saved.snapshot: it holds state that this release does not model.*pipeline.queue$/);
    assert.deepEqual(summarizeMachine(machine), EXPECTED.erase.state);
  });

  it("are refused when their state does not fit the machine", () => {
    for (const [bytes, cause] of [
      [withPieces((pieces) => pieces.set("cpu.pc", Buffer.alloc(8))), /cpu.pc has 8 bytes in place of 4/],
      [withState(fixture("erase", 2), (state) => state.subarray(0, -1)), /do not match their index/],
      [withState(fixture("erase", 2), () => Buffer.from("{}\n")), /index is malformed/],
      [withState(fixture("erase", 1), (state) => state.subarray(0, -4096)), /does not fit the board/],
    ])
      assert.throws(() => open(bytes), cause);
  });
});
