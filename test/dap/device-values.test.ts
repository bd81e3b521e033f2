import assert from "node:assert/strict";
import { withAdapter } from "../support/client";
import { withConverterBoard } from "../support/converter-board";
import { snippetLaunch } from "../support/launch";
import { changesOf, finishedPlot } from "../support/live-watch";
import { waitUntil } from "../support/tools";

describe("what devices declare, in the debugger", () => {
  let client;
  withAdapter((started) => (client = started));
  withConverterBoard();

  const launch = (code = "nop; nop; nop") => client.launchStopped({ ...snippetLaunch(code), board: "converter" });
  const step = (command = "stepIn") => client.stopAfter(command, { granularity: "instruction" });
  const complete = async (text) =>
    (await client.request("completions", { text, column: text.length + 1 })).targets.map(({ label }) => label);

  it("is listed, shown and set with .input", async () => {
    await launch();
    assert.match(await client.repl(".input"), /^adc.changes = 0 +output\n.*\nadc.voltage = 1 V +input, -1 to 5 V\n/);
    assert.equal(await client.repl(".input ADC.voltage -.5 V"), "adc.voltage = -0.5 V");
    assert.equal(await client.repl(".input Bob's no. 1.top speed 0x10"), "Bob's no. 1.top speed = 16 rpm");
    assert.equal(await client.repl(`.input "Bob's no. 1.top speed" 1e3`), "Bob's no. 1.top speed = 1000 rpm");
    assert.equal(await client.repl(".input adc.changes"), "adc.changes = 1");
    await assert.rejects(client.repl(".input adc.voltage 6"), /goes from -1 to 5 V, so it cannot be 6/);
    await assert.rejects(client.repl(".input adc.voltage 3mV"), /takes a number in V, not "3mV"/);
    await assert.rejects(client.repl(".input adc.voltage 1,5"), /takes a number/);
    await assert.rejects(client.repl(".input adc.busy 1"), /adc.busy is an output/);
    await assert.rejects(client.repl(".input adc.voltge 1"), /did you mean "adc.voltage"/);
  });

  it("goes back and forth in time", async () => {
    await launch();
    for (const change of [".input adc.voltage 2", "$adc.voltage = 4.5", "$adc.CONTROL = 0x8001"]) {
      await step();
      await client.repl(change);
    }
    const state = async () =>
      Promise.all(["$adc.voltage", "$adc.changes", "$adc.CONTROL"].map((e) => client.evaluate(e)));
    const states = [
      ["4.5", "2", "0x0000"],
      ["2", "1", "0x0000"],
      ["1", "0", "0x0000"],
    ];
    for (const expected of states) {
      await step("stepBack");
      assert.deepEqual(await state(), expected);
    }
    // Setting the value that the input has already is no change, and so keeps the future.
    await client.repl(".input adc.voltage 1");
    await client.stopAfterCommand(".goto end");
    assert.deepEqual(await state(), ["4.5", "2", "0x8001"]);
    assert.equal(await client.repl(".pin IRQ1"), "IRQ1 = 0");
  });

  it("wakes a sleeping chip while it runs", async () => {
    await launch("put SCCR, 0x14200300; li r5, 7");
    await client.request("continue");
    await waitUntil(async () => (await client.evaluate("$SCCR.LPM")).startsWith("3"));
    await client.repl(".input adc.voltage 5");
    await waitUntil(async () => (await client.evaluate("$r5")) === "0x00000007");
  });

  it("is read and written in expressions", async () => {
    await launch();
    await client.repl("$adc.CONTROL.ON = 1");
    await client.repl("$adc.control.gain = 2");
    await client.assertValues({
      "$adc.CONTROL": "0x8002",
      "($adc.CONTROL).GAIN": "2 (x4)",
      "$adc.RESULT == 1000 * $adc.voltage": "1",
      "$'Bob\\'s no. 1'.'top speed' + 0.5": "0.5",
    });
    const rows = await client.childrenOf(await client.request("evaluate", { expression: "$adc.CONTROL" }));
    assert.deepEqual([rows.ON.value, rows.GAIN.value, rows.GAIN.evaluateName], ["1", "2 (x4)", "$adc.CONTROL.GAIN"]);
    await assert.rejects(client.repl("$adc.CONTROL = 0xFFFF"), /"adc" answered the write to CONTROL with a bus error/);
    await assert.rejects(client.repl("$adc.CONTROL.GAIN = 4"), /does not fit the 2 bits/);
    await assert.rejects(client.repl("$adc.voltage = 9"), /goes from -1 to 5 V/);
    await assert.rejects(client.repl("$adc.busy = 1"), /cannot be written/);
    await assert.rejects(client.repl("$adc.CONTROL.GIAN"), /did you mean "GAIN"/);
    await assert.rejects(client.repl("$adc"), /is a device; add a dot and one of changes, /);
    await assert.rejects(client.repl("adc.voltage"), /the device is \$adc/);
    const info = await client.request("dataBreakpointInfo", { name: "$adc.CONTROL" });
    assert.deepEqual([info.dataId, /watch its address/.test(info.description)], [null, true]);
  });

  it("is completed", async () => {
    await launch();
    assert.deepEqual(await complete(".input adc.v"), ["adc.voltage"]);
    assert.deepEqual(await complete("1 + $ad"), ["$adc"]);
    assert.deepEqual(await complete("$bob"), ["$'Bob\\'s no. 1'"]);
    assert.deepEqual(await complete("$'Bob\\'s no. 1'.t"), ["'top speed'"]);
    assert.deepEqual(await complete("$adc.C"), ["changes", "CONTROL"]);
    assert.deepEqual(await complete("$adc.CONTROL."), ["ON", "GAIN"]);
  });

  it("is in the Registers view, whose bits can be toggled", async () => {
    await launch();
    const toggle = (name, bit) => client.request("mpc509/toggleBit", { name, bit });
    await toggle("adc.CONTROL", 0);
    await toggle("adc.CONTROL", 15);
    const { values, meanings, deviceRegisters } = await client.request("mpc509/registers");
    assert.deepEqual(
      [values["adc.CONTROL"], meanings["adc.CONTROL"], values["adc.RESULT"]],
      [0x8001, "ON, GAIN: x2", 1000],
    );
    assert.deepEqual(deviceRegisters[1], { device: "adc", name: "RESULT", offset: 4 });
    assert.match((await toggle("adc.RESULT", 0)).note, /reads as before/);
    await assert.rejects(toggle("adc.CONTROL", 1), /none of the fields/);
    await assert.rejects(toggle("adc.CONTROL", 16), /bits 0 to 15/);
  });

  it("is plotted with its short pulses, and traced to its last change", async () => {
    await launch("lis r3, 0x4000; li r5, 100; mtctr r5; bdnz .; store: stw r3, 4(r3); mtctr r5; bdnz .");
    await client.runTo("end");
    assert.deepEqual(changesOf((await finishedPlot(client, ["$adc.busy"])).series[0]), [0, 1, 0]);
    await client.stopAfterCommand(".who $adc.busy");
    assert.equal(await client.evaluate("$adc.busy"), "1");
    await assert.rejects(client.repl(".who $adc.voltage"), /is an input/);
  });

  it("is traced to a change that came while the CPU dozed", async () => {
    await launch("setspr 22, 100; lis r3, 0x4000; set r4, SCCR; set r5, 0x04200200; stw r3, 4(r3); stw r5, 0(r4); nop");
    await client.runTo("end");
    await client.stopAfterCommand(".who $adc.busy");
    assert.equal(await client.evaluate("$adc.busy"), "1");
  });

  it("decides a breakpoint's condition", async () => {
    await launch("lis r3, 0x4000; li r4, 0; next: addi r4, r4, 1; sth r4, 0(r3); here: b next");
    await client.request("setFunctionBreakpoints", {
      breakpoints: [{ name: "here", condition: "$adc.CONTROL.GAIN == 3" }],
    });
    await client.stopAfter("continue");
    assert.equal(await client.evaluate("$r4"), "0x00000003");
  });
});
