import assert from "node:assert/strict";
import { adding, boot, run } from "../support/chip";

const USER = "setmsr 0x7002";
const load = (address) => `set r3, ${address}; lwz r4, 0(r3)`;
const jump = (address) => `set r3, ${address}; mtctr r3; bctr`;
const mapExtra = (options) => `put CSBAR1, 0x40000000; put CSOR1, ${options}`;
const withExtra = (extra) => adding({ name: "extra", type: "ram", select: "CS1", size: 8192, ...extra });

describe("the bus", () => {
  for (const [code, message] of [
    ["put 0xfff01000, 0", "store to 0xFFF01000 refused: CSBTOR[WP] = 1"],
    [`${USER}; ${load(0xfff01000)}`, "user-mode load from 0xFFF01000 refused: CSBTOR[SUPV] = 1"],
    [jump(0x20000000), "fetch from 0x20000000 refused: CSOR4[DSP] = 1"],
    [load(0x40000000), "load from 0x40000000 timed out after 256 clocks: no chip select matches"],
    [
      `put BMCR, 0x07000000; ${mapExtra(0x10004000)}; ${load(0x40000000)}`,
      "load from 0x40000000 timed out after 16 clocks: CSOR1[ACKEN] = 0 and no device is wired to CS1",
    ],
    [
      `${mapExtra(0x10044004)}; ${load(0x40000000)}`,
      "load from 0x40000000 timed out after 256 clocks: CS1 matches, but is no chip enable while CSOR1[ITYPE] = 4",
    ],
    [
      `put 0x8000, 1; put CSBAR3, 0x8000; put CSOR3, 0x19044000; put 0x9000, 1; put 0x8000, 2`,
      "store to 0x00008000 refused: CSOR3[WP] = 1",
    ],
    [load(0x8007fc04), "load from 0x8007FC04 refused: no control register has this address"],
    [jump("SIUMCR"), "fetch from 0x8007FC00 refused: the control registers are not in instruction space"],
    [`${USER}; ${load("BMCR")}`, "user-mode load from 0x8007FC48 refused: BMCR is for the supervisor only"],
    [
      `put SIUMCR, 0x02000000; ${USER}; ${load(0x8007fc40)}; stw r4, 0(r3)`,
      "user-mode store to 0x8007FC40 refused: SIUMCR[SUP] = 2",
    ],
    [`put SIUMCR, 0x00400000; put CSOR1, 0`, "store to 0x8007FDE4 refused: SIUMCR[LOK] = 1"],
    [`put BMCR, 0x0c000000; put BMCR, 0`, "store to 0x8007FC48 refused: BMCR[BMLK] = 1"],
    [load(0xffff8000), "load from 0xFFFF8000 refused: the SRAM reserves this 32 KB block, but its array is not here"],
    [`put 0xffffe000, 1; put SRAMMCR, 0x800; put 0xffffe000, 2`, "store to 0xFFFFE000 refused: SRAMMCR[R0] = 1"],
    [`put SRAMMCR, 0x400; ${jump(0xffffe000)}`, "fetch from 0xFFFFE000 refused: SRAMMCR[D0] = 1"],
    [
      `put SRAMMCR, 0x200; ${load(0xffffe000)}; ${USER}; lwz r4, 0(r3)`,
      "user-mode load from 0xFFFFE000 refused: SRAMMCR[S0] = 1",
    ],
    [`put SRAMMCR, 0x40000000; ${load(0xffffe000)}`, "load from 0xFFFFE000 refused: SRAMMCR[DIS] = 1"],
  ]) {
    it(`raises a machine check that says: ${message}`, () => {
      const chip = run(code);
      assert.deepEqual([chip.vector, chip.cause.message], [0x200, message]);
    });
  }

  it("reports the register field and address of a refused access", () => {
    const { setting, address } = run("put 0xfff01000, 0").cause;
    assert.deepEqual([setting.field.register.name, setting.field.name, address], ["CSBTOR", "WP", 0xfff01000]);
  });

  it("hangs when the bus monitor is off", () => {
    assert.equal(run(`put BMCR, 0; ${load(0x40000000)}`).stop.report.kind, "hung-bus");
  });

  it("lets user mode fetch from a supervisor-only region (5.5.7.1)", () => {
    assert.equal(run(`put CSOR2, 0xb4044000; ${USER}; nop`).vector, undefined);
  });

  it("reads all ones, with a warning, from a region that has no device", () => {
    const chip = run(`${mapExtra(0x10044000)}; ${load(0x40000000)}`);
    assert.deepEqual([chip.get("r4"), chip.warnings[0].kind], [0xffffffff, "no-device"]);
  });

  it("mirrors a device through its region, and moves it with its base", () => {
    const chip = run(
      `${mapExtra(0x50044000)}; put 0x40000010, 42; put CSBAR1, 0x50000000; ${load(0x50006010)}; ${load(0x40000010)}`,
      withExtra({}),
    );
    assert.deepEqual([chip.get("r4"), chip.vector, chip.get("DAR")], [42, 0x200, 0x40000010]);
  });

  it("decodes each block size of Table 5-20", () => {
    const chip = boot(undefined, withExtra({}));
    chip.set("CSBAR1", 0x40000000);
    [4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768, 65536].forEach((kilobytes, i) => {
      chip.set("CSOR1.BSIZE", i + 1);
      assert.equal(chip.machine.space.peek(0x40000000 + kilobytes * 1024 - 2, 4).length, 2);
    });
  });

  it("lets a device assert TA itself", () => {
    assert.equal(
      run(`${mapExtra(0x10004000)}; put 0x40000000, 9; ${load(0x40000000)}`, withExtra({ acknowledge: 20 })).get("r4"),
      9,
    );
  });

  it("ignores writes until the device's write enable is set up", () => {
    const code = `${mapExtra(0x10044000)}; put 0x40000000, 1; lwz r5, 0(r30); put CSOR6, 0x840; put 0x40000000, 2; ${load(0x40000000)}`;
    const chip = run(code, withExtra({ we: ["CS6"] }));
    assert.deepEqual([chip.get("r5"), chip.get("r4")], [0, 2]);
    assert.match(chip.warnings[0].message, /needs CS6 set up as a write enable for CS1/);
  });

  it("moves the SRAM, contents and all, to the places of Table 5-3", () => {
    const chip = run("put 0xffffe004, 5");
    [0, 0xfe000, 0xfff00000, 0xffffe000].forEach((base, place) => {
      chip.set("MEMMAP.LMEMBASE", place);
      assert.equal(chip.word(base + 4), 5);
      assert.equal(chip.machine.space.peek(base, 0x2000).length, 0x1000);
    });
    assert.equal(run(`put MEMMAP, 0; ${load(0xffff8000)}`).get("r4"), 0xffffffff);
    assert.equal(run(load(0xffff8000), { board: { sramSize: 28 * 1024 } }).vector, undefined);
  });

  it("reads and writes registers by byte lane", () => {
    const chip = run("put 0x8007fc98, -1; li r3, 0x11; stb r3, 2(r30); lhz r4, 2(r30); lwz r5, 0(r30)");
    assert.deepEqual(["r4", "r5", "DDRK"].map(chip.get), [0x113f, 0xff7f113f, 0x11]);
  });

  it("ignores a write to a locked watchdog or clock field, and warns why", () => {
    const chip = run(
      "put 0x8007efc4, 0x01000005; put 0x8007efc4, 0; put 0x8007fc54, 0x04000000; put 0x8007fc50, 0x04000001",
    );
    assert.deepEqual(["SWCR", "SCCR"].map(chip.get), [0x01000005, 0x04200001]);
    assert.deepEqual(
      chip.warnings.map(({ message }) => message),
      ["write to SWCR ignored: SWCR[SWLK] = 1", "write to SCCR[MF] ignored: SCLSR[MPL] = 1"],
    );
  });

  it("clears a status flag only after firmware, not the debugger, has read it as one", () => {
    const chip = run("put 0x8007fc4c, 0; lwz r4, 0(r30); stw r31, 0(r30); lwz r5, 0(r30)", {
      prepare: ({ word }) => word(0x8007fc4c),
    });
    assert.deepEqual(["r4", "r5"].map(chip.get), [0x80000000, 0]);
  });

  it("gives CS1's sub-block priority over CSBOOT's, and both over the main block (5.5.6.3)", () => {
    const code = `put CSBTSBBAR, 0xfff10000; put CSBTSBOR, 0x5a000000; put CSBAR1, 0xfff11000; put CSOR1, 0x19000000; ${USER}`;
    const causeOf = (access) => run(`${code}; ${access}`).cause?.setting.field.register.name;
    assert.deepEqual(
      [load(0xfff00000), load(0xfff10000), jump(0xfff10000), load(0xfff11000), "put 0xfff11000, 0"].map(causeOf),
      ["CSBTOR", undefined, "CSBTSBOR", undefined, "CSOR1"],
    );
  });

  it("strobes only the write enable whose BYTE field matches (5.5.12.2)", () => {
    const code = `${mapExtra(0x10042000)}; put CSOR6, 0x840; put CSOR7, 0x840; putb 0x40000000, 1; putb 0x40000001, 2
      put CSOR7, 0xa40; putb 0x40000003, 4; ${load(0x40000000)}`;
    assert.equal(run(code, withExtra({ we: ["CS6", "CS7"] })).get("r4"), 0x01000004);
  });

  it("ignores a device's TA once the pin is assigned to port I", () => {
    const chip = run(
      `${mapExtra(0x10004000)}; ${load(0x40000000)}; putb PIPAR, 0; lwz r4, 0(r3)`,
      withExtra({ acknowledge: 1 }),
    );
    assert.match(chip.cause.message, /timed out.*the TA pin is assigned to port I/);
  });

  it("waits for the bus while BG is negated, unless that pin is a port pin (5.4.5.1)", () => {
    const chip = run("nop; nop; nop; end2: lwz r4, 0(0); addi r5, r5, 1");
    chip.set("pc", chip.at("end2"));
    chip.machine.pins.drive("BG", 1);
    chip.idle(1000);
    assert.deepEqual([chip.get("r5"), chip.machine.dormant], [1, true]);
    chip.set("PMPAR.PMPA6", 0);
    chip.idle(1000);
    assert.equal(chip.get("r5"), 2);
  });

  it("fails an external stwcx. while CR is asserted, and only then (5.4.14.2)", () => {
    const stored = (address, level, setUp = "") =>
      run(`${setUp}; set r3, ${address}; lwarx r4, 0, r3; li r4, 7; stwcx. r4, 0, r3`, {
        prepare: ({ machine }) => machine.pins.drive("CR", level),
      }).word(address);
    assert.deepEqual(
      [stored(0x4000, 1), stored(0x4000, 0), stored(0xffffe000, 0), stored(0x4000, 0, "put PMPAR, 0")],
      [7, 0, 7, 7],
    );
  });
});
