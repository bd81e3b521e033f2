// Opens TCP ports, and has the server behind those of GDB and JTAG. serial-port.ts has the server for UARTs.
import { once } from "node:events";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import { InputError, messageOf } from "./errors";
import { isHttp } from "./http-detection";

const LOOPBACK = "127.0.0.1";
/** How long a valid greeting that could also be the start of an HTTP method, such as `R`, waits for more bytes. */
const AMBIGUOUS_GREETING_MILLISECONDS = 500;

type Receiver = (bytes: Buffer) => void;

export interface Protocol {
  /** For messages. */
  readonly name: string;
  /** Whether a connection's first bytes, as Latin-1, begin this protocol; undefined if more are needed to tell. */
  isGreeting(start: string): boolean | undefined;
  /** Starts a session with a client. The returned function is given all the client's bytes, including the greeting. */
  accept(socket: Socket): Receiver;
}

export interface LoopbackServer {
  /** As "127.0.0.1:PORT". */
  readonly address: string;
  close(): void;
}

/**
 * Buffers a connection's bytes until they prove to be the protocol's greeting, and then calls `admit`, which returns
 * undefined if the server is busy. Any other connection is closed. HTTP matters most, since any web page can make a
 * browser send a request to a loopback port.
 */
function screenConnection(socket: Socket, protocol: Protocol, admit: () => Receiver | undefined): void {
  let firstBytes = "";
  /** Undefined while the bytes so far could be either. */
  let looksLikeHttp: boolean | undefined;
  /** Set once the client has been admitted. */
  let receive: Receiver | undefined;
  let timer: NodeJS.Timeout | undefined;

  function admitIfGreeted(): void {
    if (receive || socket.destroyed || !protocol.isGreeting(firstBytes)) return;
    receive = admit();
    if (receive) receive(Buffer.from(firstBytes, "latin1"));
    else socket.destroy();
  }
  socket.on("data", (bytes: Buffer) => {
    clearTimeout(timer);
    // A client that was admitted on an ambiguous greeting is still checked, until its first line proves not to be HTTP.
    if (!receive || looksLikeHttp === undefined) {
      firstBytes += bytes.toString("latin1");
      looksLikeHttp = isHttp(firstBytes);
    }
    if (looksLikeHttp) socket.destroy();
    else if (receive) receive(bytes);
    else if (protocol.isGreeting(firstBytes) === false) socket.destroy();
    else if (looksLikeHttp === false) admitIfGreeted();
    else timer = setTimeout(admitIfGreeted, AMBIGUOUS_GREETING_MILLISECONDS);
  });
  socket.on("end", admitIfGreeted);
  socket.on("close", () => clearTimeout(timer));
}

/**
 * Listens on this machine only. Port 0 picks a free port. Open every port through this, and keep web pages' requests
 * out. Returns the address. `name` is for messages.
 */
export async function listenOnLoopback(server: Server, port: number, name: string): Promise<string> {
  try {
    await once(server.listen(port, LOOPBACK), "listening");
  } catch (error) {
    const isTaken = (error as NodeJS.ErrnoException).code === "EADDRINUSE";
    throw new InputError(`${name} port ${port}: ${isTaken ? "another program is using it" : messageOf(error)}`);
  }
  return `${LOOPBACK}:${(server.address() as AddressInfo).port}`;
}

/** Serves a protocol in which the client speaks first, to one client at a time. */
export async function serveLoopback(port: number, protocol: Protocol): Promise<LoopbackServer> {
  let client: Socket | undefined;
  const pendingSockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    pendingSockets.add(socket);
    socket.on("error", () => socket.destroy());
    socket.on("close", () => pendingSockets.delete(socket));
    screenConnection(socket, protocol, () => {
      if (client?.writable) return undefined;
      pendingSockets.delete(socket);
      client = socket;
      return protocol.accept(socket);
    });
  });
  return {
    address: await listenOnLoopback(server, port, protocol.name),
    close: () => {
      client?.destroySoon();
      for (const socket of pendingSockets) socket.destroy();
      server.close();
    },
  };
}
