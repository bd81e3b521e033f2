import assert from "node:assert/strict";
import { join } from "node:path";
import { STARTER } from "../../emulator/board/built-in";
import { Machine } from "../../emulator/machine";
import { ROOT } from "../../scripts/paths";
import { boardRows } from "../../server/views/board";
import { describeBoard } from "../../server/views/board-drawing";
import { withAdapter } from "../support/client";

describe("the Board views of custom devices", () => {
  function createMachine() {
    function sensor(socket) {
      socket.namedInput("volts", { min: 0, max: 5, initial: 0.1 + 0.2, unit: "V" });
      socket.namedOutput("count")(4294967295);
      socket.output("IRQ4");
      socket.watch("PL2", () => undefined);
      socket.watch("PL2", () => undefined);
    }
    const latch = () => ({ read: () => 0, write: () => undefined, peek: () => 0 });
    const devices = [
      { name: "sensor", type: "custom", create: sensor },
      { name: "latch", type: "custom", address: 0x50000000, size: 4, create: latch },
    ];
    return new Machine({ ...STARTER, devices });
  }

  it("draw one off the bus with its pins, and one at its own address", () => {
    const { busParts, offBusParts } = describeBoard(createMachine(), {});
    const summary = ({ name, address, wires }) => [name, address, wires.map(({ pin }) => pin)];
    assert.deepEqual(busParts.map(summary), [["latch", 0x50000000, []]]);
    assert.deepEqual(offBusParts.map(summary), [["sensor", undefined, ["IRQ4", "PL2"]]]);
  });

  it("round a fraction but not a count, and give a slider round steps", () => {
    const machine = createMachine();
    const rows = boardRows(machine).map(({ label, description }) => `${label} ${description}`);
    assert.deepEqual(rows.slice(0, 2), ["sensor.volts 0.3 V", "sensor.count 4294967295"]);
    assert.equal(describeBoard(machine, {}).values.inputs[0].step, 0.01);
  });
});

describe("the adapter, for the Board page's sliders,", () => {
  let client;
  withAdapter((started) => (client = started));

  it("sets an input, refuses a bad one, and takes inputs and outputs back in time", async () => {
    const [program, board] = ["engine.elf", "engine.mpc509.json"].map((name) => join(ROOT, "examples", "engine", name));
    const set = (id, value) => client.request("mpc509/deviceInput", { id, value });
    async function shown() {
      const { inputs, outputs } = (await client.request("mpc509/board", {})).values;
      return [...inputs, ...outputs].map(({ text }) => text);
    }
    await client.launchStopped({ program, board });
    await client.request("setFunctionBreakpoints", { breakpoints: [{ name: "inject" }] });
    await client.stopAfter("continue");
    await client.stopAfter("next");
    await set("adc.throttle", 100);
    await assert.rejects(set("adc.throttle", 101), /goes from 0 to 100/);
    await assert.rejects(set("adc.throttle", "5"), /goes from 0 to 100/);
    await assert.rejects(set("injector.pulse", 1), /no input named "injector.pulse"/);
    await client.stopAfter("continue");
    assert.deepEqual(await shown(), ["100", "900", "8"]);
    await client.stopAfter("reverseContinue");
    assert.deepEqual(await shown(), ["0", "900", "0"]);
  });
});
