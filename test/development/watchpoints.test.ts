import assert from "node:assert/strict";
import { run } from "../support/chip";

/** LCTRL1's data comparator fields: G is "greater than" and H is "less than", both with this size and byte mask. */
const dataTests = (size, mask) => (6 << 23) | (5 << 20) | (size << 14) | (size << 12) | (mask << 6) | (mask << 2);

/** True if the store hits watchpoint 0, which needs address comparator E (and F, if `both`) and data comparators G and H. */
function breaks({ e, f = 0, g, h, lctrl1, both }, store, value) {
  const setUp = Object.entries({
    CMPE: e,
    CMPF: f,
    CMPG: g,
    CMPH: h,
    LCTRL1: lctrl1,
    LCTRL2: both ? 0x8b400002 : 0x83400002,
  });
  const { vector } = run(
    `${setUp.map((pair) => `setspr ${pair.join(", ")}`).join(";")}; set r3, ${value}; ${store}(0)`,
  );
  return vector === 0x1c00;
}

describe("watchpoints", () => {
  for (const [mask, source] of [
    [0b0001, "the example's mask"],
    [0b1110, "the mask of Table 8-31"],
  ]) {
    it(`find the byte of example 1 in 8.2.1.2, with ${source}`, () => {
      const example = { e: 3, g: 0x07, h: 0x0c, lctrl1: (4 << 29) | dataTests(3, mask) };
      const stores = [
        ["stb r3, 3", 8],
        ["sth r3, 2", 0xff0b],
        ["stw r3, 0", 0x12345609],
        ["stb r3, 3", 7],
        ["stb r3, 3", 0x0c],
        ["stb r3, 2", 8],
        ["stw r3, 0", 0x08080800],
      ];
      assert.deepEqual(
        stores.map((store) => breaks(example, ...store)),
        [true, true, true, false, false, false, false],
      );
    });
  }

  const halfWords = (mask) => ({
    g: 0x4e204e20,
    h: 0x9c409c40,
    lctrl1: (6 << 29) | (5 << 26) | dataTests(2, mask),
    both: true,
  });

  for (const mask of [0b1111, 0b0000]) {
    it(`find the half words of example 2, with the mask ${mask}`, () => {
      const stores = [
        ["sth r3, 2", 0x5000],
        ["sth r3, 10", 0x9c3f],
        ["stw r3, 4", 0x50000000],
        ["stw r3, 8", 0x4e21],
      ];
      stores.push(["sth r3, 0", 0x5000], ["sth r3, 12", 0x5000], ["stw r3, 4", 0x4e209c40], ["stb r3, 4", 0x50]);
      const found = stores.map((store) => breaks({ ...halfWords(mask), e: 0, f: 12 }, ...store));
      assert.deepEqual(found, [true, true, true, true, false, false, false, false]);
    });
  }

  it("find the half words of example 3, exactly for half-word accesses only", () => {
    const at = (store) => breaks({ ...halfWords(0b1111), e: 2, f: 14 }, store, 0x50005000);
    assert.deepEqual(
      [2, 4, 12, 14].map((address) => at(`sth r3, ${address}`)),
      [false, true, true, false],
    );
    assert.deepEqual(
      [4, 12].map((address) => at(`stw r3, ${address}`)),
      [true, false],
    );
  });

  it("compare a single as a signed word, and never a double (8.2.1.6)", () => {
    const vector = (store) =>
      run(
        `put 0x4000, 0xbf800000; lfs f1, 0(r30); setspr CMPG, 0; setspr LCTRL1, 0x02804800; setspr LCTRL2, 0x80400002; ${store} f1, 8(r30)`,
      ).vector;
    assert.deepEqual(["stfs", "stfd"].map(vector), [0x1c00, undefined]);
  });

  it("count once for each instruction, only while MSR[RI] is set, and give the address in BAR", () => {
    const chip = run(`setspr CMPE, 0x3fff; setspr LCTRL1, 0xc0000000; setspr COUNTB, 0x30002; setspr LCTRL2, 0x00208000
      stmw r28, 0x4000(0); mtspr 82, r0; stw r3, 0x4100(0); mtspr 81, r0; stw r3, 0x4200(0); stw r3, 0x4300(0); here: nop`);
    assert.deepEqual([chip.vector, chip.get("SRR0"), chip.get("BAR")], [0x1c00, chip.at("here"), 0x4300]);
  });

  it("pulse their pins over a range of instructions, without raising an exception", () => {
    const pulses = [];
    const chip = run(
      "putb PIPAR + 3, 0x3f; setspr CMPA, 1f; setspr CMPB, 2f; setspr ICTRL, 0xd40c0007; 1: nop; nop; nop; 2: nop",
      {
        prepare: ({ machine }) => machine.pins.changes.listen(({ pin, level }) => pulses.push(`${pin}=${level}`)),
      },
    );
    assert.deepEqual([chip.vector, pulses], [undefined, ["WP0=1", "WP0=0", "WP0=1", "WP0=0"]]);
  });

  it("ignore the first match when IIFM is set (8.2.2.3)", () => {
    const chip = run("setspr CMPA, 1f; setspr ICTRL, 0x8008080f; 1: addi r5, r5, 1; b 1b");
    assert.deepEqual([chip.vector, chip.get("r5"), chip.get("ICTRL.IIFM")], [0x1d00, 1, 0]);
  });
});

describe("freeze, for a software monitor (8.7)", () => {
  /** Runs `before`, enters a monitor through sc, runs `body` there, returns, and runs `after`. */
  function monitor(before, body, after = "") {
    const chip = run(
      `setspr DER, 0x00040000; put 0xc00, 0x4e800420; set r3, 1f; mtctr r3; ${before}; sc; ${after}; b end; 1: ${body}; rfi`,
    );
    chip.idle(5000);
    return chip;
  }
  const DELAY = "li r3, 200; mtctr r3; 2: bdnz 2b";

  it("stops the timers if SIUFRZ is set, until ECR is read and rfi runs", () => {
    const elapsed = (siumcr, last) => {
      const chip = monitor(`put SIUMCR, ${siumcr}; put PICSR, 0x40001000`, `mftb r4; ${DELAY}; mftb r5; ${last}`);
      return [chip.get("r5") > chip.get("r4"), chip.get("TBL") > chip.get("r5"), chip.get("PIT") < 0xff0];
    };
    assert.deepEqual(elapsed(0, ""), [true, true, true]);
    assert.deepEqual(elapsed(0x80000000, "mfspr r6, ECR"), [false, true, true]);
    assert.deepEqual(elapsed(0x80000000, ""), [false, false, false]);
  });

  it("lets lock bits be cleared, but nothing else be written through them (5.3.5.4)", () => {
    const locks = { SIUMCR: 0x00400000, BMCR: 0x0c000000, SWCR: 0x01000005, SRAMMCR: 0x80000000, SCLSR: 0x07000000 };
    const writes = (valueOf) =>
      Object.entries(locks)
        .map(([name, value]) => `put ${name}, ${valueOf(value)}`)
        .join(";");
    const chip = monitor(
      writes((value) => value),
      writes(() => 0),
    );
    assert.deepEqual(Object.keys(locks).map(chip.get), [0, 0x04000000, 5, 0, 2]);
  });

  it("is the only state in which DLK can be set, which then locks LSHOW", () => {
    assert.equal(run("put SIUMCR, 0x00810000").get("SIUMCR"), 0x00010000);
    const chip = monitor("", "put SIUMCR, 0x00830000; mfspr r6, ECR", "put SIUMCR, 0");
    assert.deepEqual(
      [chip.get("SIUMCR"), chip.messages()],
      [0x00830000, ["write to SIUMCR[LSHOW] ignored: SIUMCR[DLK] = 1"]],
    );
  });
});
