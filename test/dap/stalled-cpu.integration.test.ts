import assert from "node:assert/strict";
import { snippet } from "../support/chip";
import { withClient } from "../support/client";
import { GCC, needs } from "../support/tools";

const WATCHDOG = "put SWCR, 0x02000100; puth SWSR, 0x556c; puth SWSR, 0xaa39";

describe("the adapter, while the CPU stands still", () => {
  needs(GCC);
  let client;
  withClient((made) => (client = made));

  async function stopAt(code, label) {
    const { path, symbols } = snippet(code);
    await client.open({ program: path });
    const instructionReference = `0x${symbols.named(label).address.toString(16)}`;
    await client.ask("setInstructionBreakpoints", { breakpoints: [{ instructionReference }] });
    return client.move("continue");
  }
  const step = () => client.move("stepIn", { granularity: "instruction" });

  it("pauses a chip that sleeps for good, with no chip time gone by", async () => {
    await client.open({ program: snippet("put SCCR, 0x04200300").path });
    await client.ask("continue");
    while (!(await client.value("$SCCR.LPM")).startsWith("3"));
    assert.equal((await client.move("pause")).reason, "pause");
    assert.ok(Number(await client.value("$cycles")) < 100);
  });

  it("steps across a minute's doze", async () => {
    await stopAt("setspr 22, 60000000; set r3, SCCR; set r4, 0x04200200; here: stw r4, 0(r3); li r5, 1", "here");
    await step();
    await step();
    assert.deepEqual(
      [parseInt(await client.value("$r5")), Math.round(Number(await client.value("$TBL,d")) / 1e6)],
      [1, 60],
    );
  });

  it("ends a step at the reset vector when the watchdog strikes", async () => {
    await stopAt(`${WATCHDOG}; here: nop`, "here");
    let frame;
    for (let steps = 0; steps < 200 && frame?.instructionPointerReference !== "0xFFF00100"; steps++)
      frame = await step();
    assert.equal(frame.instructionPointerReference, "0xFFF00100");
    assert.match(client.output, /reset by the watchdog: it was not serviced for \d+ clocks/);
  });

  it("stops at a checkstop that the watchdog is about to end", async () => {
    const stop = await stopAt(`${WATCHDOG}; setmsr 0; put 0xfff01000, 0`, "end");
    assert.equal(stop.description, "Checkstop");
    assert.match(stop.text, /CSBTOR\[WP\] = 1.*the chip waits for its watchdog/);
  });
});
