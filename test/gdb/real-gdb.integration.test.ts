import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { connect } from "node:net";
import { join } from "node:path";
import { promisify } from "node:util";
import { framePacket } from "../support/gdb";
import {
  assemble,
  CLI,
  compile,
  EXAMPLE,
  GCC,
  GDB,
  needs,
  PROGRAMS,
  QEMU,
  qemu,
  STRAY,
  waitUntil,
} from "../support/tools";

describe("mpc509 gdb", () => {
  needs(GCC, GDB, QEMU);
  let server;
  afterEach(() => server.kill());

  async function startServer(...args) {
    server = spawn(process.execPath, [CLI, "gdb", ...args, "--port", "0"]);
    return /127\.0\.0\.1:(\d+)/.exec(await once(server.stderr, "data"))[1];
  }
  async function runGdb(port, elf, commands) {
    const args = [`target remote 127.0.0.1:${port}`, ...commands].flatMap((command) => ["-ex", command]);
    const { stdout, stderr } = await promisify(execFile)(GDB, ["-nx", "-batch", ...args, elf]);
    return stdout + stderr;
  }

  it("lets GDB load a program, set breakpoints and watchpoints, step, and read SPRs", async () => {
    const elf = compile(join(PROGRAMS, "values.c"));
    const port = await startServer(assemble("b ."), "--semihosting");
    const exited = once(server, "exit");
    const output = await runGdb(port, elf, [
      "load",
      "break factorial if n == 1",
      "continue",
      "backtrace",
      "delete",
      "watch sink",
      "continue",
      "x/i $pc - 4",
      "delete",
      "finish",
      "next",
      "print/x $pvr",
      "print/x $csor2",
      "set $sprg0 = 5",
      "print $sprg0",
      "set $f0 = 1.5",
      "print $f0",
      "monitor pin IRQ2 0",
      "continue",
    ]);
    for (const expected of [
      /Transfer rate/,
      /#2 .* in factorial \(n=3\)/,
      /Hardware watchpoint 2: sink\s+Old value = -\d+\s+New value = 3\n.*\n.*\n.*stw /,
      /Value returned is \$1 = 3/,
      /\$2 = 0x20020\n\$3 = 0xb0044000\n\$4 = 5\n\$5 = 1.5/,
      /IRQ2 = 0/,
      /exited/,
    ])
      assert.match(output, expected);
    assert.equal((await exited)[0], qemu(elf).status);
  });

  it("lets GDB do reverse debugging", async () => {
    const output = await runGdb(await startServer(STRAY), STRAY, [
      "continue",
      "watch logger.pause",
      "reverse-continue",
      "x/i $pc",
      "delete",
      "reverse-finish",
      "reverse-next",
      "reverse-step",
      "monitor who $SWCR",
      "maintenance flush register-cache",
      "frame",
      "reverse-continue",
    ]);
    const expected =
      /Old value = 500153\s+New value = 1000\n.* in record [^]*stw [^]*feed_watchdog \(\)[^]*#0 .* main.c:39[^]*No more reverse-execution history[^]*last to write \$SWCR/;
    assert.match(output, expected);
  });

  it("explains a fault, and accepts a new connection after a detach", async () => {
    const elf = assemble("lis 3, 0xFFF0; stw 3, 0(3)");
    const port = await startServer(elf);
    assert.match(await runGdb(port, elf, ["continue", "detach"]), /SIGSEGV[^]*CSBTOR\[WP\] = 1/);
    assert.match(await runGdb(port, elf, ["print $pc"]), /_start\+4/);
  });

  it("stops on Ctrl-C, and survives bad packets", async () => {
    const socket = connect(Number(await startServer(EXAMPLE)), "127.0.0.1");
    let received = "";
    socket.on("data", (bytes) => (received += bytes));
    socket.write(
      ["$g#00", ...["pffff", "m40000000,4", "Z2,0,0", "nonsense", "cfff00200"].map(framePacket), "\x03"].join(""),
    );
    await waitUntil(() => received.includes("T02"));
    socket.write(framePacket("p20"));
    await waitUntil(() => /T02.*#.*#/.test(received));
    socket.destroy();
    assert.match(received, /^-(\+\$E01#a6){3}\+\$#00\+\$T02.*\$fff00200#/);
  });
});
