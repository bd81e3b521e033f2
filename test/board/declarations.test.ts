import assert from "node:assert/strict";
import { STARTER } from "../../emulator/board/built-in";
import { Machine } from "../../emulator/machine";
import { isUserError } from "../../server/common/errors";
import { History } from "../../server/history/history";
import { boot, snippet } from "../support/chip";
import { CONVERTER_BOARD } from "../support/converter-board";

function machineWith(declare, wiring = { select: "CS1", size: 8 }) {
  const create = (socket) => ({ read: () => 0, write: () => undefined, peek: () => 0, ...declare(socket) });
  return new Machine({ ...STARTER, devices: [{ type: "custom", name: "dev", ...wiring, create }] });
}
const input = (options) => (socket) => socket.namedInput("a", options);
const register = (options) => (socket) => socket.register("R", { offset: 0, ...options });
const fields = (all) => register({ size: 1, fields: all });

describe("a device's declarations", () => {
  it("are refused with the device's name and the cause", () => {
    for (const [declare, cause, wiring] of [
      [input(undefined), /the input "a" needs an object of options/],
      [input({ min: 0 }), /needs numbers for "min" and "max"/],
      [input({ min: 2, max: 1 }), /"min" below its "max"/],
      [input({ min: 0, max: 1, initial: 2 }), /starts at 2, outside 0 to 1/],
      [input({ min: 0, max: 1, step: 0 }), /"step" above 0/],
      [input({ min: 0, max: 1, units: "V" }), /unknown option "units"/],
      [(socket) => socket.namedOutput(""), /needs a name/],
      [(socket) => [socket.namedOutput("R"), register({})(socket)], /the register "R" has a name that .* already/],
      [register({ size: 3 }), /1, 2 or 4 bytes/],
      [register({ offset: 2 }), /multiple of 4/],
      [register({ offset: 8 }), /at offset 8 is beyond the device's 8 bytes/],
      [register({}), /needs a device that is on the bus/, {}],
      [fields({ A: { bits: [0, 3] }, B: { bits: 3 } }), /the field "R.B" overlaps "A" at bit 3/],
      [fields({ A: { bits: 8 } }), /outside the register's bits, 0 to 7/],
      [fields({ A: { bits: [7, 4] } }), /as \[4, 7\]/],
      [fields({ A: {} }), /needs a bit number/],
      [fields({ A: { bits: 0, values: ["a", "b", "c"] } }), /more than its bits can hold/],
    ]) {
      assert.throws(
        () => machineWith(declare, wiring),
        (error) => isUserError(error) && error.message.startsWith('the device "dev": ') && cause.test(error.message),
        String(cause),
      );
    }
  });

  it("are refused once the board is built", () => {
    let kept;
    machineWith((socket) => void (kept = socket));
    assert.throws(() => kept.namedOutput("late"), /the device "dev": the output "late" is declared too late/);
  });

  it("write a word to a 16-bit device in two halves, as the bus does", () => {
    const writes = [];
    const declare = (socket) => (register({ offset: 4 })(socket), { write: (...args) => void writes.push(args) });
    machineWith(declare, { select: "CS1", size: 8, width: 16 }).deviceRegisters[0].write(0x8765_4321);
    assert.deepEqual(writes.flat(), [4, 2, 0x8765, 6, 2, 0x4321]);
  });
});

describe("a named input", () => {
  for (const engine of ["interpreter", "jit"])
    it(`ends an idle loop that polls its device, in the ${engine}`, () => {
      const code = "lis r3, 0x4000; poll: lwz r4, 4(r3); cmpwi r4, 1000; beq poll";
      const chip = boot(snippet(code), { board: CONVERTER_BOARD, engine });
      chip.idle(200_000);
      chip.machine.deviceValues.set("adc.voltage", 2);
      chip.idle(100);
      assert.deepEqual([chip.get("pc"), chip.get("r4")], [chip.at("end"), 2000]);
    });

  it("is kept in a snapshot", () => {
    const [first, second] = [new Machine(CONVERTER_BOARD), new Machine(CONVERTER_BOARD)];
    first.deviceValues.set("adc.voltage", 0.1);
    second.restore(first.snapshot());
    assert.deepEqual([second.deviceValues.get("adc.voltage"), second.deviceValues.get("adc.changes")], [0.1, 1]);
    assert.ok(first.state.pieces().has('device "adc".value.voltage'));
  });

  it("takes little history while a slider is dragged, and replays every change", () => {
    const { machine } = boot(snippet(""), { board: CONVERTER_BOARD });
    const history = new History(machine, {});
    const before = history.bytes;
    for (let i = 0; i < 2000; i++) history.recordNamedInput("adc.voltage", (i >> 1) / 200);
    assert.ok(history.bytes - before < 10 * 1000);
    history.step();
    history.recordNamedInput("adc.voltage", 0);
    history.step();
    const replayer = history.createReplayer(history.createReplayMachine(), history.start);
    assert.equal(replayer.machine.deviceValues.get("adc.changes"), 1000);
    Array.from(replayer.replayTo(history.end));
    assert.equal(replayer.machine.deviceValues.get("adc.changes"), 1001);
  });
});
