import assert from "node:assert/strict";
import { boot } from "../support/chip";

const [EXTEST, EXTEST_PULLUP, HIGHZ, CLAMP, TMSCAN, IDCODE, SAMPLE, BYPASS] = [0, 1, 2, 3, 12, 13, 14, 15];

/** Boundary-scan cell numbers from the manual's BSDL. A bidirectional pin's control cell follows its data cell. */
const INPUT_CELLS = { MODCLK: 0, DSDI: 1, DSCK: 2, RESET: 7 };
const OUTPUT_CELLS = { RESETOUT: 8, PDWU: 9, CLKOUT: 10, ECROUT: 11, CSBOOT: 38 };
const BIDIRECTIONAL_CELLS = {
  IRQ0: 3,
  CR: 12,
  BI: 20,
  BE3: 28,
  CT0: 30,
  CS0: 39,
  CS11: 61,
  WR: 63,
  TEA: 71,
  BB: 77,
  DATA31: 79,
  DATA0: 141,
  ADDR29: 143,
  ADDR12: 177,
  AT0: 179,
  PLLL: 183,
  VFLS1: 193,
  WP5: 205,
  IRQ2: 207,
  IRQ6: 215,
};

/** Boots a chip with a bit-banging JTAG probe. `ir` and `dr` scan the instruction register and the data register. */
function attachProbe() {
  const chip = boot();
  const { pins } = chip.machine;
  const clock = (tms, tdi = 0) => {
    pins.drive("TMS", tms);
    pins.drive("TDI", tdi);
    const tdo = pins.level("TDO");
    for (const level of [1, 0]) pins.drive("TCK", level);
    return tdo;
  };
  /** Follows the TMS levels in `path` from Run-Test/Idle to a Shift state, shifts `length` bits, and returns to idle. */
  const scan = (path, value, length) => {
    path.forEach((tms) => clock(tms));
    let out = 0n;
    for (let i = 0n; i < length; i++)
      out |= BigInt(clock(Number(i === BigInt(length - 1)), Number((value >> i) & 1n))) << i;
    [1, 0].forEach((tms) => clock(tms));
    return out;
  };
  clock(0);
  return {
    ...chip,
    pins,
    clock,
    ir: (code) => scan([1, 1, 0, 0], BigInt(code), 4),
    dr: (value, length = 217) => scan([1, 0, 0], value, length),
  };
}

/** A boundary-scan value with these cells set. */
const cells = (...numbers) => numbers.reduce((all, cell) => all | (1n << BigInt(cell)), 0n);

describe("the test access port", () => {
  it("selects IDCODE after TRST or five clocks with TMS high, and captures 0001", () => {
    const { ir, dr, clock, pins } = attachProbe();
    assert.deepEqual([dr(0n, 32), ir(BYPASS)], [0x0080001dn, 1n]);
    [1, 1, 1, 1, 1, 0].forEach((tms) => clock(tms));
    assert.equal(dr(0n, 32), 0x0080001dn);
    ir(BYPASS);
    for (const level of [0, 1]) pins.drive("TRST", level);
    clock(0);
    assert.deepEqual([dr(0n, 32), pins.isDriven("TDO")], [0x0080001dn, false]);
  });

  it("selects a data register of the right length for each instruction in Table 9-2", () => {
    const lengthOf = (code) => {
      const { ir, dr } = attachProbe();
      ir(code);
      return (dr(1n << 250n, 500) >> 250n).toString(2).length - 1;
    };
    assert.deepEqual(
      [EXTEST, EXTEST_PULLUP, HIGHZ, CLAMP, TMSCAN, IDCODE, SAMPLE, BYPASS].map(lengthOf),
      [217, 217, 1, 1, 22, 32, 217, 1],
    );
  });

  it("samples each pin at its cell, and leaves the chip running", () => {
    const { ir, dr, pins, machine } = attachProbe();
    ir(SAMPLE);
    machine.run(10);
    assert.equal(machine.stallReason, undefined);
    assert.equal(dr(0n) & cells(8, 38, 39, 40, 79, 80), cells(8, 38, 39, 40));
    ir(HIGHZ);
    ir(EXTEST);
    for (const [pin, cell] of Object.entries({ ...INPUT_CELLS, ...BIDIRECTIONAL_CELLS })) {
      const [low, high] = [0, 1].map((level) => {
        pins.drive(pin, level);
        return dr(0n);
      });
      assert.equal(low ^ high, cells(cell), pin);
    }
  });

  it("drives each pin from its cell under EXTEST", () => {
    const { ir, dr, pins } = attachProbe();
    ir(EXTEST);
    for (const [pin, cell] of Object.entries({ ...OUTPUT_CELLS, ...BIDIRECTIONAL_CELLS })) {
      const control = pin in BIDIRECTIONAL_CELLS ? cells(cell + 1) : 0n;
      assert.deepEqual(
        [control, control | cells(cell)].map((value) => {
          dr(value);
          return pins.level(pin);
        }),
        [0, 1],
        pin,
      );
    }
  });

  it("clamps what was preloaded, floats under HIGHZ, and pulls open inputs up under EXTEST_PULLUP", () => {
    const { ir, dr, pins, machine } = attachProbe();
    ir(SAMPLE);
    dr(cells(195, 196));
    assert.equal(machine.leds.led2, false);
    ir(CLAMP);
    dr(0n, 1);
    assert.equal(machine.leds.led2, true);
    ir(HIGHZ);
    assert.deepEqual(
      ["WP0", "CSBOOT"].map((pin) => pins.isDriven(pin)),
      [false, false],
    );
    assert.deepEqual(
      [EXTEST, EXTEST_PULLUP].map((code) => {
        ir(code);
        return pins.level("DATA5");
      }),
      [0, 1],
    );
  });

  it("holds the chip in reset while boundary scan controls the pins", () => {
    for (const code of [EXTEST, EXTEST_PULLUP, HIGHZ, CLAMP]) {
      const { ir, machine, get, idle } = attachProbe();
      ir(code);
      assert.deepEqual([machine.run(Infinity).kind, machine.stallReason], ["dormant", "held in reset"]);
      ir(BYPASS);
      idle(40);
      assert.deepEqual([machine.stallReason, get("RSR")], [undefined, 0x04000000]);
    }
  });
});
