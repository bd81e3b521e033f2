import assert from "node:assert/strict";
import { withAdapter } from "../support/client";
import { snippetLaunch } from "../support/launch";
import { waitUntil } from "../support/tools";

/** Starts the watchdog with a timeout of 256 clocks. */
const START_WATCHDOG = "put SWCR, 0x02000100; puth SWSR, 0x556c; puth SWSR, 0xaa39";

describe("the adapter, while the CPU is stalled", () => {
  let client;
  withAdapter((started) => (client = started));

  async function stopAt(code, label) {
    await client.launchStopped(snippetLaunch(code));
    const instructionReference = await client.evaluate(label);
    await client.request("setInstructionBreakpoints", { breakpoints: [{ instructionReference }] });
    return client.stopAfter("continue");
  }
  const step = () => client.stopAfter("stepIn", { granularity: "instruction" });

  it("pauses a chip in sleep mode, where no chip time passes", async () => {
    await client.launchStopped(snippetLaunch("put SCCR, 0x04200300"));
    await client.request("continue");
    await waitUntil(async () => (await client.evaluate("$SCCR.LPM")).startsWith("3"));
    assert.equal((await client.stopAfter("pause")).reason, "pause");
    assert.ok(Number(await client.evaluate("$cycles")) < 100);
  });

  it("steps across a minute in doze mode", async () => {
    await stopAt("setspr 22, 60000000; set r3, SCCR; set r4, 0x04200200; here: stw r4, 0(r3); li r5, 1", "here");
    await step();
    await step();
    assert.deepEqual(
      [parseInt(await client.evaluate("$r5")), Math.round(Number(await client.evaluate("$TBL,d")) / 1e6)],
      [1, 60],
    );
  });

  it("ends a step at the reset vector when the watchdog times out", async () => {
    await stopAt(`${START_WATCHDOG}; here: nop`, "here");
    let frame;
    for (let steps = 0; steps < 200 && frame?.instructionPointerReference !== "0xFFF00100"; steps++)
      frame = await step();
    assert.equal(frame.instructionPointerReference, "0xFFF00100");
    assert.match(client.output, /reset by the watchdog: it was not serviced for \d+ clocks/);
  });

  it("stops at a checkstop, even though the watchdog is about to reset the chip", async () => {
    const stop = await stopAt(`${START_WATCHDOG}; setmsr 0; put 0xfff01000, 0`, "end");
    assert.equal(stop.description, "Checkstop");
    assert.match(stop.text, /CSBTOR\[WP\] = 1.*the chip waits for its watchdog/);
  });
});
