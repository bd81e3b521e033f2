import assert from "node:assert/strict";
import { copyFileSync, writeFileSync } from "node:fs";
import { RunState } from "../../extension/run-state";
import { withAdapter } from "../support/client";
import { EXAMPLE, scratchFile } from "../support/tools";

describe("the extension's RunState, fed with the adapter's messages", () => {
  let client, run, program;
  withAdapter((started) => {
    client = started;
    run = new RunState();
    copyFileSync(EXAMPLE, (program = scratchFile("blink.elf")));
    const dispatch = client.dispatch.bind(client);
    client.dispatch = (text) => {
      run.update(JSON.parse(text));
      dispatch(text);
    };
  });

  it("is starting until the launch succeeds, and running after configurationDone", async () => {
    assert.match(run.unavailableReason, /starting/);
    await client.request("launch", { program });
    assert.deepEqual([run.unavailableReason, run.isRunning], [undefined, false]);
    await client.request("configurationDone");
    assert.equal(run.isRunning, true);
  });

  it("gives the reason for a failed launch", async () => {
    await client.request("configurationDone");
    await assert.rejects(client.request("launch", { program: `${program}.absent` }));
    assert.match(run.unavailableReason, /did not start: .*no such file/);
    assert.equal(run.isRunning, false);
  });

  it("stays stopped, or running, after a failed Restart", async () => {
    await client.launchStopped({ program });
    writeFileSync(program, "\x7fELF\x01\x02");
    await assert.rejects(client.request("restart"), /cut short/);
    assert.deepEqual([run.unavailableReason, run.isRunning], [undefined, false]);
    await client.request("continue");
    await assert.rejects(client.request("restart"), /cut short/);
    assert.deepEqual([run.unavailableReason, run.isRunning], [undefined, true]);
  });

  it("stays stopped after a tolerated failure of Restart, and runs after a successful one", async () => {
    await client.request("mpc509/tolerateFailedRestart");
    await client.launchStopped({ program });
    writeFileSync(program, "\x7fELF\x01\x02");
    await client.request("restart");
    assert.match(client.output, /Not restarted: .*cut short/);
    assert.deepEqual([await client.frameNames(), run.isRunning], [["_start"], false]);
    await Promise.all([
      client.waitForEvent("continued"),
      client.request("restart", { arguments: { program: EXAMPLE } }),
    ]);
    assert.equal(run.isRunning, true);
  });

  it("stays stopped after a rejected step", async () => {
    await client.launchStopped({ program });
    await assert.rejects(client.request("stepIn", { targetId: "first" }));
    assert.equal(run.isRunning, false);
  });
});
