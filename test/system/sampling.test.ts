// When the chip samples its pins, and what it shows for only a few clocks.
import assert from "node:assert/strict";
import { boot, run } from "../support/chip";

describe("a reset samples", () => {
  /** Selects a 32-bit boot port (PS = 2), where the part's default is 16 bits (PS = 1). */
  const driveWord = ({ machine }) => ["DSDI", "DATA0", "DATA1", "DATA3", "DATA4"].map((p) => machine.pins.drive(p, 1));

  function portSizeWithWordAfter(clocks, source = "watchdog") {
    const chip = boot();
    chip.machine.reset(source);
    chip.idle(clocks);
    driveWord(chip);
    chip.idle(20);
    return chip.get("CSBTOR.PS");
  }

  it("the data bus five clocks after RESETOUT falls (5.8.3)", () => {
    assert.deepEqual([portSizeWithWordAfter(4), portSizeWithWordAfter(6)], [2, 1]);
  });

  it("the data bus five clocks after RESET rises (5.8.3)", () => {
    const chip = boot();
    chip.machine.pins.drive("RESET", 0);
    chip.idle(50);
    chip.machine.pins.drive("RESET", 1);
    chip.idle(4);
    driveWord(chip);
    chip.idle(20);
    assert.equal(chip.get("CSBTOR.PS"), 2);
  });

  it("the data bus only while BG is asserted (5.8.3.1)", () => {
    const chip = boot();
    driveWord(chip);
    chip.machine.pins.drive("BG", 1);
    chip.machine.reset("watchdog");
    chip.idle(25);
    assert.equal(chip.get("CSBTOR.PS"), 1);
    assert.match(chip.messages().at(-1), /BG is negated during reset/);
  });

  it("MODCLK as RESETOUT rises (5.8.2.1)", () => {
    const hertz = (early, late) => {
      const chip = boot();
      chip.machine.pins.drive("MODCLK", early);
      chip.machine.reset();
      chip.idle(8);
      chip.machine.pins.drive("MODCLK", late);
      chip.idle(600);
      return chip.machine.time.hertz;
    };
    assert.deepEqual([hertz(0, 1), hertz(1, 0)], [3e6, 4e6]);
  });
});

describe("after a reset", () => {
  it("the buses are released in 16 clocks, or 17 for an internal source (5.8.2)", () => {
    const delay = (source) => {
      const { machine } = boot();
      let released;
      machine.pins.watch("RESETOUT", () => (released = machine.time.cycles));
      machine.reset(source);
      do machine.step();
      while (machine.stallReason);
      return machine.time.cycles - released;
    };
    assert.deepEqual(["external", "watchdog"].map(delay), [16, 17]);
  });

  it("PQE0 and PQE1 are kept, and read as zero while their pins are level-sensitive (6.6.1)", () => {
    const chip = boot();
    const flags = () => chip.get("PQEDGDAT") >>> 29;
    chip.set("PQPAR", 0x11100000);
    for (const pin of ["IRQ0", "IRQ1", "IRQ2"]) chip.machine.pins.drive(pin, 0);
    const seen = [flags()];
    chip.machine.reset("watchdog");
    chip.idle(20);
    seen.push(flags());
    for (const assignments of [0x10000000, 0x11100000, 0, 0x11100000]) {
      chip.set("PQPAR", assignments);
      seen.push(flags());
    }
    assert.deepEqual(seen, [0b111, 0, 0b100, 0b110, 0, 0]);
  });
});

describe("for a short time", () => {
  it("the PIT reads zero: one crystal clock in each period (5.7.3)", () => {
    const { machine, get, idle } = run("put PICSR, 0x40000003");
    // With the CPU stalled, time can advance by single clocks.
    machine.edit("SCCR.LPM", 2);
    idle(200);
    const clocksAt = [0, 0, 0, 0];
    for (let clock = 0; clock < 3 * 32; clock++, idle(1)) clocksAt[get("PIT")]++;
    assert.deepEqual(clocksAt, [8, 32, 32, 24]);
  });

  it("PDWU stays high after WUR is cleared: at least a decrementer clock (2.5.6.7)", () => {
    const edges = [];
    const chip = run("set r3, SCLSR; li r4, 0x100; li r5, 0; stw r4, 0(r3); stw r5, 0(r3)", {
      prepare: ({ machine }) => machine.pins.watch("PDWU", () => edges.push(machine.time.cycles)),
    });
    chip.idle(200);
    assert.equal(edges.length, 2);
    assert.ok(edges[1] - edges[0] >= 32 && edges[1] - edges[0] < 64);
  });
});
