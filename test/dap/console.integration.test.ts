import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { withClient } from "../support/client";
import { EXAMPLE, scratchFile, TASKS } from "../support/tools";

describe("the console's commands", () => {
  let client;
  withClient((fresh) => (client = fresh));
  const command = (line) => client.value(line, "repl");

  it("reset the chip by a source, and keep the breakpoints", async () => {
    await client.open({ program: EXAMPLE });
    await client.ask("setFunctionBreakpoints", { breakpoints: [{ name: "main" }] });
    await client.move("continue");
    const stop = await client.move("evaluate", { expression: ".reset watchdog", context: "repl" });
    assert.deepEqual(
      [stop.name, await client.value("$RSR.SW"), await client.value("$RSR.RESET")],
      ["_start", "1", "0"],
    );
    assert.equal((await client.move("continue")).name, "main");
    await assert.rejects(command(".reset gremlins"), /expected external, /);
  });

  it("drive a pin", async () => {
    await client.open({ program: EXAMPLE });
    assert.deepEqual([await command(".pin irq2 0"), await command(".pin IRQ2 1")], ["IRQ2 = 0", "IRQ2 = 1"]);
    await assert.rejects(command(".pin"), /usage: pin NAME/);
  });

  it("dump memory to a new file only, and load it elsewhere", async () => {
    await client.open({ program: EXAMPLE });
    const path = scratchFile("my dump");
    await command(`.dump "${path}" _start 4`);
    assert.equal(readFileSync(path, "hex"), "48001f00");
    await assert.rejects(command(`.dump "${path}" main 4`), /exists already/);
    await command(`.load "${path}" 0xFFFFE000`);
    assert.equal(await client.value("*0xFFFFE000"), "0x48001F00");
    await assert.rejects(command(`.load "${path}" 0x40000000`), /nothing was written/);
    await assert.rejects(client.value(`.dump "${path}2" 0 4`), /unexpected/);
  });

  it("type into the UART of a chip that runs in real time", async () => {
    await client.open({ program: TASKS, speed: "realtime" });
    const started = performance.now();
    await client.ask("continue");
    while (Number(await client.value("milliseconds")) < 300);
    await client.ask("mpc509/input", { text: "ping" });
    await command(String.raw`.send "pong\n"`);
    while (!client.output.includes("pingpong\n")) await client.waitForEvent("output");
    // A slow host can only make the chip later.
    assert.ok(Number(await client.value("milliseconds")) < performance.now() - started + 120);
  });
});
