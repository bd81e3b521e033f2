// TCP clients for the servers that the port tests start on 127.0.0.1.
import assert from "node:assert/strict";
import { once } from "node:events";
import { connect } from "node:net";
import { setImmediate } from "node:timers/promises";
import { waitUntil } from "../support/tools";

export const httpRequest = (line, body = "") =>
  `${line} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: ${body.length}\r\n\r\n${body}`;

export const WEB_REQUESTS = [
  // Some of these methods are also valid remote_bitbang commands, and the last is a valid GDB packet.
  ...["GET", "POST", "PUT", "REPORT", "BIND", "QUERY", "rust", "$k#6b"].map((method) => httpRequest(`${method} /`)),
  httpRequest("OPTIONS *"),
  httpRequest("CONNECT 127.0.0.1:1"),
  httpRequest("GET http://127.0.0.1/"),
  httpRequest(`GET /${"long".repeat(300)}`),
  httpRequest("\r\nGET /"),
  "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n",
  "GET / HTTP/1.1\r\nConnection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n\r\n",
];

export const portIn = (text) => Number(/127\.0\.0\.1:(\d+)/.exec(text)[1]);
const sockets = [];

/** Closes every connection that `connectTo` has opened. */
export const closeConnections = () => sockets.splice(0).forEach((socket) => socket.destroy());

export async function connectTo(port) {
  const socket = connect({ port, host: "127.0.0.1", noDelay: true });
  sockets.push(socket);
  let received = "";
  // If the server closes the connection with bytes unread, the client gets ECONNRESET.
  socket.on("data", (bytes) => (received += bytes)).on("error", () => socket.destroy());
  const closed = new Promise((resolve) => socket.on("close", () => resolve(received)));
  await once(socket, "connect");
  /** Sends `text`, and waits until what has been received since matches `answer`. */
  async function exchange(text, answer) {
    received = "";
    socket.write(text);
    await waitUntil(() => answer.test(received), String(answer));
    return received;
  }
  return { socket, closed, exchange };
}

/** Sends each part in a TCP segment of its own, and checks that the server closes the connection without a reply. */
export async function assertRefused(port, parts) {
  const { socket, closed } = await connectTo(port);
  for (const part of parts) {
    if (socket.destroyed) break;
    await new Promise((resolve) => socket.write(part, resolve));
    await setImmediate();
  }
  assert.equal(await closed, "", parts.join(""));
}
