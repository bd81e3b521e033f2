import assert from "node:assert/strict";
import fc from "fast-check";
import { State } from "../../emulator/core/state";
import { Time } from "../../emulator/core/time";
import { run } from "../support/chip";

describe("the timers", () => {
  it("stop a run at the first cycle past a fractional cycle limit", () => {
    const chip = run("");
    const from = chip.get("cycles");
    assert.deepEqual(chip.idle(1000.5), { kind: "limit" });
    assert.ok([1001, 1002].includes(chip.get("cycles") - from));
  });

  const assertWithinOne = (value, expected) =>
    assert.ok(Math.abs(value - expected) <= 1, `${value} is not ${expected}`);

  for (const [mf, rfd, hertz] of [
    [2, 3, 3e6],
    [0, 0, 16e6],
    [7, 1, 22e6],
    [3, 4, 1.75e6],
    [8, 15, 15625],
  ]) {
    it(`count the time base and decrementer at 1 MHz under a ${hertz} Hz clock (Table 5-33)`, () => {
      const chip = run(`put 0x8007fc50, ${0x04000000 | (mf << 19) | rfd}`);
      const before = ["TBL", "DEC", "cycles"].map(chip.get);
      chip.idle(hertz / 125);
      const microseconds = ((chip.get("cycles") - before[2]) / hertz) * 1e6;
      assertWithinOne(chip.get("TBL") - before[0], microseconds);
      assertWithinOne(before[1] - chip.get("DEC"), microseconds);
    });
  }

  it("carry from TBL to TBU, and let user mode read both", () => {
    const chip = run("setspr 285, 6; setspr 284, -2; setmsr 0x7002; 1: mftb r3; cmpwi r3, 0; blt 1b; mftbu r4");
    assert.deepEqual([chip.vector, chip.get("r4")], [undefined, 7]);
  });

  it("hold the decrementer while SCCR[DCE] is clear", () => {
    const chip = run("put 0x8007fc50, 0x00200000; setspr 22, 10");
    chip.idle(10_000);
    assert.equal(chip.get("DEC"), 10);
  });

  it("show that the PLL locks again 500 crystal clocks after MF changes", () => {
    const chip = run("put 0x8007fc50, 0x04000000; mftb r5; 1: lwz r4, 4(r30); andi. r4, r4, 2; beq 1b; mftb r6");
    assertWithinOne(chip.get("r6") - chip.get("r5"), 125.5);
  });

  it("give the PIT the periods of Table 5-43 and the prescaler of Table 5-41", () => {
    const microseconds = (control) => {
      const chip = run(`put PICSR, ${0x60000000 | control}; put PITQIL, 3`);
      const expiry = () => {
        chip.set("PICSR.PS", 0);
        for (let polls = 0; !chip.get("PICSR.PS"); polls++) {
          assert.ok(polls < 100_000, "the PIT never expired");
          chip.idle(Math.max(1, 32 * (chip.get("PIT") - 2)));
        }
        return chip.machine.time.seconds * 1e6;
      };
      const first = expiry();
      assert.deepEqual(["IRQPEND", "IRQAND"].map(chip.get), [0x10000000, 0]);
      return Math.round(expiry() - first);
    };
    const counts = [1, 5, 10, 100, 1000, 10000, 50000, 0xffff, 0];
    assert.deepEqual(counts.map(microseconds), [1, 5, 10, 100, 1000, 10000, 50000, 65535, 65536]);
    assert.deepEqual(
      [1, 2, 3, 4].map((pcfs) => microseconds((pcfs << 24) | 10)),
      [20, 40, 80, 160],
    );
  });
});

describe("chip time", () => {
  it("converts between cycles and crystal clocks with no rounding drift", () => {
    const stretch = fc.tuple(fc.integer({ min: 4, max: 11 }), fc.integer({ min: 0, max: 10 }), fc.nat(2 ** 30));
    const property = fc.property(
      fc.array(stretch, { minLength: 1 }),
      fc.integer({ min: 1, max: 5000 }),
      (stretches, ahead) => {
        const time = new Time(new State([]), 4e6);
        // Crystal clocks in units of 1/11!, which every multiplier divides.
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
