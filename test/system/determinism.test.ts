import assert from "node:assert/strict";
import fc from "fast-check";
import { readProgram } from "../../server/program/program";
import { boot, snippet } from "../support/chip";
import { seededRandom, TASKS } from "../support/tools";
import { SMALL_BOARD, stateOf } from "./small-board";

/** Erases and programs flash, bursts, locks a line, dozes, and at last lets the watchdog reset the chip. */
const BUSY_FIRMWARE = `
  put CSBTOR, 0x90052005; put PICSR, 0x60000004; put SWCR, 0x02000300
  puth 0xfff00aaa, 0xaa; puth 0xfff00554, 0x55; puth 0xfff00aaa, 0x80; puth 0xfff00aaa, 0xaa; puth 0xfff00554, 0x55
  puth 0xfff01000, 0x30; 1: lha r3, 0(r30); cmpwi r3, -1; bne 1b
  puth 0xfff00aaa, 0xaa; puth 0xfff00554, 0x55; puth 0xfff00aaa, 0xa0; puth 0xfff00100, 0x4800; 1: lhz r3, 0(r30); cmpw r3, r31; bne 1b
  setspr ICADR, 0xfff00104; setspr ICCST, 0x06000000; putb 0x20000001, 3
  puth SWSR, 0x556c; puth SWSR, 0xaa39
  2: get r3, PICSR; put PICSR, 0x60000004; put SCCR, 0x04200200; putb PORTL, 0x15; set r3, 0x20000000; lbz r4, 0(r3); stb r4, 0(r3); b 2b`;

for (const [name, image, end] of [
  ["the two tasks", () => readProgram(TASKS), 150_000],
  ["firmware that uses flash, the cache, doze and the watchdog", () => snippet(BUSY_FIRMWARE), 12_000],
]) {
  describe(`a run of ${name}`, () => {
    let program, reference;
    const bootFresh = () => {
      const chip = boot(program, { board: SMALL_BOARD });
      chip.machine.send(Buffer.from("typed ahead"));
      return chip;
    };
    const assertEndsTheSame = (chip) => {
      chip.machine.run(end);
      assert.ok(stateOf(chip).equals(stateOf(reference)));
    };

    before(() => {
      program = image();
      reference = bootFresh();
      reference.machine.run(end);
      if (end < 100_000) assert.deepEqual([reference.get("RSR.SW"), reference.word(0xfff00100)], [1, 0x4800ffff]);
      else assert.match(reference.output().toString(), /echo.\ntyped ahead$/);
    });

    it("ends in the same state however it is sliced, single-stepped and inspected", () => {
      const random = seededRandom(3);
      const chip = bootFresh();
      while (chip.get("cycles") < end - 3000) {
        chip.machine.run(Math.min(end - 2500, chip.get("cycles") + random.below(random.pick([10, 300, 2000]))));
        chip.machine.step();
        for (const address of [0x8007fc40, 0x8007efc0, 0x20000000, 0xfff01000]) chip.machine.space.peek(address, 24);
      }
      assertEndsTheSame(chip);
    });

    it("ends in the same state with bus and flow tracing on", () => {
      const chip = bootFresh();
      const traced = new Set();
      chip.machine.onBusCycle(() => traced.add("bus"));
      chip.machine.onFlow(() => traced.add("flow"));
      assertEndsTheSame(chip);
      assert.equal(traced.size, 2);
    });

    it("ends in the same state when a snapshot from any cycle is restored into another machine", () => {
      const second = bootFresh();
      const property = fc.property(fc.integer({ min: 0, max: end - 100 }), (moment) => {
        const first = bootFresh();
        first.machine.run(moment);
        second.machine.restore(first.machine.snapshot());
        assertEndsTheSame(second);
      });
      fc.assert(property, { seed: 509, numRuns: 40 });
    });

    it("ends in the same state when it is moved to another machine after every instruction", () => {
      let [one, other] = [bootFresh(), bootFresh()];
      while (one.get("cycles") < 9000) {
        one.machine.step();
        other.machine.restore(one.machine.snapshot());
        [one, other] = [other, one];
      }
      assertEndsTheSame(one);
    });
  });
}
