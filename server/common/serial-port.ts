// A serial line on a loopback TCP port. Unlike GDB's and JTAG's protocols it has no greeting: any bytes are valid, and
// either side may speak first.
import { createServer, type Socket } from "node:net";
import { classifyStream } from "./http-detection";
import { listenOnLoopback } from "./loopback";

/** How long a new connection may stay silent, or stop after an ambiguous start such as `G`, before it is admitted. */
const SCREENING_MILLISECONDS = 250;
/** The limit for each of: output kept for a client to come, output that a client has not read, and unread input. */
const BUFFER_BYTES = 2 ** 16;

/** Serves one client at a time. Input waits until `take` asks for it. */
export class SerialPort {
  /** As "127.0.0.1:PORT". */
  address = "";
  private readonly server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => this.screen(socket));
  private client?: Socket;
  /** The connections that have been neither admitted nor refused. */
  private readonly candidates = new Set<Socket>();
  private hasHadClient = false;
  private input = Buffer.alloc(0);
  private output: number[] = [];
  private isFlushScheduled = false;

  /** `onActivity` is called when input arrives, and when congestion may have ended. */
  constructor(private readonly onActivity: () => void) {}

  /** True while the client is so far behind that the sender should wait. */
  get isCongested(): boolean {
    return this.client?.writable === true && this.client.writableLength + this.output.length > BUFFER_BYTES;
  }

  async listen(port: number, name: string): Promise<void> {
    this.address = await listenOnLoopback(this.server, port, name);
  }

  send(byte: number): void {
    this.output.push(byte);
    if (this.isFlushScheduled) return;
    this.isFlushScheduled = true;
    setImmediate(() => this.flush());
  }

  /** Removes and returns up to `length` bytes of input. */
  take(length: number): Uint8Array {
    const bytes = Uint8Array.from(this.input.subarray(0, length));
    this.input = this.input.subarray(length);
    if (this.input.length < BUFFER_BYTES) this.client?.resume();
    return bytes;
  }

  /** Drops what is waiting in both directions, for a new run. The client stays connected. */
  restart(): void {
    this.flush();
    this.take(this.input.length);
    this.output = [];
    this.hasHadClient = this.isConnected;
  }

  close(): void {
    // A run may end before its client has been silent for long enough.
    for (const socket of this.candidates) {
      if (socket.bytesRead === 0) this.admit(socket);
      else socket.destroy();
    }
    this.flush();
    this.client?.removeAllListeners("data").resume().destroySoon();
    this.server.close();
  }

  /** A client that has finished sending still gets output, but gives way to the next one, since it may have gone. */
  private get isConnected(): boolean {
    return this.client?.writable === true && !this.client.readableEnded;
  }

  private flush(): void {
    const { client, output } = this;
    this.isFlushScheduled = false;
    if (output.length === 0) return;
    const isClientExpected = !this.isConnected && (!this.hasHadClient || this.candidates.size > 0);
    this.output = isClientExpected ? output.slice(-BUFFER_BYTES) : [];
    if (!isClientExpected && client?.writable) client.write(Buffer.from(output), () => this.onActivity());
  }

  /** Makes a candidate the client, or closes it if there is one already. */
  private admit(socket: Socket): void {
    if (!this.candidates.delete(socket) || socket.destroyed) return;
    if (this.isConnected) return void socket.destroy();
    this.client?.destroy();
    this.client = socket;
    this.hasHadClient = true;
    this.flush();
  }

  /** Holds back a connection's first bytes until they prove not to be a web page's request. */
  private screen(socket: Socket): void {
    let start = "";
    let verdict = classifyStream(start);
    let held = Buffer.alloc(0);
    const release = (): void => {
      this.admit(socket);
      if (socket !== this.client || socket.destroyed) return;
      this.input = Buffer.concat([this.input, held]);
      held = Buffer.alloc(0);
      if (this.input.length >= BUFFER_BYTES) socket.pause();
      this.onActivity();
    };
    let timer = setTimeout(release, SCREENING_MILLISECONDS);
    this.candidates.add(socket);
    socket.on("data", (bytes: Buffer) => {
      clearTimeout(timer);
      held = Buffer.concat([held, bytes]);
      if (verdict !== "other") verdict = classifyStream((start += bytes.toString("latin1")));
      if (verdict === "web") socket.destroy();
      else if (verdict === "other") release();
      else if (verdict === "ambiguous") timer = setTimeout(release, SCREENING_MILLISECONDS);
    });
    socket.on("end", () => (verdict === "suspect" ? socket.destroy() : release()));
    socket.on("error", () => socket.destroy());
    socket.on("close", () => {
      clearTimeout(timer);
      this.candidates.delete(socket);
      this.flush();
      this.onActivity();
    });
  }
}
