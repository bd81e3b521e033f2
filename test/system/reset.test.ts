import assert from "node:assert/strict";
import { boot, run } from "../support/chip";

const SERVICE_WATCHDOG = "puth SWSR, 0x556c; puth SWSR, 0xaa39";
const RESET_VECTOR = 0xfff00100;

/** Runs `code`, calls `act` on the machine, and runs on until the reset vector or a cycle limit. */
function runUntilReset(code, act = undefined, board = {}) {
  const chip = run(`b end; go: ${code}`, { board });
  chip.set("pc", chip.at("go"));
  chip.machine.debug.setBreakpoints([RESET_VECTOR]);
  let stop = chip.machine.run(2000);
  act?.(chip.machine);
  if (stop.kind === "limit" || act) stop = chip.machine.run(100_000);
  return { ...chip, stop, wasReset: stop.kind === "breakpoint" };
}

function pulseResetPin(machine) {
  for (const level of [0, 1]) {
    machine.pins.drive("RESET", level);
    machine.run(machine.time.cycles + 5);
  }
}

const CHECKSTOP = "setmsr 0; put 0xfff01000, 0";

describe("a reset", () => {
  for (const [source, code, act, rsr, resetsClocks] of [
    ["the RESET pin", "", pulseResetPin, 0x80000000, true],
    ["loss of the oscillator", "put SCCR, 0x05200000", ({ clocks }) => clocks.setOscillator(false), 0x40000000, true],
    ["loss of PLL lock", "put SCCR, 0x06200000; put SCCR, 0x06280000", undefined, 0x20000000, true],
    ["the watchdog", `put SWCR, 0x02000100; ${SERVICE_WATCHDOG}`, undefined, 0x10000000, false],
    ["a checkstop", `put SIUMCR, 0x10000000; ${CHECKSTOP}`, undefined, 0x08000000, false],
    ["JTAG", "", (machine) => machine.reset("jtag"), 0x04000000, false],
  ]) {
    it(`by ${source} shows in RSR, and preserves the state that the manual lists`, () => {
      const chip = runUntilReset(
        `li r7, 7; setspr 285, 9; put 0xffffe000, 5; putb PORTL, 0x15; put SCLSR, 0x01000100; put BMCR, 0x0f000000; ${code}`,
        act,
      );
      assert.deepEqual([chip.wasReset, chip.get("RSR")], [true, rsr]);
      assert.match(chip.messages().at(-1), new RegExp(`^reset by ${source}: `));
      assert.deepEqual(
        [...["r7", "TBU", "PORTL", "SCLSR.WUR"].map(chip.get), chip.word(0xffffe000)],
        [7, 9, 0x15, 1, 5],
      );
      assert.deepEqual(
        ["BMCR", "CSOR2", "DDRL", "ICCST", "ICTRL", "SWCR"].map(chip.get),
        [0x04000000, 0, 0, 0, 0, 0x02ffffff],
      );
      assert.equal(chip.get("MSR") & ~0x1000, 0x40);
      assert.deepEqual(["SCCR", "SCLSR.RFDL"].map(chip.get), resetsClocks ? [0x04100003, 0] : [0x04200000, 1]);
    });
  }

  it("sets two RSR flags for two simultaneous sources", () => {
    assert.equal(
      runUntilReset("put SCCR, 0x07200000", ({ clocks }) => clocks.setOscillator(false)).get("RSR"),
      0x60000000,
    );
  });

  it("follows at once from LOLRE in bypass mode, and from LOORE in sleep", () => {
    assert.equal(runUntilReset("put SCCR, 0x06200000", undefined, { clockMode: "bypass" }).get("RSR"), 0x20000000);
    assert.equal(runUntilReset("put SCCR, 0x05200300").get("RSR"), 0x40000000);
  });

  it("holds RESETOUT for 17 clocks, or until the PLL locks (Table 5-47)", () => {
    const held = (board) => {
      const { machine } = boot(undefined, { board });
      let released;
      machine.pins.watch("RESETOUT", (level) => (released = level ? machine.time.cycles : undefined));
      machine.reset();
      machine.run(2000);
      return released;
    };
    const boards = [{}, { part: "MPC509L" }, { clockMode: "1:1" }, { part: "MPC509L", clockMode: "bypass" }];
    assert.deepEqual(boards.map(held), [17, (500 * 3) / 4, 500, 17]);
  });

  it("lasts as long as RESET is low, with the chip selects negated", () => {
    const chip = runUntilReset("put CSOR6, 0x1800", ({ pins }) => pins.drive("RESET", 0));
    assert.deepEqual(
      [chip.machine.stallReason, chip.machine.pins.level("CS6"), chip.machine.pins.isDriven("PL2")],
      ["held in reset", 1, false],
    );
  });

  it("ends a checkstop if it comes from outside, or from a watchdog that firmware uses", () => {
    assert.equal(runUntilReset(CHECKSTOP).stop.report.kind, "checkstop");
    assert.equal(runUntilReset(CHECKSTOP, pulseResetPin).get("RSR"), 0x80000000);
    assert.equal(runUntilReset(`put SWCR, 0x02001000; ${SERVICE_WATCHDOG}; ${CHECKSTOP}`).get("RSR"), 0x10000000);
    assert.equal(
      runUntilReset(`put SWCR, 0x02001000; ${SERVICE_WATCHDOG}; put BMCR, 0; get r3, 0x40000000`).get("RSR"),
      0x10000000,
    );
  });

  describe("by the watchdog", () => {
    const isResetInLoop = (body) =>
      runUntilReset(`put SWCR, 0x02000400; ${SERVICE_WATCHDOG}; 1: ${body}; b 1b`).wasReset;

    it("is prevented only by writing both keys to SWSR, in order", () => {
      const bodies = [
        SERVICE_WATCHDOG,
        "puth SWSR, 0x556c",
        "puth SWSR, 0xaa39",
        "puth SWSR, 0x556c; puth SWSR, 1; puth SWSR, 0xaa39",
        "put SWSR, 0x556c; put SWSR, 0xaa39",
      ];
      assert.deepEqual(bodies.map(isResetInLoop), [false, true, true, true, true]);
    });

    it("is not delayed by a write to SWCR, but is stopped by clearing SWE or setting PCUMCR[STOP]", () => {
      assert.deepEqual(["put SWCR, 0x02ffffff", "put SWCR, 0x00000400", "put PCUMCR, 0xe0800000"].map(isResetInLoop), [
        true,
        false,
        false,
      ]);
    });

    it("comes after SWTC system clocks, which SWR counts down", () => {
      const chip = run(`put SWCR, 0x02001000; ${SERVICE_WATCHDOG}`);
      const due = chip.get("cycles") + chip.get("SWR");
      assert.ok(0x1000 - chip.get("SWR") < 20);
      let asserted;
      chip.machine.pins.watch("RESETOUT", () => (asserted ??= chip.get("cycles")));
      chip.idle(0x1100);
      assert.ok(asserted >= due && asserted <= due + 2);
    });
  });
});

describe("the reset configuration word", () => {
  const NAMES = [
    "CSOR1.PCON",
    "MSR.IP",
    "SIUMCR.LST",
    "CSBTOR.ITYPE",
    "CSBTOR.PS",
    "CSBTOR.TADLY",
    "MEMMAP.IMEMBASE",
    "MEMMAP.LMEMBASE",
  ];
  NAMES.push("PJPAR", "PKPAR", "PLPAR", "PIPAR", "PMPAR", "MEMMAP.LEN", "PBPAR");
  const configuration = (board) => NAMES.map(boot(undefined, { board }).get);

  it("defaults to the part's column of Table 5-49", () => {
    assert.deepEqual(
      configuration({ part: "MPC509L" }),
      [0, 0, 0, 1, 2, 2, 1, 3, 0x7f, 0xff, 0x3f, 0xff, 0x3f000000, 1, 0xff],
    );
    assert.deepEqual(
      configuration({ part: "MPC509L3" }),
      [0, 1, 0, 1, 1, 7, 2, 3, 0x7f, 0xff, 0x3f, 0xff, 0x3f000000, 1, 0xff],
    );
  });

  it("comes from the data bus, in the parts that bits 5, 13 and 21 select", () => {
    const first = [3, 0, 1, 8, 1];
    assert.deepEqual(configuration({ resetWord: 0x20040400 }), [
      ...first,
      7,
      2,
      3,
      0x7f,
      0xff,
      0x3f,
      0xff,
      0x3f000000,
      1,
      0xff,
    ]);
    assert.deepEqual(configuration({ resetWord: 0x24000400 }), [
      ...first,
      0,
      0,
      0,
      0x7f,
      0xff,
      0x3f,
      0xff,
      0x3f000000,
      1,
      0xff,
    ]);
    assert.deepEqual(configuration({ resetWord: 0x24040000 }), [...first, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0xff]);
    assert.deepEqual(configuration({ resetWord: 0x24050400 }), [...first, 0, 0, 0, 0, 0xc0, 0, 0, 0, 0, 0xf0]);
  });

  it("is sampled from the pins at each reset", () => {
    const { machine, get } = boot();
    for (const pin of ["DSDI", "DATA0", "DATA3", "DATA4"]) machine.pins.drive(pin, 1);
    machine.reset("watchdog");
    machine.run(20);
    assert.deepEqual(["pc", "CSBTBAR", "CSBTOR.PS"].map(get), [0x100, 0, 2]);
  });
});
