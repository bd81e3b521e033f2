import { Queue } from "./queue";
import type { DeviceTimer, Socket } from "./socket";
import type { UartCore } from "./uart-core";
import { FIFO_SIZE, Slot, Status, TRIGGER_LEVELS } from "./uart-registers";

/** Bytes below the trigger level raise the interrupt once the receiver has been idle for this many character times. */
const TIMEOUT_CHARACTERS = 4;
/** How many bytes of the host's input can wait to be delivered to the FIFO. */
const INPUT_QUEUE_SIZE = 256;

// An item of either queue is a byte with these flags, and with the byte's LSR error bits from `ERROR_SHIFT` up.
const FROM_LOOPBACK = 0x100;
const FROM_PORT = 0x200;
const ERROR_SHIFT = 16;

/**
 * The 16550's receiver. The host has perfect flow control: its input waits in a queue, and arrives at the baud rate
 * whenever the FIFO has room. So only characters that are looped back can overrun or have errors.
 */
export class UartReceiver {
  private readonly input: Queue;
  private readonly fifo: Queue;
  private readonly arrivalTimer: DeviceTimer;
  private readonly timeoutTimer: DeviceTimer;

  constructor(
    socket: Socket,
    private readonly core: UartCore,
    private readonly onInputWanted: () => void,
  ) {
    // The extra room is for the bytes that `clear` puts back.
    this.input = new Queue(socket, "input", INPUT_QUEUE_SIZE + FIFO_SIZE);
    this.fifo = new Queue(socket, "fifo", FIFO_SIZE);
    this.arrivalTimer = core.timer("receiveTimer", () => this.onCharacterArrived());
    this.timeoutTimer = core.timer("timeoutTimer", () => (core.slots[Slot.TimedOut] = 1));
  }

  get room(): number {
    return Math.max(0, INPUT_QUEUE_SIZE - this.input.length);
  }

  get wantsInput(): boolean {
    return this.isListening && this.input.length === 0;
  }

  /** RBR. The word length applies as the host's input is read, so that input survives the setting of the format. */
  get data(): number {
    const { fifo, core } = this;
    if (fifo.length === 0) return core.slots[Slot.Data];
    return fifo.first & (fifo.first & FROM_LOOPBACK ? 0xff : core.hostDataMask);
  }

  /** The receiver's bits of LSR. */
  get status(): number {
    const { fifo, core } = this;
    const errors = core.slots[Slot.LineStatus];
    const status = errors | (fifo.length > 0 ? Status.DataReady : 0);
    if (!core.hasFifos) return status;
    const hasLaterError = fifo.length > 1 && fifo.all.some((item, index) => index > 0 && item >> ERROR_SHIFT !== 0);
    return errors & ~Status.Overrun || hasLaterError ? status | Status.ErrorInFifo : status;
  }

  get isAtTriggerLevel(): boolean {
    const { core } = this;
    return this.fifo.length >= (core.hasFifos ? TRIGGER_LEVELS[core.slots[Slot.FifoControl] >> 6] : 1);
  }

  queueInput(bytes: Uint8Array, isFromPort: boolean): number {
    const taken = bytes.subarray(0, this.room);
    for (const byte of taken) this.input.push(isFromPort ? byte | FROM_PORT : byte);
    return taken.length;
  }

  /** Removes and returns up to `length` bytes of the terminal's input. A TCP port's input is for the UART alone. */
  takeUnreadInput(length: number): Uint8Array {
    const { input, fifo } = this;
    if ([...fifo.all, ...input.all].some((item) => item & FROM_PORT)) return new Uint8Array();
    this.clear();
    const bytes = Uint8Array.from({ length: Math.min(length, input.length) }, () => input.shift());
    if (bytes.length > 0 && input.length === 0) this.onInputWanted();
    return bytes;
  }

  afterDataRead(): void {
    if (this.fifo.length === 0) return;
    this.core.slots[Slot.Data] = this.data;
    this.fifo.shift();
    this.revealErrors();
    this.restartTimeout();
  }

  /** Receives a character from the UART's own transmitter. `errors` has its bits of LSR. */
  loopBack(byte: number, errors = 0): void {
    const { core } = this;
    if (this.fifo.length >= core.fifoDepth) {
      core.slots[Slot.LineStatus] |= Status.Overrun;
      // 8.4: an overrun loses the new character in FIFO mode, and the old one otherwise.
      if (core.hasFifos) return;
      this.clear();
    }
    this.push(byte | FROM_LOOPBACK | (errors << ERROR_SHIFT));
  }

  startListening(): void {
    if (this.isListening) return;
    this.core.slots[Slot.Listening] = 1;
    if (this.input.length === 0) this.onInputWanted();
  }

  /**
   * Empties the FIFO. The host's unread input goes back to the front of its queue, so that piped input survives the
   * firmware's initialisation of the UART.
   */
  clear(): void {
    const unread = this.fifo.drain().filter((item) => !(item & FROM_LOOPBACK));
    for (const item of [...unread, ...this.input.drain()]) this.input.push(item);
    this.restartTimeout();
  }

  scheduleArrival(): void {
    if (this.canReceive && !this.arrivalTimer.pending) this.arrivalTimer.after(this.core.characterSeconds);
  }

  private get isListening(): boolean {
    return this.core.slots[Slot.Listening] !== 0;
  }

  private get canReceive(): boolean {
    const { core } = this;
    return this.isListening && !core.isLoopback && this.input.length > 0 && this.fifo.length < core.fifoDepth;
  }

  private onCharacterArrived(): void {
    if (!this.canReceive) return;
    this.push(this.input.shift());
    if (this.input.length === 0) this.onInputWanted();
  }

  private push(item: number): void {
    this.fifo.push(item);
    if (this.fifo.length === 1) this.revealErrors();
    // 8.11: once the time-out has expired, only a read clears it.
    if (!this.core.slots[Slot.TimedOut]) this.restartTimeout();
  }

  /** 8.4: LSR shows a character's errors when that character reaches the top of the FIFO. */
  private revealErrors(): void {
    if (this.fifo.length > 0) this.core.slots[Slot.LineStatus] |= this.fifo.first >> ERROR_SHIFT;
  }

  private restartTimeout(): void {
    const { core } = this;
    core.slots[Slot.TimedOut] = 0;
    if (this.fifo.length > 0 && core.hasFifos) this.timeoutTimer.after(TIMEOUT_CHARACTERS * core.characterSeconds);
    else this.timeoutTimer.cancel();
  }
}
