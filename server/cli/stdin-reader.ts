import { fstatSync } from "node:fs";
import type { Machine } from "../../emulator/machine";
import type { ExternalEvents } from "./external-events";
import { readStandardInput } from "./stdio";

const CONTROL_C = 3;
const INSTRUCTION_BYTES = 4;
const CHUNK_SIZE = 0x1_0000;
/** How long the chip waits for a pipe, so that input which is on its way arrives at the same cycle in every run. */
const PIPE_GRACE_MILLISECONDS = 100;

/** Reads standard input for the UART and for semihosting. Nothing is read until the firmware asks for input. */
export class StdinReader {
  private buffered: Uint8Array = new Uint8Array();
  private stream?: NodeJS.ReadStream;
  private hasEnded = false;
  private isInputRequested = false;
  private waitsForPipe = true;
  private isReadDeferred = false;

  constructor(
    /** On a terminal, pass each key on at once, with no echo. */
    private readonly usesRawMode: boolean,
    private readonly events: ExternalEvents,
  ) {}

  /** True while more input may arrive through the stream, which needs turns of the event loop. */
  get isOpen(): boolean {
    return this.stream !== undefined && !this.hasEnded;
  }

  /** Notes that the UART is waiting for input, which the next `feedUart` supplies. */
  requestInput(): void {
    this.isInputRequested = true;
  }

  /** If the UART is waiting for input, gives it as much as is available and fits. */
  async feedUart(machine: Machine): Promise<void> {
    if (!this.isInputRequested) return;
    if (this.buffered.length === 0 && !this.hasEnded) await this.refill();
    if (this.buffered.length === 0) return;
    this.isInputRequested = false;
    this.buffered = this.buffered.subarray(machine.send(this.buffered));
  }

  /**
   * Serves a semihosted read, blocking until there is input or the input ends. Where blocking would keep a signal from
   * being handled, this returns no bytes, and `finishDeferredRead` does the waiting.
   */
  read(length: number, machine: Machine): Uint8Array {
    // If the stream holds any bytes, this makes it emit them as "data", which fills `buffered`.
    if (this.buffered.length === 0) this.stream?.read();
    // A signal's handler cannot run while the process is blocked in a read.
    if (this.buffered.length === 0 && !this.hasEnded && this.events.handlesSignals && !fstatSync(0).isFile()) {
      this.isReadDeferred = true;
      machine.requestYield();
      return this.buffered;
    }
    if (this.buffered.length === 0) return this.hasEnded ? this.buffered : readStandardInput(length);
    const bytes = this.buffered.subarray(0, length);
    this.buffered = this.buffered.subarray(length);
    return bytes;
  }

  /**
   * Completes a deferred read. The CPU is just after the `sc`, which returned 0 in r3. That is also the descriptor of
   * standard input, so the registers still describe the same call, which can be served again in no chip time.
   */
  async finishDeferredRead(machine: Machine): Promise<void> {
    if (!this.isReadDeferred) return;
    this.isReadDeferred = false;
    (this.stream ??= this.open()).resume();
    while (this.buffered.length === 0 && !this.hasEnded && this.events.exitCode === undefined) await this.events.wait();
    if (this.events.exitCode === undefined) return machine.repeatSystemCall();
    // The run was interrupted. Back up to the `sc`, so that a snapshot saved now repeats the read when it is resumed.
    machine.cpu.pc -= INSTRUCTION_BYTES;
  }

  close(): void {
    if (this.stream?.isRaw) this.stream.setRawMode(false);
    this.stream?.destroy();
  }

  private async refill(): Promise<void> {
    if (!this.stream && fstatSync(0).isFile()) {
      this.buffered = readStandardInput(CHUNK_SIZE);
      this.hasEnded = this.buffered.length === 0;
      return;
    }
    (this.stream ??= this.open()).resume();
    if (!this.waitsForPipe || this.stream.isTTY) return;
    await this.events.wait(PIPE_GRACE_MILLISECONDS);
    // A pipe that stayed empty for the whole grace period is taken to be interactive, and is not waited for again.
    this.waitsForPipe = this.buffered.length > 0;
  }

  private open(): NodeJS.ReadStream {
    const stream = process.stdin;
    if (this.usesRawMode && stream.isTTY) stream.setRawMode(true);
    stream.on("data", (bytes) => {
      // In raw mode, the terminal does not turn Ctrl-C into a signal.
      if (stream.isRaw && bytes.includes(CONTROL_C)) return this.events.onSignal("SIGINT");
      this.buffered = Buffer.concat([this.buffered, bytes]);
      if (this.buffered.length >= CHUNK_SIZE && !stream.isTTY) stream.pause();
      this.events.notify();
    });
    for (const event of ["end", "error"]) {
      stream.on(event, () => {
        this.hasEnded = true;
        this.events.notify();
      });
    }
    return stream;
  }
}
