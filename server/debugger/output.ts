import { StringDecoder } from "node:string_decoder";

/** The firmware's two output streams, and "console" for the debugger's own messages. These are DAP's category names. */
export type OutputChannel = "stdout" | "stderr" | "console";

const MAX_BATCH_CHARACTERS = 0x4000;
/** The rate at which a client is assumed to display text. */
const CHARACTERS_PER_MILLISECOND = 2000;

/** Batches output, which a UART produces a byte at a time, into few pieces of text. Order is kept across channels. */
export class OutputBuffer {
  /** Each stream has its own decoder, because a UTF-8 character may be split between writes. */
  private readonly decoders = { stdout: new StringDecoder(), stderr: new StringDecoder() };
  private pendingChannel: OutputChannel = "stdout";
  private pendingText = "";
  /** The number of characters added since the last `flush`, on all channels. */
  private batchLength = 0;

  constructor(private readonly send: (channel: OutputChannel, text: string) => void) {}

  get isFull(): boolean {
    return this.batchLength >= MAX_BATCH_CHARACTERS;
  }

  /** How long the client should be given to display the current batch. */
  get millisecondsToDisplay(): number {
    return this.batchLength / CHARACTERS_PER_MILLISECOND;
  }

  addBytes(descriptor: number, bytes: Uint8Array): void {
    const channel = descriptor === 2 ? "stderr" : "stdout";
    this.add(channel, this.decoders[channel].write(bytes));
  }

  add(channel: OutputChannel, text: string): void {
    if (channel !== this.pendingChannel) this.sendPending();
    this.pendingChannel = channel;
    this.pendingText += text;
    this.batchLength += text.length;
  }

  flush(): void {
    this.sendPending();
    this.batchLength = 0;
  }

  private sendPending(): void {
    if (this.pendingText !== "") this.send(this.pendingChannel, this.pendingText);
    this.pendingText = "";
  }
}
