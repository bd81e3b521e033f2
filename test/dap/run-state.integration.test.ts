import assert from "node:assert/strict";
import { copyFileSync, writeFileSync } from "node:fs";
import { RunState } from "../../extension/run-state";
import { withClient } from "../support/client";
import { EXAMPLE, scratchFile } from "../support/tools";

describe("the extension's state of a run, from the real adapter", () => {
  let client, run, program;
  withClient((made) => {
    client = made;
    run = new RunState();
    copyFileSync(EXAMPLE, (program = scratchFile("blink.elf")));
    const dispatch = client.dispatch.bind(client);
    client.dispatch = (text) => (run.update(JSON.parse(text)), dispatch(text));
  });

  it("is starting until the launch has succeeded, and runs once it is configured too", async () => {
    assert.match(run.unavailable, /starting/);
    await client.ask("launch", { program });
    assert.deepEqual([run.unavailable, run.isRunning], [undefined, false]);
    await client.ask("configurationDone");
    assert.equal(run.isRunning, true);
  });

  it("gives the reason for a failed launch", async () => {
    await client.ask("configurationDone");
    await assert.rejects(client.ask("launch", { program: `${program}.absent` }));
    assert.match(run.unavailable, /did not start: .*no such file/);
    assert.equal(run.isRunning, false);
  });

  it("stays stopped, or running, after a failed Restart", async () => {
    await client.open({ program });
    writeFileSync(program, "\x7fELF\x01\x02");
    await assert.rejects(client.ask("restart"), /cut short/);
    assert.deepEqual([run.unavailable, run.isRunning], [undefined, false]);
    await client.ask("continue");
    await assert.rejects(client.ask("restart"), /cut short/);
    assert.deepEqual([run.unavailable, run.isRunning], [undefined, true]);
  });

  it("stays stopped after a failed Restart that is tolerated, and runs after a good one", async () => {
    await client.ask("mpc509/tolerateFailedRestart");
    await client.open({ program });
    writeFileSync(program, "\x7fELF\x01\x02");
    await client.ask("restart");
    assert.match(client.output, /Not restarted: .*cut short/);
    assert.deepEqual([await client.frames(), run.isRunning], [["_start"], false]);
    await Promise.all([client.waitForEvent("continued"), client.ask("restart", { arguments: { program: EXAMPLE } })]);
    assert.equal(run.isRunning, true);
  });

  it("stays stopped after a refused step", async () => {
    await client.open({ program });
    await assert.rejects(client.ask("stepIn", { targetId: "first" }));
    assert.equal(run.isRunning, false);
  });
});
