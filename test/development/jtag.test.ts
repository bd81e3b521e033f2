import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { promisify } from "node:util";
import { boot } from "../support/chip";
import { withClient } from "../support/client";
import { CLI, mpc509, needs, TASKS } from "../support/tools";

const [EXTEST, EXTEST_PULLUP, HIGHZ, CLAMP, TMSCAN, IDCODE, SAMPLE, BYPASS] = [0, 1, 2, 3, 12, 13, 14, 15];

/** Some rows of the manual's BSDL: a pin's cell. A bidirectional pin's control cell is the next. */
const INPUT_CELLS = { MODCLK: 0, DSDI: 1, DSCK: 2, RESET: 7 };
const OUTPUT_CELLS = { RESETOUT: 8, PDWU: 9, CLKOUT: 10, ECROUT: 11, CSBOOT: 38 };
const TWO_WAY_CELLS = {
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

function attach() {
  const chip = boot();
  const { pins } = chip.machine;
  const clock = (tms, tdi = 0) => {
    pins.drive("TMS", tms);
    pins.drive("TDI", tdi);
    const tdo = pins.level("TDO");
    for (const level of [1, 0]) pins.drive("TCK", level);
    return tdo;
  };
  /** From Run-Test/Idle and back. */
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

const cells = (...numbers) => numbers.reduce((all, cell) => all | (1n << BigInt(cell)), 0n);

describe("the test access port", () => {
  it("selects IDCODE after TRST or five clocks with TMS high, and captures 0001", () => {
    const { ir, dr, clock, pins } = attach();
    assert.deepEqual([dr(0n, 32), ir(BYPASS)], [0x0080001dn, 1n]);
    [1, 1, 1, 1, 1, 0].forEach((tms) => clock(tms));
    assert.equal(dr(0n, 32), 0x0080001dn);
    ir(BYPASS);
    for (const level of [0, 1]) pins.drive("TRST", level);
    clock(0);
    assert.deepEqual([dr(0n, 32), pins.isDriven("TDO")], [0x0080001dn, false]);
  });

  it("has the register of each instruction in Table 9-2", () => {
    const lengthOf = (code) => {
      const { ir, dr } = attach();
      ir(code);
      return (dr(1n << 250n, 500) >> 250n).toString(2).length - 1;
    };
    assert.deepEqual(
      [EXTEST, EXTEST_PULLUP, HIGHZ, CLAMP, TMSCAN, IDCODE, SAMPLE, BYPASS].map(lengthOf),
      [217, 217, 1, 1, 22, 32, 217, 1],
    );
  });

  it("samples each pin at its cell, and leaves the chip running", () => {
    const { ir, dr, pins, machine } = attach();
    ir(SAMPLE);
    machine.run(10);
    assert.equal(machine.stallReason, undefined);
    assert.equal(dr(0n) & cells(8, 38, 39, 40, 79, 80), cells(8, 38, 39, 40));
    ir(HIGHZ);
    ir(EXTEST);
    for (const [pin, cell] of Object.entries({ ...INPUT_CELLS, ...TWO_WAY_CELLS })) {
      const [low, high] = [0, 1].map((level) => (pins.drive(pin, level), dr(0n)));
      assert.equal(low ^ high, cells(cell), pin);
    }
  });

  it("drives each pin from its cell under EXTEST", () => {
    const { ir, dr, pins } = attach();
    ir(EXTEST);
    for (const [pin, cell] of Object.entries({ ...OUTPUT_CELLS, ...TWO_WAY_CELLS })) {
      const control = pin in TWO_WAY_CELLS ? cells(cell + 1) : 0n;
      assert.deepEqual(
        [control, control | cells(cell)].map((value) => (dr(value), pins.level(pin))),
        [0, 1],
        pin,
      );
    }
  });

  it("clamps what was preloaded, floats under HIGHZ, and pulls open inputs up under EXTEST_PULLUP", () => {
    const { ir, dr, pins, machine } = attach();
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
      [EXTEST, EXTEST_PULLUP].map((code) => (ir(code), pins.level("DATA5"))),
      [0, 1],
    );
  });

  it("holds the chip in reset for as long as it has the pins", () => {
    for (const code of [EXTEST, EXTEST_PULLUP, HIGHZ, CLAMP]) {
      const { ir, machine, get, idle } = attach();
      ir(code);
      assert.deepEqual([machine.run(Infinity).kind, machine.stallReason], ["dormant", "held in reset"]);
      ir(BYPASS);
      idle(40);
      assert.deepEqual([machine.stallReason, get("RSR")], [undefined, 0x04000000]);
    }
  });
});

async function openocd(port, ...commands) {
  const setUp = ["gdb_port disabled", "telnet_port disabled", "tcl_port disabled", "adapter driver remote_bitbang"];
  setUp.push(
    "remote_bitbang host 127.0.0.1",
    `remote_bitbang port ${port}`,
    "jtag newtap mpc509 cpu -irlen 4 -expected-id 0x0080001d",
    "init",
  );
  const { stderr } = await promisify(execFile)(
    "openocd",
    [...setUp, ...commands, "shutdown"].flatMap((command) => ["-c", command]),
  );
  assert.match(stderr, /tap\/device found: 0x0080001d/);
  assert.doesNotMatch(stderr, /Error/);
  return stderr;
}

describe("OpenOCD", () => {
  needs("openocd");

  describe("on mpc509 run --jtag-port", () => {
    let child, port;
    beforeEach(async () => {
      child = spawn(process.execPath, [CLI, "run", TASKS, "--jtag-port", "0"]);
      port = /on 127\.0\.0\.1:(\d+)/.exec((await once(child.stderr, "data")).toString())[1];
    });
    afterEach(() => child.kill());

    it("scans the chain, reads the IDCODE and samples the pins", async () => {
      const output = await openocd(
        port,
        "irscan mpc509.cpu 13",
        "echo [drscan mpc509.cpu 32 0]",
        "irscan mpc509.cpu 14",
        "echo [drscan mpc509.cpu 9 0]",
      );
      // MODCLK, IRQ0, IRQ1, RESET and RESETOUT are high.
      assert.match(output, /^0080001d\n01a9\n/m);
    });

    it("is served again after a client that spoke another protocol", async () => {
      const stranger = connect(Number(port), "127.0.0.1").resume();
      stranger.write("GET / HTTP/1.1\r\n\r\n");
      await once(stranger, "close");
      await openocd(port);
    });
  });

  describe("on a debug run with jtagPort", () => {
    let client;
    withClient((made) => (client = made));

    it("reads the IDCODE while the chip is stopped", async () => {
      await client.open({ program: TASKS, jtagPort: 0 });
      await openocd(/on 127\.0\.0\.1:(\d+)/.exec(client.output)[1]);
    });
  });
});

describe("--jtag-port", () => {
  it("says so when the port is taken", async () => {
    const other = createServer().listen(0, "127.0.0.1");
    await once(other, "listening");
    const { port } = other.address();
    const { status, stderr } = mpc509(["run", TASKS, "--jtag-port", String(port)]);
    other.close();
    assert.deepEqual([status, stderr], [2, `mpc509: JTAG port ${port}: another program is using it\n`]);
  });
});
