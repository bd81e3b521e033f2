import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { promisify } from "node:util";
import { withAdapterProcess } from "../support/client";
import { CLI, mpc509, needs, TASKS } from "../support/tools";

/** Runs OpenOCD against the remote_bitbang port, checks that it found the TAP, and returns its log. */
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

    it("can still connect after a client has sent HTTP to the port", async () => {
      const httpClient = connect(Number(port), "127.0.0.1").resume();
      httpClient.write("GET / HTTP/1.1\r\n\r\n");
      await once(httpClient, "close");
      await openocd(port);
    });
  });

  describe("on a debug session with jtagPort", () => {
    let client;
    withAdapterProcess((made) => (client = made));

    it("reads the IDCODE while the chip is stopped", async () => {
      await client.launchStopped({ program: TASKS, jtagPort: 0 });
      await openocd(/on 127\.0\.0\.1:(\d+)/.exec(client.output)[1]);
    });
  });
});

describe("--jtag-port", () => {
  it("reports a port that is in use", async () => {
    const other = createServer().listen(0, "127.0.0.1");
    await once(other, "listening");
    const { port } = other.address();
    const { status, stderr } = mpc509(["run", TASKS, "--jtag-port", String(port)]);
    other.close();
    assert.deepEqual([status, stderr], [2, `mpc509: JTAG port ${port}: another program is using it\n`]);
  });
});
