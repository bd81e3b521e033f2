// A client of GDB's remote serial protocol, for tests that need no GDB.
import { Debugger } from "../../server/debugger/debugger";
import { GdbStub } from "../../server/gdb/stub";
import { serveJtag } from "../../server/jtag/remote-bitbang";
import { waitUntil } from "./tools";

/** Frames a payload as `$payload#checksum`. Text is Latin-1, so a character is a byte. */
export function framePacket(payload) {
  const sum = Buffer.from(payload, "latin1").reduce((total, byte) => total + byte, 0);
  return `$${payload}#${Buffer.of(sum).toString("hex")}`;
}

/** The payload that GDB sends for `monitor LINE`. */
export const monitorPayload = (line) => `qRcmd,${Buffer.from(line).toString("hex")}`;

/** A packet of text for GDB's console, which may precede a reply. */
const CONSOLE_PACKET = /^O((?:[\da-f]{2})+)$/;

/** Loads a program, and connects to a stub for it in this process. The caller must call `close`. */
export async function connectToStub(options) {
  const debug = new Debugger({ stopped: (stop) => stub.stopped(stop), output: () => undefined }, serveJtag);
  await debug.load(options);
  const stub = new GdbStub(
    debug,
    (bytes) => (client.received += Buffer.from(bytes).toString("latin1")),
    () => (client.wasKilled = true),
  );
  const payloads = () => [...client.received.matchAll(/\$([^#]*)#../g)].map(([, payload]) => payload);
  const client = {
    /** The raw bytes from the stub since the last `request`. */
    received: "",
    wasKilled: false,
    sendRaw: (text) => stub.packets.receive(Buffer.from(text, "latin1")),
    /** Sends a packet, and returns the payload of the reply. */
    async request(payload) {
      client.received = "";
      client.sendRaw(framePacket(payload));
      const findReply = () => payloads().find((each) => !CONSOLE_PACKET.test(each));
      await waitUntil(() => findReply() !== undefined);
      return findReply();
    },
    /** What GDB would have printed during the last `request`. */
    consoleText: () =>
      payloads()
        .map((payload) => Buffer.from(CONSOLE_PACKET.exec(payload)?.[1] ?? "", "hex"))
        .join(""),
    close: () => debug.close(),
  };
  return client;
}
