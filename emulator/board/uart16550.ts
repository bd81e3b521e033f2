import type { Host } from "../core/context";
import type { Drive } from "../core/pins";
import type { Layout } from "../core/state";
import { WAKE_PINS } from "../spec/pin-groups";
import type { UartSpec } from "./board";
import type { Device } from "./device";
import { Queue } from "./queue";
import type { DeviceTimer, Socket } from "./socket";

const enum Slot {
  Data,
  InterruptEnable,
  /** Read, it identifies the interrupt. */
  FifoControl,
  LineControl,
  ModemControl,
  LineStatus,
  ModemStatus,
  Scratch,
  // The divisor takes the place of the first two while LCR[DLAB] is set.
  DivisorLow,
  DivisorHigh,
  /** Characters in the transmitter's FIFO and shift register. */
  Sending,
  EmptyInterrupt,
  TimedOut,
  /** The terminal sends only once firmware has shown that it attends. */
  Attended,
}

const LAYOUT: Layout = {
  data: Slot.Data,
  interruptEnable: Slot.InterruptEnable,
  fifoControl: Slot.FifoControl,
  lineControl: Slot.LineControl,
  modemControl: Slot.ModemControl,
  lineStatus: Slot.LineStatus,
  modemStatus: Slot.ModemStatus,
  scratch: Slot.Scratch,
  divisorLow: Slot.DivisorLow,
  divisorHigh: Slot.DivisorHigh,
  sending: Slot.Sending,
  emptyInterrupt: Slot.EmptyInterrupt,
  timedOut: Slot.TimedOut,
  attended: Slot.Attended,
};

const enum Enable {
  Received = 1,
  Empty = 2,
  LineStatus = 4,
  ModemStatus = 8,
}

const enum Identity {
  ModemStatus = 0x0,
  None = 0x1,
  Empty = 0x2,
  Received = 0x4,
  LineStatus = 0x6,
  TimedOut = 0xc,
  FifosOn = 0xc0,
}

const enum Status {
  Ready = 0x01,
  Overrun = 0x02,
  HoldingEmpty = 0x20,
  AllSent = 0x40,
}

const DIVISOR_ACCESS = 0x80;
const LOOPBACK = 0x10;
const PEER_READY = 0xb0;
const FIFO_SIZE = 16;
const TRIGGERS = [1, 4, 8, 14];
const TIMEOUT_CHARACTERS = 4;
/** How much of the terminal's input the machine holds at a time. */
const LINE_SIZE = 256;
/** Marks a byte in the FIFO that the UART has sent to itself. */
const LOOPED = 0x100;

/** A 16550 with its registers in consecutive bytes, and a terminal that waits for room in its FIFO. */
export class Uart16550 implements Device {
  readonly size = 8;
  private readonly slots: Int32Array;
  private readonly line: Queue;
  private readonly fifo: Queue;
  private readonly timers: Record<"sent" | "arrived" | "quiet", DeviceTimer>;
  private readonly irq?: (drive: Drive) => void;

  constructor(
    private readonly socket: Socket,
    readonly wiring: UartSpec,
    private readonly host: Host,
  ) {
    this.slots = socket.words(LAYOUT, "registers");
    this.line = new Queue(socket, "input", LINE_SIZE + FIFO_SIZE);
    this.fifo = new Queue(socket, "fifo", FIFO_SIZE);
    this.irq = wiring.irq && socket.output(wiring.irq, "irq");
    const timer = (name: string, handler: () => void): DeviceTimer =>
      socket.timer(() => (handler(), this.update()), name);
    this.timers = {
      sent: timer("transmitTimer", () => this.sent()),
      arrived: timer("receiveTimer", () => this.arrived()),
      quiet: timer("timeoutTimer", () => (this.slots[Slot.TimedOut] = 1)),
    };
  }

  /** Input would pull a pin low that can end a low-power mode. */
  get wakesOnInput(): boolean {
    const isEnabled = (this.slots[Slot.InterruptEnable] & Enable.Received) !== 0;
    return isEnabled && WAKE_PINS.some((pin) => pin === this.wiring.irq);
  }

  get room(): number {
    return Math.max(0, LINE_SIZE - this.line.length);
  }

  /** The firmware attends to it, and all that was sent has arrived. */
  get wantsInput(): boolean {
    return this.attended && this.line.length === 0;
  }

  private get attended(): boolean {
    return this.slots[Slot.Attended] !== 0;
  }

  /** Takes input from the terminal. Says how many bytes there was room for. */
  receive(bytes: Uint8Array): number {
    const taken = bytes.subarray(0, this.room);
    for (const byte of taken) this.line.push(byte);
    this.update();
    return taken.length;
  }

  /** The line status. */
  isSteady(offset: number): boolean {
    return offset === 5;
  }

  /** Hands back up to `length` bytes of input that firmware has not read. */
  takeBack(length: number): Uint8Array {
    this.clearReceiver();
    const bytes = Uint8Array.from({ length: Math.min(length, this.line.length) }, () => this.line.shift());
    if (bytes.length > 0 && this.line.length === 0) this.host.wantsInput?.();
    this.update();
    return bytes;
  }

  reset(): void {
    this.clearReceiver();
    this.slots.fill(0, 0, Slot.Scratch).fill(0, Slot.Sending);
    for (const timer of Object.values(this.timers)) timer.cancel();
    this.update();
  }

  peek(offset: number): number {
    const { slots, fifo } = this;
    const selected = this.select(offset);
    if (selected === Slot.Data) return fifo.length > 0 ? fifo.first & 0xff : slots[Slot.Data];
    if (selected === Slot.FifoControl) return this.identity | (this.depth > 1 ? Identity.FifosOn : 0);
    if (selected === Slot.ModemStatus) return this.modemInputs | slots[selected];
    if (selected !== Slot.LineStatus) return slots[selected];
    const sending = slots[Slot.Sending];
    const transmitter = (sending <= 1 ? Status.HoldingEmpty : 0) | (sending === 0 ? Status.AllSent : 0);
    return slots[selected] | transmitter | (fifo.length > 0 ? Status.Ready : 0);
  }

  read(offset: number, size: number): number {
    let value = 0;
    for (let at = offset; at < offset + size; at++) {
      value = (value << 8) | this.peek(at);
      this.afterRead(this.select(at));
    }
    this.update();
    return value;
  }

  write(offset: number, size: number, value: number): undefined {
    for (let i = 0; i < size; i++) this.store(this.select(offset + i), (value >>> (8 * (size - 1 - i))) & 0xff);
    this.update();
  }

  private select(offset: number): Slot {
    return offset < 2 && this.slots[Slot.LineControl] & DIVISOR_ACCESS ? Slot.DivisorLow + offset : offset;
  }

  private get depth(): number {
    return this.slots[Slot.FifoControl] & 1 ? FIFO_SIZE : 1;
  }

  private get looped(): boolean {
    return (this.slots[Slot.ModemControl] & LOOPBACK) !== 0;
  }

  private get divisor(): number {
    return (this.slots[Slot.DivisorHigh] << 8) | this.slots[Slot.DivisorLow];
  }

  private get characterSeconds(): number {
    const format = this.slots[Slot.LineControl];
    const bits = 7 + (format & 3) + ((format >> 2) & 1) + ((format >> 3) & 1);
    return (16 * bits * (this.divisor || 1)) / (this.wiring.clockHz ?? 1_843_200);
  }

  /** In loopback, RTS, DTR, OUT1 and OUT2 come back as CTS, DSR, RI and DCD. */
  private get modemInputs(): number {
    const outputs = this.slots[Slot.ModemControl];
    return this.looped ? ((outputs & 2) << 3) | ((outputs & 1) << 5) | ((outputs & 12) << 4) : PEER_READY;
  }

  private get identity(): Identity {
    const { slots, fifo } = this;
    const enabled = slots[Slot.InterruptEnable];
    const trigger = this.depth > 1 ? TRIGGERS[slots[Slot.FifoControl] >> 6] : 1;
    if (enabled & Enable.LineStatus && slots[Slot.LineStatus]) return Identity.LineStatus;
    if (enabled & Enable.Received && fifo.length >= trigger) return Identity.Received;
    if (enabled & Enable.Received && fifo.length > 0 && slots[Slot.TimedOut]) return Identity.TimedOut;
    if (enabled & Enable.Empty && slots[Slot.EmptyInterrupt]) return Identity.Empty;
    return enabled & Enable.ModemStatus && slots[Slot.ModemStatus] ? Identity.ModemStatus : Identity.None;
  }

  private afterRead(selected: Slot): void {
    const { slots } = this;
    if (selected === Slot.Data && this.fifo.length > 0) {
      slots[Slot.Data] = this.fifo.shift() & 0xff;
      this.restartTimeout();
    } else if (selected === Slot.FifoControl && this.identity === Identity.Empty) slots[Slot.EmptyInterrupt] = 0;
    else if (selected === Slot.LineStatus || selected === Slot.ModemStatus) slots[selected] = 0;
    if (selected === Slot.LineStatus) this.attend();
  }

  private store(selected: Slot, byte: number): void {
    const { slots } = this;
    if (selected === Slot.Data) this.send(byte);
    else if (selected === Slot.InterruptEnable) {
      if (byte & ~slots[selected] & Enable.Empty && slots[Slot.Sending] <= 1) slots[Slot.EmptyInterrupt] = 1;
      slots[selected] = byte & 15;
      if (byte & Enable.Received) this.attend();
    } else if (selected === Slot.FifoControl) {
      if (byte & 2 || (byte ^ slots[selected]) & 1) this.clearReceiver();
      slots[selected] = byte & 0xc1;
    } else if (selected === Slot.ModemControl) {
      const before = this.modemInputs;
      slots[selected] = byte & 0x1f;
      // RI is noted only as it ends.
      slots[Slot.ModemStatus] |= ((before ^ this.modemInputs) & (before | ~0x40)) >> 4;
    } else if (selected !== Slot.LineStatus && selected !== Slot.ModemStatus) slots[selected] = byte;
  }

  /** The byte goes out at once; the status bits follow the baud rate, once there is one. */
  private send(byte: number): void {
    const { slots } = this;
    if (!this.looped) this.host.write(1, Uint8Array.of(byte));
    else if (this.fifo.length < this.depth) this.accept(byte | LOOPED);
    else slots[Slot.LineStatus] = Status.Overrun;

    if (slots[Slot.Sending] > this.depth)
      this.socket.warn("its transmitter is full, and a real one would lose this byte");
    else if (this.divisor !== 0 && slots[Slot.Sending]++ === 0) this.timers.sent.after(this.characterSeconds);
    slots[Slot.EmptyInterrupt] = 0;
    this.update();
    slots[Slot.EmptyInterrupt] = Number(slots[Slot.Sending] <= 1);
  }

  private sent(): void {
    const left = --this.slots[Slot.Sending];
    if (left === 1) this.slots[Slot.EmptyInterrupt] = 1;
    if (left > 0) this.timers.sent.after(this.characterSeconds);
  }

  private attend(): void {
    if (this.attended) return;
    this.slots[Slot.Attended] = 1;
    if (this.line.length === 0) this.host.wantsInput?.();
  }

  private get canArrive(): boolean {
    return this.attended && !this.looped && this.line.length > 0 && this.fifo.length < this.depth;
  }

  private arrived(): void {
    if (!this.canArrive) return;
    this.accept(this.line.shift());
    if (this.line.length === 0) this.host.wantsInput?.();
  }

  private accept(item: number): void {
    this.fifo.push(item);
    this.restartTimeout();
  }

  private restartTimeout(): void {
    this.slots[Slot.TimedOut] = 0;
    if (this.fifo.length > 0 && this.depth > 1) this.timers.quiet.after(TIMEOUT_CHARACTERS * this.characterSeconds);
    else this.timers.quiet.cancel();
  }

  /** The terminal sends again what is cleared unread, so that piped input survives the firmware's start-up. */
  private clearReceiver(): void {
    const unread = this.fifo.drain().filter((item) => !(item & LOOPED));
    for (const byte of [...unread, ...this.line.drain()]) this.line.push(byte);
    this.restartTimeout();
  }

  private update(): void {
    if (this.canArrive && !this.timers.arrived.pending) this.timers.arrived.after(this.characterSeconds);
    this.irq?.(this.identity === Identity.None ? undefined : 0);
  }
}
