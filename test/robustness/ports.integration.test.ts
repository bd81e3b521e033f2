import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { framePacket, monitorPayload } from "../support/gdb";
import { CLI, EXAMPLE, scratchFile } from "../support/tools";
import { assertRefused, closeConnections, connectTo, httpRequest, portIn } from "./connections";

const monitorPacket = (line) => framePacket(monitorPayload(line));

describe("the loopback port of mpc509 gdb", () => {
  afterEach(closeConnections);
  let server, port;
  beforeEach(async () => {
    server = spawn(process.execPath, [CLI, "gdb", EXAMPLE, "--port", "0"]);
    port = portIn(await once(server.stderr, "data"));
  });
  afterEach(() => server.kill());

  it("writes no file for packets that come in a POST, or after anything else that GDB would not send", async () => {
    const [made, kept] = [scratchFile("new.bin"), scratchFile("notes.txt", "precious\n")];
    const body = monitorPacket(`dump ${made} 0xFFFFE000 16`) + monitorPacket(`snapshot ${kept}`);
    for (const text of [httpRequest("POST /", body), `hello\n${body}`, `+\0${body}`]) await assertRefused(port, [text]);
    assert.deepEqual([existsSync(made), readFileSync(kept, "utf8")], [false, "precious\n"]);

    await (await connectTo(port)).exchange(`+${monitorPacket(`dump ${made} 0xFFFFE000 16`)}`, /\$OK#/);
    assert.equal(readFileSync(made).length, 16);
  });

  it("keeps a client's breakpoint, and is not blocked by connections that never send a packet", async () => {
    for (const text of ["", "+", "\x03", "$qSupported:"]) (await connectTo(port)).socket.write(text);
    const { exchange } = await connectTo(port);
    // A step finds where the branch at the reset vector leads. Register 0x20 is the PC.
    await exchange(`+${framePacket("vCont;s:1")}`, /T05.*#/);
    const [, pc] = /\$(\w{8})#/.exec(await exchange(framePacket("p20"), /#../));
    await exchange(framePacket("P20=fff00100"), /OK#/);
    await exchange(framePacket(`Z0,${pc},4`), /OK#/);
    await assertRefused(port, [httpRequest("POST /", framePacket("k"))]);
    await exchange(framePacket("c"), /T05.*#/);
    assert.match(await exchange(framePacket("p20"), /#../), new RegExp(pc));
  });
});
