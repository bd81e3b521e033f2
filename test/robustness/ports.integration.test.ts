import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { connect } from "node:net";
import { setImmediate } from "node:timers/promises";
import { connect as connectTls } from "node:tls";
import { serveLoopback } from "../../server/common/loopback";
import { serveJtag } from "../../server/jtag/remote-bitbang";
import { CLI, EXAMPLE, scratchFile } from "../support/tools";

const request = (line, body = "") =>
  `${line} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: ${body.length}\r\n\r\n${body}`;
const packet = (text) => `$${text}#${Buffer.of(Buffer.from(text).reduce((a, b) => a + b)).toString("hex")}`;
const monitor = (line) => packet(`qRcmd,${Buffer.from(line).toString("hex")}`);

const WEB_REQUESTS = [
  // The later methods are also made of requests of remote_bitbang, or are a packet of GDB's.
  ...["GET", "POST", "PUT", "REPORT", "BIND", "QUERY", "rust", "$k#6b"].map((method) => request(`${method} /`)),
  request("OPTIONS *"),
  request("CONNECT 127.0.0.1:1"),
  request("GET http://127.0.0.1/"),
  request(`GET /${"long".repeat(300)}`),
  request("\r\nGET /"),
  "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n",
  "GET / HTTP/1.1\r\nConnection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n\r\n",
];

const portIn = (text) => Number(/127\.0\.0\.1:(\d+)/.exec(text)[1]);
const sockets = [];

async function open(port) {
  const socket = connect({ port, host: "127.0.0.1", noDelay: true });
  sockets.push(socket);
  let heard = "";
  // A refusal with bytes unread arrives as a reset.
  socket.on("data", (bytes) => (heard += bytes)).on("error", () => socket.destroy());
  const closed = new Promise((resolve) => socket.on("close", () => resolve(heard)));
  await once(socket, "connect");
  async function ask(text, answer) {
    heard = "";
    socket.write(text);
    while (!answer.test(heard)) await once(socket, "data");
    return heard;
  }
  return { socket, closed, ask };
}

/** Sends some parts as packets of their own, and waits for the server to close the connection unanswered. */
async function assertRefused(port, parts) {
  const { socket, closed } = await open(port);
  for (const part of parts) {
    if (socket.destroyed) break;
    await new Promise((resolve) => socket.write(part, resolve));
    await setImmediate();
  }
  assert.equal(await closed, "", parts.join(""));
}

describe("ports", () => {
  afterEach(() => sockets.splice(0).forEach((socket) => socket.destroy()));

  describe("of a protocol that would take anything", () => {
    let server, port, accepted;
    beforeEach(async () => {
      accepted = 0;
      const echo = (socket) => (accepted++, (bytes) => socket.write(bytes));
      server = await serveLoopback(0, { name: "echo", isGreeting: () => true, accept: echo });
      port = portIn(server.address);
    });
    afterEach(() => server.close());

    it("refuse HTTP with any method, whole or a byte at a time", async () => {
      for (const text of WEB_REQUESTS) for (const parts of [[text], [...text]]) await assertRefused(port, parts);
      assert.equal(accepted, 0);
    });

    it("refuse a TLS handshake", async () => {
      await once(connectTls({ port, host: "127.0.0.1" }), "error");
      assert.equal(accepted, 0);
    });

    it("close a connection that turns out to be HTTP after a pause", async () => {
      const { socket, ask, closed } = await open(port);
      await ask("PO", /PO/);
      socket.write(request("ST /", "body"));
      assert.equal(await closed, "PO");
    });

    it("serve a client beside a silent connection, and turn away a second client", async () => {
      await open(port);
      const { ask } = await open(port);
      assert.equal(await ask("first client\n", /\n/), "first client\n");
      await assertRefused(port, ["second client\n"]);
      assert.equal(await ask("GET / HTTP/1.1\n", /\n/), "GET / HTTP/1.1\n");
    });

    it("end silent connections when they close", async () => {
      const silent = await open(port);
      await (await open(port)).ask("hello\n", /\n/);
      server.close();
      assert.equal(await silent.closed, "");
    });
  });

  describe("for JTAG", () => {
    let server, port, driven;
    beforeEach(async () => {
      driven = [];
      const pins = { drive: (name, level) => driven.push([name, level]), level: () => 1 };
      server = await serveJtag(0, (action) => action({ pins }));
      port = portIn(server.address);
    });
    afterEach(() => server.close());

    it("move no pin for a refused or a silent connection", async () => {
      for (const text of WEB_REQUESTS) for (const parts of [[text], [...text]]) await assertRefused(port, parts);
      await assertRefused(port, ["status\n"]);
      (await open(port)).socket.end();
      assert.equal(await (await open(port)).ask("R", /./), "1");
      assert.deepEqual(driven, []);
    });

    it("obey a short script that hangs up at once", async () => {
      const { socket, closed } = await open(port);
      socket.end("sR");
      assert.equal(await closed, "1");
      assert.deepEqual(driven[1], ["RESET", 0]);
    });
  });

  describe("for GDB", () => {
    let server, port;
    beforeEach(async () => {
      server = spawn(process.execPath, [CLI, "gdb", EXAMPLE, "--port", "0"]);
      port = portIn(await once(server.stderr, "data"));
    });
    afterEach(() => server.kill());

    it("write no file for packets that come in a POST, or after anything else that GDB would not send", async () => {
      const [made, kept] = [scratchFile("new.bin"), scratchFile("notes.txt", "precious\n")];
      const body = monitor(`dump ${made} 0xFFFFE000 16`) + monitor(`snapshot ${kept}`);
      for (const text of [request("POST /", body), `hello\n${body}`, `+\0${body}`]) await assertRefused(port, [text]);
      assert.deepEqual([existsSync(made), readFileSync(kept, "utf8")], [false, "precious\n"]);

      await (await open(port)).ask(`+${monitor(`dump ${made} 0xFFFFE000 16`)}`, /\$OK#/);
      assert.equal(readFileSync(made).length, 16);
    });

    it("keep a client's breakpoint, and are not held by connections that never send a packet", async () => {
      for (const text of ["", "+", "\x03", "$qSupported:"]) (await open(port)).socket.write(text);
      const { ask } = await open(port);
      // A step finds where the branch at the reset vector leads. Register 0x20 is the PC.
      await ask(`+${packet("vCont;s:1")}`, /T05.*#/);
      const [, pc] = /\$(\w{8})#/.exec(await ask(packet("p20"), /#../));
      await ask(packet("P20=fff00100"), /OK#/);
      await ask(packet(`Z0,${pc},4`), /OK#/);
      await assertRefused(port, [request("POST /", packet("k"))]);
      await ask(packet("c"), /T05.*#/);
      assert.match(await ask(packet("p20"), /#../), new RegExp(pc));
    });
  });
});
