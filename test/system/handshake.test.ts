import assert from "node:assert/strict";
import fc from "fast-check";
import { readBoardFile } from "../../server/board/board-file";
import { boot, snippet } from "../support/chip";
import { folderWith } from "../support/folder";
import { stateOf } from "./small-board";

// Values of CSOR1. The first two have a 32-bit port, and the last a 16-bit port with no wait states.
const SEVEN_WAITS = 0x1007c000;
const NO_ACKNOWLEDGE = 0x10004000;
const NARROW = 0x10042000;
const NO_WAITS = 0x10044000;
const RAM = { name: "ram", type: "ram", select: "CS2", size: 0x40000 };
const EXTRA_RAM = { name: "extra", type: "ram", select: "CS1", size: 0x1000 };

const custom = (create, keys = {}) => ({ type: "custom", name: "dev", select: "CS1", size: 16, create, ...keys });
const programs = new Map();

/**
 * Runs up to `code`, which is in the on-chip SRAM so that only its loads and stores use the external bus. r3 is CS1's
 * base address, and the system clock is 32 MHz: eight clocks to one of the crystal.
 */
function prepare(code, options, devices, engine = undefined) {
  if (!programs.has(code)) programs.set(code, snippet(`lis r3, 0x4000; code: ${code}`, 0xffffe000));
  const chip = boot(programs.get(code), { board: { devices: [RAM, ...devices] }, engine });
  chip.machine.edit("CSBAR1", 0x40000000);
  chip.machine.edit("CSOR1", options);
  chip.machine.step();
  return chip;
}

/** Runs one instruction with the pins low, and returns its bus cycles as "end clocks". */
function stepWithLow({ machine }, pins = []) {
  const cycles = [];
  machine.onBusCycle(({ end, clocks }) => cycles.push(`${end} ${clocks}`));
  for (const pin of pins) machine.pins.drive(pin, 0);
  machine.step();
  return cycles.join();
}

const LOAD = "lwz r5, 0(r3); li r20, 1";

describe("levels on the handshake pins", () => {
  for (const [section, pins, options, cycle] of [
    ["5.5.10", [], SEVEN_WAITS, "acknowledged 9"],
    ["5.5.9", ["TA"], SEVEN_WAITS, "acknowledged 2"],
    ["5.4.5.2", ["AACK"], SEVEN_WAITS, "acknowledged 9"],
    ["5.5.9", ["TA", "AACK"], NO_ACKNOWLEDGE, "acknowledged 2"],
    ["5.4.5.3", ["TA"], NO_ACKNOWLEDGE, "time-out 256"],
    ["5.4.11", ["TEA"], SEVEN_WAITS, "error 2"],
    ["5.4.11", ["TA", "AACK", "TEA"], NO_ACKNOWLEDGE, "error 2"],
    ["5.4.10", ["ARETRY"], SEVEN_WAITS, "retry 3"],
  ])
    it(`give "${cycle}" for [${pins}] low and CSOR1 = 0x${options.toString(16)} (${section})`, () => {
      assert.equal(stepWithLow(prepare(LOAD, options, [EXTRA_RAM]), pins), cycle);
    });

  it("do nothing while they are port pins", () => {
    const chip = prepare(LOAD, SEVEN_WAITS, [EXTRA_RAM]);
    chip.set("PIPAR", 0);
    assert.equal(stepWithLow(chip, ["TA", "TEA"]), "acknowledged 9");
  });

  it("end a cycle that no chip select matches, with a warning", () => {
    const chip = prepare("lwz r5, -4(r3)", SEVEN_WAITS, [EXTRA_RAM]);
    assert.deepEqual([stepWithLow(chip, ["TA", "AACK"]), chip.get("r5")], ["acknowledged 2", 0xffffffff]);
    assert.match(chip.messages().at(-1), /reads all ones/);
  });

  it("need AACK from a device that acknowledges for itself (5.4.5.3)", () => {
    const chip = prepare(LOAD, NO_ACKNOWLEDGE, [{ ...EXTRA_RAM, acknowledge: 2 }]);
    chip.set("PIPAR.PIPA2", 0);
    assert.equal(stepWithLow(chip), "time-out 256");
    assert.match(chip.messages().at(-1), /the AACK pin is assigned to port I/);
  });

  it("reach a loop on the fast path, in each engine", () => {
    for (const engine of ["interpreter", "eager"]) {
      const chip = prepare("1: lwz r5, 0(r3); addi r6, r6, 1; b 1b", NO_WAITS, [EXTRA_RAM], engine);
      chip.idle(2000);
      chip.machine.pins.drive("ARETRY", 0);
      chip.idle(100);
      const count = chip.get("r6");
      chip.idle(1000);
      assert.deepEqual([chip.get("r6"), chip.machine.dormant], [count, true]);
      chip.machine.pins.drive("ARETRY", undefined);
      chip.idle(1000);
      assert.ok(chip.get("r6") > count);
      chip.machine.pins.drive("TEA", 0);
      chip.idle(100);
      assert.match(chip.messages().join(), /load from 0x40000000 refused: the TEA pin is asserted/);
    }
  });

  it("end a cycle that has hung the bus", () => {
    const chip = prepare(LOAD, NO_ACKNOWLEDGE, [EXTRA_RAM]);
    chip.set("BMCR.BME", 0);
    assert.equal(chip.idle(100).report.kind, "hung-bus");
    for (const pin of ["AACK", "TA"]) chip.machine.pins.drive(pin, 0);
    assert.deepEqual([chip.idle(100).kind, chip.get("r20")], ["limit", 1]);
  });
});

describe("a device's timer", () => {
  /** The end of a load, and its clocks since a timer of `microseconds` was started, which then pulls `pins` low. */
  function loadEndedBy(pins, microseconds, monitor = 1) {
    let timer;
    const create = (socket) => {
      const outputs = pins.map((pin) => socket.output(pin));
      timer = socket.timer(() => outputs.forEach((drive) => drive(0)));
      return { read: () => 7 };
    };
    const { machine, set } = prepare(LOAD, NO_ACKNOWLEDGE, [custom(create)]);
    set("BMCR.BME", monitor);
    timer.after(microseconds * 1e-6);
    const due = machine.time.cycleAt(machine.time.crystalClocks + 4 * microseconds);
    let last;
    machine.onBusCycle((cycle) => (last = cycle));
    machine.step();
    return [last.end, last.start + last.clocks === due];
  }

  it("ends a waiting cycle at the clock at which it fires, unless the bus monitor is first", () => {
    assert.deepEqual(loadEndedBy(["TA", "AACK"], 3), ["acknowledged", true]);
    assert.deepEqual(loadEndedBy(["TEA"], 3), ["error", true]);
    assert.deepEqual(loadEndedBy(["TA", "AACK"], 20), ["time-out", false]);
    assert.deepEqual(loadEndedBy(["TA", "AACK"], 20, 0), ["acknowledged", true]);
  });

  it("gives the same run in each engine, however it is sliced and whoever listens", () => {
    const code = "1: lwz r5, 0(r3); addi r5, r5, 1; stw r5, 0(r3); stmw r29, 0x100(0); lmw r29, 8(r3); b 1b";
    const pulse = fc.record({
      pin: fc.constantFrom("TA", "ARETRY", "BB"),
      low: fc.integer({ min: 1, max: 5 }),
      high: fc.integer({ min: 2, max: 30 }),
    });
    const pulser = ({ pin, low, high }, index) => ({
      type: "custom",
      name: `pulser${index}`,
      create(socket) {
        const [drive, isLow] = [socket.output(pin), socket.words(1)];
        const timer = socket.timer(() => {
          isLow[0] ^= 1;
          drive(isLow[0] ? 0 : undefined);
          timer.after((isLow[0] ? low : high) / 4e6);
        });
        return { reset: () => timer.after(high / 4e6) };
      },
    });
    const property = fc.property(fc.tuple(pulse, pulse), fc.integer({ min: 1, max: 90 }), (pulses, slice) => {
      const finalState = (engine, step, listens = false) => {
        const chip = prepare(code, SEVEN_WAITS, [EXTRA_RAM, ...pulses.map(pulser)], engine);
        const stop = listens && chip.machine.onBusCycle(() => undefined);
        while (chip.get("cycles") < 4000) chip.machine.run(Math.min(4000, chip.get("cycles") + step));
        if (stop) stop();
        assert.ok(chip.get("r5") > 0);
        return stateOf(chip);
      };
      const expected = finalState("interpreter", 4000);
      assert.ok(finalState("eager", 4000).equals(expected), "the JIT differs");
      assert.ok(finalState("eager", slice).equals(expected), "slicing differs");
      assert.ok(finalState("interpreter", 4000, true).equals(expected), "listening differs");
    });
    fc.assert(property, { seed: 509, numRuns: 8, endOnFailure: true });
  });
});

describe("a second master", () => {
  /** A FIFO that counts up. Its first read takes the bus away for a microsecond. */
  const fifo = custom((socket) => {
    const [grant, reads] = [socket.output("BG"), socket.words(1)];
    const giveBack = socket.timer(() => grant(0));
    return {
      read() {
        if (++reads[0] === 1) {
          grant(1);
          giveBack.after(1e-6);
        }
        return reads[0];
      },
    };
  });

  it("cannot come between the halves of a word on a 16-bit port (5.4.5.1)", () => {
    const chip = prepare(LOAD, NARROW, [fifo]);
    const starts = [];
    chip.machine.onBusCycle(({ start }) => starts.push(start));
    chip.idle(200);
    assert.equal(chip.get("r5"), 0x0001_0002);
    assert.ok(starts[1] - starts[0] < 8);
  });

  it("delays the rest of an lmw, and makes it repeat nothing", () => {
    const chip = prepare("lmw r29, 0(r3)", NO_WAITS, [fifo]);
    const starts = [];
    chip.machine.onBusCycle(({ start }) => starts.push(start));
    chip.idle(200);
    assert.deepEqual(["r29", "r30", "r31"].map(chip.get), [1, 2, 3]);
    assert.ok(starts[1] - starts[0] > 24);
  });

  it("is heeded on CR and BG before a retry (5.4.14.2)", () => {
    const outcome = (pin, level) => {
      let writes = 0;
      const create = (socket) => {
        const drive = socket.output(pin);
        return { read: () => 0, write: () => (++writes === 1 ? (drive(level), "retry") : undefined) };
      };
      const chip = prepare("lwarx r5, 0, r3; stwcx. r5, 0, r3; li r20, 1", NO_WAITS, [custom(create)]);
      chip.idle(200);
      return { writes, stored: (chip.get("CR") >>> 29) & 1, finished: chip.get("r20") };
    };
    assert.deepEqual(outcome("CR", 1), { writes: 2, stored: 1, finished: 1 });
    assert.deepEqual(outcome("CR", 0), { writes: 1, stored: 0, finished: 1 });
    assert.deepEqual(outcome("BG", 1), { writes: 1, stored: 0, finished: 0 });
  });

  it("can be a script that takes the bus, adds to a shared word and cancels the reservation", () => {
    const folder = folderWith({
      "board.json": { devices: [{ type: "script", file: "master.js", name: "master", select: "CS1", size: 4 }] },
      "master.js": `export default function create(socket) {
        const word = socket.words(1), reads = socket.words(1);
        const busy = socket.output("BB"), cancel = socket.output("CR");
        const finish = socket.timer(() => { word[0] += 100; cancel(0); busy(undefined); });
        return {
          read() {
            cancel(1);
            if (++reads[0] === 1) { busy(0); finish.after(5e-6); }
            return word[0];
          },
          write(offset, size, value) { word[0] = value; },
          peek: (offset) => (word[0] >>> (24 - 8 * offset)) & 0xff,
        };
      }`,
    });
    const increment = "1: addi r20, r20, 1; lwarx r5, 0, r3; addi r5, r5, 1; stwcx. r5, 0, r3; bne 1b";
    for (const engine of ["interpreter", "eager"]) {
      const chip = prepare(increment, NO_WAITS, readBoardFile(folder.path("board.json")).devices, engine);
      chip.idle(120);
      assert.match(chip.machine.stallReason, /waiting for the external bus/);
      chip.idle(500);
      assert.deepEqual([chip.word(0x40000000), chip.get("r20")], [101, 2]);
    }
  });
});
