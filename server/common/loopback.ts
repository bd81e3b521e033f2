import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { InputError, messageOf } from "./errors";
import { isHttp } from "./http-detection";

const LOOPBACK = "127.0.0.1";
/** How long a valid greeting that could also be the start of an HTTP method, such as `R`, waits for more bytes. */
const AMBIGUOUS_GREETING_MILLISECONDS = 500;

type Receiver = (bytes: Buffer) => void;

export interface Protocol {
  readonly name: string;
  /** Whether a connection's first bytes, as Latin-1, begin this protocol; undefined while it takes more to tell. */
  isGreeting(start: string): boolean | undefined;
  /** Takes on a client. The function that it returns gets all the client's bytes, from the first. */
  accept(socket: Socket): Receiver;
}

export interface LoopbackServer {
  readonly address: string;
  close(): void;
}

/**
 * Holds back a connection's bytes until they prove to be the protocol's greeting, and then calls `admit`. Closes any
 * other connection, and above all HTTP, since any web page can make a browser send that to a loopback port.
 */
function screen(socket: Socket, protocol: Protocol, admit: () => Receiver | undefined): void {
  let start = "";
  let http: boolean | undefined;
  let receive: Receiver | undefined;
  let timer: NodeJS.Timeout | undefined;

  function release(): void {
    if (receive || socket.destroyed || !protocol.isGreeting(start)) return;
    receive = admit();
    if (receive) receive(Buffer.from(start, "latin1"));
    else socket.destroy();
  }
  socket.on("data", (bytes: Buffer) => {
    clearTimeout(timer);
    // The first line is checked to its end, even if an ambiguous greeting has been admitted meanwhile.
    if (!receive || http === undefined) http = isHttp((start += bytes.toString("latin1")));
    if (http) socket.destroy();
    else if (receive) receive(bytes);
    else if (protocol.isGreeting(start) === false) socket.destroy();
    else if (http === false) release();
    else timer = setTimeout(release, AMBIGUOUS_GREETING_MILLISECONDS);
  });
  socket.on("end", release);
  socket.on("close", () => clearTimeout(timer));
}

/** Serves one client at a time, on this machine only. Port 0 picks a free one. Every port is opened through this. */
export async function serveLoopback(port: number, protocol: Protocol): Promise<LoopbackServer> {
  let client: Socket | undefined;
  const unadmitted = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    unadmitted.add(socket);
    socket.on("error", () => socket.destroy());
    socket.on("close", () => unadmitted.delete(socket));
    screen(socket, protocol, () => {
      if (client?.writable) return undefined;
      unadmitted.delete(socket);
      return protocol.accept((client = socket));
    });
  });
  try {
    await once(server.listen(port, LOOPBACK), "listening");
  } catch (error) {
    const isTaken = (error as NodeJS.ErrnoException).code === "EADDRINUSE";
    throw new InputError(
      `${protocol.name} port ${port}: ${isTaken ? "another program is using it" : messageOf(error)}`,
    );
  }
  return {
    address: `${LOOPBACK}:${(server.address() as AddressInfo).port}`,
    close: () => {
      client?.destroySoon();
      for (const socket of unadmitted) socket.destroy();
      server.close();
    },
  };
}
