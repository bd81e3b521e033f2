import assert from "node:assert/strict";
import fc from "fast-check";
import { State } from "../../emulator/state";
import { Time } from "../../emulator/time";
import { readProgram } from "../../server/program/program";
import { boot, run } from "../support/chip";
import { EXAMPLE, GCC, needs, seededRandom } from "../support/tools";

describe("timers", () => {
  needs(GCC);
  const idle = (chip, cycles) => (
    chip.machine.interpreter.setBreakpoints([]),
    chip.machine.run(chip.get("cycles") + cycles)
  );
  const near = (value, expected) => assert.ok(Math.abs(value - expected) <= 1, `${value} is not ${expected}`);

  for (const [mf, rfd, hertz] of [
    [2, 3, 3e6],
    [0, 0, 16e6],
    [7, 1, 22e6],
    [3, 4, 1.75e6],
    [8, 15, 15625],
  ]) {
    it(`counts the time base and decrementer at 1 MHz under a ${hertz} Hz clock (Table 5-33)`, () => {
      const chip = run(`put 0x8007fc50, ${0x04000000 | (mf << 19) | rfd}`);
      const before = ["TBL", "DEC", "cycles"].map(chip.get);
      idle(chip, hertz / 125);
      const microseconds = ((chip.get("cycles") - before[2]) / hertz) * 1e6;
      near(chip.get("TBL") - before[0], microseconds);
      near(before[1] - chip.get("DEC"), microseconds);
    });
  }

  it("carries from TBL to TBU, and lets user mode read both", () => {
    const chip = run("setspr 285, 6; setspr 284, -2; setmsr 0x7002; 1: mftb r3; cmpwi r3, 0; blt 1b; mftbu r4");
    assert.deepEqual([chip.vector, chip.get("r4")], [undefined, 7]);
  });

  it("holds the decrementer while SCCR[DCE] is clear", () => {
    const chip = run("put 0x8007fc50, 0x00200000; setspr 22, 10");
    idle(chip, 10_000);
    assert.equal(chip.get("DEC"), 10);
  });

  it("loses lock when MF changes, and has it again 500 crystal clocks later", () => {
    const chip = run("put 0x8007fc50, 0x04000000; mftb r5; 1: lwz r4, 4(r30); andi. r4, r4, 2; beq 1b; mftb r6");
    near(chip.get("r6") - chip.get("r5"), 125.5);
  });

  it("sets PICSR[PS] after 1 ms for a count of 1000 (Table 5-43), at its level", () => {
    const chip = run(
      "put 0x8007efac, 3; put 0x8007fc40, 0x600003e8; mftb r5; 1: lwz r4, 0(r30); andis. r4, r4, 1; beq 1b; mftb r6",
    );
    near(chip.get("r6") - chip.get("r5"), 1000);
    assert.deepEqual(["IRQPEND", "IRQAND"].map(chip.get), [0x10000000, 0]);
  });
});

describe("time", () => {
  it("converts between cycles and crystal clocks as exact fractions do", () => {
    const stretch = fc.tuple(fc.integer({ min: 4, max: 11 }), fc.integer({ min: 0, max: 10 }), fc.nat(2 ** 30));
    const property = fc.property(
      fc.array(stretch, { minLength: 1 }),
      fc.integer({ min: 1, max: 5000 }),
      (stretches, ahead) => {
        const time = new Time(new State([]), 4e6);
        let parts = 0n;
        for (const [multiplier, shift, cycles] of stretches) {
          time.setRatio(multiplier, 2 ** shift);
          time.budget -= cycles;
          parts += (BigInt(cycles) << BigInt(shift)) * (39916800n / BigInt(multiplier));
        }
        assert.equal(time.crystalClocks, Number(parts / 39916800n));
        const deadline = time.crystalClocks + ahead;
        time.budget -= time.cycleAt(deadline) - time.cycles - 1;
        assert.ok(time.crystalClocks < deadline);
        time.budget -= 1;
        assert.ok(time.crystalClocks >= deadline);
      },
    );
    fc.assert(property, { seed: 509 });
  });
});

describe("a run", () => {
  const END = 7_000_000;
  const unbroken = boot(readProgram(EXAMPLE));
  const assertSameState = (chip) =>
    assert.ok(Buffer.from(chip.machine.snapshot().bytes).equals(unbroken.machine.snapshot().bytes));

  before(() => {
    unbroken.machine.run(END);
    assert.equal(unbroken.output().toString(), "MPC509 is up\n*.....\n.*....\n..*...\n");
  });

  it("is the same however it is sliced, stepped and looked at", () => {
    const random = seededRandom(3);
    const chip = boot(readProgram(EXAMPLE));
    while (chip.get("cycles") < END - 1000) {
      chip.machine.run(Math.min(END - 500, chip.get("cycles") + random.below(random.pick([10, 300, 20_000]))));
      chip.machine.step();
      for (const address of [0x8007fc40, 0x20000000, 0xfff00100]) chip.machine.space.peek(address, 24);
    }
    chip.machine.run(END);
    assertSameState(chip);
  });

  for (const moment of [1, 900, 3000, 3_300_000]) {
    it(`goes on the same in another machine from a snapshot at cycle ${moment}`, () => {
      const first = boot(readProgram(EXAMPLE));
      first.machine.run(moment);
      const second = boot(readProgram(EXAMPLE));
      second.machine.run(5_000_000);
      second.machine.restore(first.machine.snapshot());
      second.machine.run(END);
      assertSameState(second);
    });
  }

  it("survives random bytes as firmware, the same in any slices", () => {
    for (let seed = 1; seed <= 20; seed++) {
      const random = seededRandom(seed);
      const image = {
        segments: [{ address: 0, bytes: Uint8Array.from({ length: 0x4000 }, random.word) }],
        entry: 0x2000,
      };
      const [whole, sliced] = [boot(image), boot(image)];
      whole.machine.run(5000);
      for (let until = 0; until <= 5000; until += 25) sliced.machine.run(until);
      assert.ok(Buffer.from(whole.machine.snapshot().bytes).equals(sliced.machine.snapshot().bytes), `seed ${seed}`);
    }
  });
});
