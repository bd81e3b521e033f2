import assert from "node:assert/strict";
import { once } from "node:events";
import { connect as connectTls } from "node:tls";
import { serveLoopback } from "../../server/common/loopback";
import { serveJtag } from "../../server/jtag/remote-bitbang";
import { assertRefused, closeConnections, connectTo, httpRequest, portIn, WEB_REQUESTS } from "./connections";

describe("loopback ports", () => {
  afterEach(closeConnections);

  describe("of a protocol that accepts any greeting", () => {
    let server, port, accepted;
    beforeEach(async () => {
      accepted = 0;
      const echo = (socket) => {
        accepted++;
        return (bytes) => socket.write(bytes);
      };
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
      const { socket, exchange, closed } = await connectTo(port);
      await exchange("PO", /PO/);
      socket.write(httpRequest("ST /", "body"));
      assert.equal(await closed, "PO");
    });

    it("serve a client while another connection is silent, and refuse a second client", async () => {
      await connectTo(port);
      const { exchange } = await connectTo(port);
      assert.equal(await exchange("first client\n", /\n/), "first client\n");
      await assertRefused(port, ["second client\n"]);
      assert.equal(await exchange("GET / HTTP/1.1\n", /\n/), "GET / HTTP/1.1\n");
    });

    it("close silent connections when the server closes", async () => {
      const silent = await connectTo(port);
      await (await connectTo(port)).exchange("hello\n", /\n/);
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

    it("drive no pin for a refused or a silent connection", async () => {
      for (const text of WEB_REQUESTS) for (const parts of [[text], [...text]]) await assertRefused(port, parts);
      await assertRefused(port, ["status\n"]);
      (await connectTo(port)).socket.end();
      assert.equal(await (await connectTo(port)).exchange("R", /./), "1");
      assert.deepEqual(driven, []);
    });

    it("carry out the commands of a client that disconnects straight after sending them", async () => {
      const { socket, closed } = await connectTo(port);
      socket.end("sR");
      assert.equal(await closed, "1");
      assert.deepEqual(driven[1], ["RESET", 0]);
    });
  });
});
