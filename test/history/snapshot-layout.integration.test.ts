import assert from "node:assert/strict";
import { State } from "../../emulator/core/state";
import { Machine } from "../../emulator/machine";
import { REGISTERS } from "../../emulator/spec/registers";
import { serializeSnapshot } from "../../server/launch/snapshot-file";
import { seededRandom, seeds } from "../support/tools";
import { assertResumes, EXPECTED, fixture, openSnapshot } from "./snapshot-fixtures";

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

describe("snapshot files", () => {
  for (const seed of seeds(1, 2, 3))
    it(`open when state is allocated, and registers are listed, in another order (seed ${seed})`, () => {
      const random = seededRandom(seed);
      const usualOrder = [...REGISTERS];
      const usual = openSnapshot(fixture("erase", 2)).machine;
      let savedShuffled;
      orderRegisters(shuffled(usualOrder, random));
      try {
        for (const phase of Object.keys(EXPECTED))
          for (const version of [1, 2]) {
            const opened = openSnapshot(fixture(phase, version), (board, options) =>
              buildShuffled(board, options, random),
            );
            assert.notEqual(opened.machine.cpu.core.byteOffset, usual.cpu.core.byteOffset);
            if (phase === "erase") savedShuffled = serializeSnapshot({ ...opened, images: [] }, "shuffled.snapshot");
            assertResumes(phase, opened);
          }
      } finally {
        orderRegisters(usualOrder);
      }
      assertResumes("erase", openSnapshot(savedShuffled));
    });
});
