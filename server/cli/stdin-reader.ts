import { fstatSync } from "node:fs";
import type { Machine } from "../../emulator/machine";
import type { Activity } from "./external-events";
import { readStandardInput } from "./stdio";

const CONTROL_C = 3;
const INSTRUCTION_BYTES = 4;
const CHUNK = 0x1_0000;
/** How long the chip waits for a pipe, so that input which is on its way arrives at the same cycle in every run. */
const PIPE_GRACE_MILLISECONDS = 100;

/** Standard input, for the UART and for semihosting. It is left alone until firmware asks for it. */
export class Keyboard {
  private held: Uint8Array = new Uint8Array();
  private stream?: NodeJS.ReadStream;
  private ended = false;
  private wanted = false;
  private patient = true;
  private isReadDeferred = false;

  constructor(
    /** On a terminal, pass each key on at once, with no echo. */
    private readonly raw: boolean,
    private readonly activity: Activity,
  ) {}

  /** More may come, so the event loop needs its turns. */
  get live(): boolean {
    return this.stream !== undefined && !this.ended;
  }

  want(): void {
    this.wanted = true;
  }

  /** Gives the UART what there is, if it has asked. */
  async feed(machine: Machine): Promise<void> {
    if (!this.wanted) return;
    if (this.held.length === 0 && !this.ended) await this.refill();
    if (this.held.length === 0) return;
    this.wanted = false;
    this.held = this.held.subarray(machine.send(this.held));
  }

  /** For semihosting. Waits for input, or for its end; or else leaves the waiting to `finishRead`. */
  read(length: number, machine: Machine): Uint8Array {
    if (this.held.length === 0) this.stream?.read();
    // A signal's handler cannot run while the process is blocked in a read.
    if (this.held.length === 0 && !this.ended && this.activity.hearsSignals && !fstatSync(0).isFile()) {
      this.isReadDeferred = true;
      machine.requestYield();
      return this.held;
    }
    if (this.held.length === 0) return this.ended ? this.held : readStandardInput(length);
    const bytes = this.held.subarray(0, length);
    this.held = this.held.subarray(length);
    return bytes;
  }

  /**
   * Completes a read that was deferred. The chip stands just after the `sc`, whose result of 0 in r3 is also standard
   * input's descriptor. So the call can be served again as it is, in no chip time.
   */
  async finishRead(machine: Machine): Promise<void> {
    if (!this.isReadDeferred) return;
    this.isReadDeferred = false;
    (this.stream ??= this.open()).resume();
    while (this.held.length === 0 && !this.ended && this.activity.exitCode === undefined) await this.activity.wait();
    if (this.activity.exitCode === undefined) machine.repeatSystemCall();
    // A snapshot of the interrupted run makes the call again.
    else machine.cpu.pc -= INSTRUCTION_BYTES;
  }

  close(): void {
    if (this.stream?.isRaw) this.stream.setRawMode(false);
    this.stream?.destroy();
  }

  private async refill(): Promise<void> {
    if (!this.stream && fstatSync(0).isFile()) {
      this.held = readStandardInput(CHUNK);
      this.ended = this.held.length === 0;
      return;
    }
    (this.stream ??= this.open()).resume();
    if (!this.patient || this.stream.isTTY) return;
    await this.activity.wait(PIPE_GRACE_MILLISECONDS);
    // A pipe that has once kept the chip waiting in vain is someone typing.
    this.patient = this.held.length > 0;
  }

  private open(): NodeJS.ReadStream {
    const stream = process.stdin;
    if (this.raw && stream.isTTY) stream.setRawMode(true);
    stream.on("data", (bytes) => {
      if (stream.isRaw && bytes.includes(CONTROL_C)) return this.activity.signal("SIGINT");
      this.held = Buffer.concat([this.held, bytes]);
      if (this.held.length >= CHUNK && !stream.isTTY) stream.pause();
      this.activity.notify();
    });
    for (const event of ["end", "error"]) {
      stream.on(event, () => {
        this.ended = true;
        this.activity.notify();
      });
    }
    return stream;
  }
}
