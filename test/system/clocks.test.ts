import assert from "node:assert/strict";
import { boot, run } from "../support/chip";

/** Table 5-33, in kHz: a row for each RFD up to 10, a column for each MF. */
const KILOHERTZ = `16000 20000 24000 28000 32000 36000 40000 44000
  8000 10000 12000 14000 16000 18000 20000 22000
  4000 5000 6000 7000 8000 9000 10000 11000
  2000 2500 3000 3500 4000 4500 5000 5500
  1000 1250 1500 1750 2000 2250 2500 2750
  500 625 750 875 1000 1125 1250 1375
  250 313 375 438 500 563 625 688
  125 156 188 219 250 281 313 344
  62.5 78.125 93.75 109 125 141 156 172
  31.25 39.063 46.875 54.688 62.5 70.313 78.125 85.938
  15.625 19.531 23.438 27.344 31.25 35.156 39.063 42.969`
  .split("\n")
  .map((row) => row.trim().split(" ").map(Number));

describe("the system clock", () => {
  it("has every frequency of Table 5-33", () => {
    const chip = boot();
    assert.equal(chip.machine.time.hertz, 3e6);
    for (let mf = 0; mf < 16; mf++) {
      for (let rfd = 0; rfd < 16; rfd++) {
        chip.set("SCCR", (mf << 19) | rfd);
        const expected = KILOHERTZ[Math.min(rfd, 10)][mf % 8];
        assert.ok(Math.abs(chip.machine.time.hertz / 1000 / expected - 1) < 0.004, `MF ${mf}, RFD ${rfd}`);
      }
    }
  });

  it("follows the crystal in 1:1 mode, and half of it over RFD in bypass (Tables 5-32 and 5-38)", () => {
    const hertz = (clockMode) => {
      const chip = boot(undefined, { board: { clockMode } });
      chip.set("SCCR", 0x04380001);
      return [chip.machine.time.hertz, chip.get("SCLSR.SPLS")];
    };
    assert.deepEqual(
      [hertz("1:1"), hertz("bypass")],
      [
        [4e6, 1],
        [1e6, 1],
      ],
    );
  });
});

describe("the clock module", () => {
  it("clears the sticky lock bit when lock is lost, and keeps it clear until software sets it", () => {
    const chip = run("put SCLSR, 4; get r3, SCLSR; put SCCR, 0x04000000; put SCLSR, 4; get r4, SCLSR");
    chip.idle(10_000);
    assert.deepEqual(["r3", "r4", "SCLSR"].map(chip.get), [6, 0, 2]);
  });

  it("free-runs at 4 MHz with the time base stopped when the crystal fails", () => {
    const chip = run("nop");
    chip.machine.clocks.setOscillator(false);
    const before = chip.get("TBL");
    chip.idle(10_000);
    assert.deepEqual([chip.machine.time.hertz, chip.get("SCLSR"), chip.get("TBL")], [4e6, 1, before]);
    chip.machine.clocks.setOscillator(true);
    chip.idle(10_000);
    assert.deepEqual([chip.machine.time.hertz, chip.get("SCLSR")], [32e6, 2]);
  });

  it("raises PDWU when the decrementer passes zero, until software clears WUR (5.6.8)", () => {
    const chip = run("setspr 22, 10");
    const levels = [chip.machine.pins.level("PDWU")];
    chip.machine.pins.watch("PDWU", (level) => levels.push(level));
    chip.idle(1000);
    chip.set("SCLSR.WUR", 0);
    assert.deepEqual(levels, [0, 1, 0]);
  });
});

describe("the low-power modes", () => {
  const WAKE_UPS = {
    "a reset": ["", (machine) => machine.reset()],
    "IRQ1, with LPMM set": ["", (machine) => machine.press("button1"), 0x10000000],
    "IRQ1, with LPMM clear": ["", (machine) => machine.press("button1")],
    "the decrementer": ["setspr 22, 500", () => undefined],
    "the PIT": ["put PICSR, 0x600001f4", () => undefined],
  };

  function enterLowPowerMode(mode, setUp = "", bits = 0) {
    const chip = run(`b end; go: ${setUp}; put SCCR, ${0x04200000 | bits | (mode << 8)}; lwz r4, 0(0); li r5, 1`);
    chip.set("pc", chip.at("go"));
    chip.idle(1000);
    assert.deepEqual(["SCCR.LPM", "r5"].map(chip.get), [mode, 0]);
    return chip;
  }

  for (const [exit, modes] of [
    ["a reset", [1, 2, 3]],
    ["IRQ1, with LPMM set", [1, 2, 3]],
    ["IRQ1, with LPMM clear", []],
    ["the decrementer", [1, 2]],
    ["the PIT", [1, 2]],
  ]) {
    it(`are ended by ${exit} as Table 5-36 says`, () => {
      const [setUp, act, bits] = WAKE_UPS[exit];
      const ended = [1, 2, 3].filter((mode) => {
        const chip = enterLowPowerMode(mode, setUp, bits);
        act(chip.machine);
        chip.idle(20_000);
        if (exit !== "a reset") assert.equal(chip.get("r5"), Number(chip.get("SCCR.LPM") === 0));
        return chip.get("SCCR.LPM") === 0;
      });
      assert.deepEqual(ended, modes);
    });
  }

  it("let cached code run in single-chip mode, but not in doze", () => {
    const counts = (mode) => {
      const chip = run(
        `set r3, SCCR; set r4, ${0x04200000 | (mode << 8)}; b end; .balign 16; go: stw r4, 0(r3); 1: addi r5, r5, 1; b 1b`,
      );
      chip.set("pc", chip.at("go"));
      chip.idle(1000);
      return chip.get("r5") > 100;
    };
    assert.deepEqual([1, 2].map(counts), [true, false]);
  });

  it("skip an hour's doze in one step", () => {
    const { machine } = enterLowPowerMode(2, "setspr 22, 3600000000");
    assert.equal(machine.step(), "waiting");
    assert.equal(Math.round(machine.time.seconds), 3600);
  });

  it("stop the time base and the watchdog in sleep, and wake only once the PLL has locked", () => {
    const chip = enterLowPowerMode(3, "put SWCR, 0x02ffffff", 0x10000000);
    const before = ["TBL", "SWR"].map(chip.get);
    assert.equal(chip.machine.run(Infinity).kind, "dormant");
    chip.idle(1e12);
    assert.deepEqual(["TBL", "SWR"].map(chip.get), before);
    chip.machine.press("button0");
    const woke = [3990, 100].map((cycles) => {
      chip.idle(cycles);
      return chip.get("r5");
    });
    assert.deepEqual(woke, [0, 1]);
  });

  it("stop the run before the cycle count overflows when firmware dozes for ever", () => {
    const chip = run("b end; go: put SCCR, 0x04200200; b go");
    chip.set("pc", chip.at("go"));
    assert.equal(chip.idle(Infinity).kind, "dormant");
    assert.ok(Number.isSafeInteger(chip.get("cycles")));
  });
});
